package partial

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Translator turns one shard's symbols into those of a dictionary here.
type Translator struct {
	Dict *graphoid.Dictionary
	// pages are sparse, since a few cells can have any of a large dictionary's symbols.
	pages []*[translatorPage]graphoid.Symbol
	set   []graphoid.Symbol
}

const translatorPage = 4096

var errDamagedPartial = errors.New("a shard's cells cannot be read; run the same release on every node")

// Decode rewrites the keys in data, and keeps it. A partial that passes can be read again without a fault.
func (t *Translator) Decode(data batch.Unpacker, shapes []Shape) (_ *Partial, err error) {
	defer batch.CatchDamage(&err, errDamagedPartial)
	p := &Partial{}
	if err := json.Unmarshal(data.Text(), &p.Head); err != nil {
		return nil, fmt.Errorf("%w: %w", errDamagedPartial, err)
	}
	if p.Head.Whole || p.Head.Renames {
		t.pages = nil
	}
	t.learn(&data, p.Head.Exact)
	for _, shape := range shapes {
		c := Cuboid{shape, data.Varint(), data.Text()}
		c.Each(func(key []byte, _ int64, _ cells.Encoded) { shape.eachSet(key, t.translate) })
		p.Cuboids = append(p.Cuboids, c)
	}
	return p, nil
}

func (t *Translator) learn(data *batch.Unpacker, exact map[graphoid.Symbol]bool) {
	var theirs, ends []uint32
	var texts []byte
	for range data.Uvarint() {
		symbol := uint32(data.Uvarint())
		text := data.Text()
		if !exact[graphoid.Symbol(symbol)] {
			text = t.Dict.Spellings.Texts.Import(text)
		}
		theirs = append(theirs, symbol)
		texts = append(texts, text...)
		ends = append(ends, uint32(len(texts)))
	}
	for i, ours := range t.Dict.InternAll(nil, texts, ends) {
		page := int(theirs[i] / translatorPage)
		t.pages = append(t.pages, make([]*[translatorPage]graphoid.Symbol, max(page+1-len(t.pages), 0))...)
		if t.pages[page] == nil {
			t.pages[page] = new([translatorPage]graphoid.Symbol)
		}
		t.pages[page][theirs[i]%translatorPage] = ours
	}
}

// MarkSymbols marks those that the shard has named, and so will not name again.
func (t *Translator) MarkSymbols(marks exec.Marks) {
	for _, page := range t.pages {
		if page != nil {
			marks.AddAll(page[:])
		}
	}
}

// translate also sorts the set again, as equal sets must have equal bytes.
func (t *Translator) translate(packed []byte, width int, tagged bool) {
	t.set = batch.Sized(t.set, len(packed)/4)
	if len(t.set)%width != 0 {
		panic("a set ends within a node")
	}
	for i := range t.set {
		symbol := graphoid.Symbol(binary.LittleEndian.Uint32(packed[4*i:]))
		if !tagged || i%width != 0 {
			symbol = t.pages[symbol/translatorPage][symbol%translatorPage]
		}
		t.set[i] = symbol
	}
	if len(t.set) > width {
		batch.SortSet(t.set, width)
	}
	for i, symbol := range t.set {
		binary.LittleEndian.PutUint32(packed[4*i:], uint32(symbol))
	}
}
