package symbols

import (
	"encoding/binary"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
)

// Symbols are stored in groups. A page adds to its group, or is whole and replaces all before it.
const (
	groupSymbols = 1 << 14
	maxGroups    = 1<<32/groupSymbols - 1
	pageBytes    = 1 << 20
	// A group is written whole again once it has gained this many pages.
	maxAddedPages = 256
	// forgottenFlag, in a page's first byte, says that a sweep has freed a symbol at some time.
	forgottenFlag = 1
)

// group says what is stored of one.
type group struct {
	// The pages from first on, and before end, count. Earlier ones may be left from oldest on.
	oldest, first, end uint64
	hasWhole           bool
	// stale is set while the stored pages have a symbol that was freed, so that the next write must be whole.
	stale bool
}

// pageID is what a page's key says.
type pageID struct {
	group  int
	number uint64
	whole  bool
}

func groupPrefix(group int) []byte {
	return binary.BigEndian.AppendUint32([]byte{codec.TextsKind}, uint32(group))
}

func (id pageID) key() []byte {
	last := 2 * id.number
	if id.whole {
		last++
	}
	return binary.BigEndian.AppendUint64(groupPrefix(id.group), last)
}

func pageIn(key []byte) pageID {
	last := binary.BigEndian.Uint64(key[1+4:])
	return pageID{group: int(binary.BigEndian.Uint32(key[1:])), number: last / 2, whole: last%2 == 1}
}

// encodePage takes as many of a group's rising symbols as fit, and returns the others.
func encodePage(dict *graphoid.Dictionary, symbols []graphoid.Symbol) (page []byte, rest []graphoid.Symbol) {
	page = []byte{0}
	if dict.Table.HasForgotten() {
		page[0] = forgottenFlag
	}
	next := graphoid.Symbol(0)
	for ; len(symbols) > 0 && len(page) < pageBytes; symbols = symbols[1:] {
		place := symbols[0] % groupSymbols
		page = codec.AppendText(binary.AppendUvarint(page, uint64(place-next)), dict.Text(symbols[0]))
		next = place + 1
	}
	return page, symbols
}

// restorePage puts a page's texts into a dictionary.
func restorePage(dict *graphoid.Dictionary, group int, page []byte) (forgotten bool, _ error) {
	if len(page) == 0 {
		return false, codec.ErrValue
	}
	r := codec.Reader{Data: page[1:]}
	for place := uint64(0); len(r.Data) > 0; place++ {
		place += min(r.Uvarint(), groupSymbols)
		text := r.Text()
		symbol := graphoid.Symbol(group)*groupSymbols + graphoid.Symbol(place)
		if r.Err != nil || place >= groupSymbols || !dict.Table.Restore(symbol, text) {
			return false, codec.ErrValue
		}
	}
	return page[0]&forgottenFlag != 0, nil
}
