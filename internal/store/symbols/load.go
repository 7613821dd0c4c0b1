package symbols

import (
	"encoding/binary"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Load reads the dictionary.
func Load(db *kv.DB) (*Table, error) {
	t := &Table{db: db, dict: graphoid.NewDictionary()}
	if err := t.findGroups(); err != nil {
		return nil, err
	}
	if err := t.loadFirstFormat(); err != nil {
		return nil, err
	}
	forgotten, err := t.loadPages()
	if err == nil && !t.dict.Table.EndRestore(forgotten) {
		err = codec.ErrValue
	}
	return t, err
}

// group needs the lock. What it returns holds until its next call.
func (t *Table) group(index int) *group {
	t.groups = append(t.groups, make([]group, max(index+1-len(t.groups), 0))...)
	return &t.groups[index]
}

func (t *Table) findGroups() error {
	return t.db.Each([]byte{codec.TextsKind}, func(item kv.Item) error {
		id := pageIn(item.Key())
		if id.group >= maxGroups {
			return codec.ErrValue
		}
		g := t.group(id.group)
		if g.end == 0 {
			g.oldest, g.first = id.number, id.number
		}
		if id.whole {
			g.first, g.hasWhole = id.number, true
		}
		g.end = id.number + 1
		return nil
	})
}

// loadFirstFormat reads pages of consecutive texts, less those of the groups that have been written whole since.
func (t *Table) loadFirstFormat() error {
	return t.db.EachValue([]byte{codec.DictionaryKind}, kv.Span{}, func(key, page []byte) error {
		packed, ends, err := codec.DecodeTexts(page)
		first := uint64(binary.BigEndian.Uint32(key[1:]))
		if err != nil || first+uint64(len(ends)) > maxGroups*groupSymbols {
			return codec.ErrValue
		}
		start := uint32(0)
		for i, end := range ends {
			symbol := graphoid.Symbol(first) + graphoid.Symbol(i)
			index := int(symbol / groupSymbols)
			if !t.group(index).hasWhole && !t.dict.Table.Restore(symbol, packed[start:end]) {
				return codec.ErrValue
			}
			t.firstFormatGroups = index + 1
			start = end
		}
		return nil
	})
}

func (t *Table) loadPages() (forgotten bool, err error) {
	var page []byte
	err = t.db.Each([]byte{codec.TextsKind}, func(item kv.Item) (err error) {
		id := pageIn(item.Key())
		if id.number < t.groups[id.group].first {
			return nil
		}
		page, err = item.Value(page)
		if err != nil {
			return err
		}
		flagged, err := restorePage(t.dict, id.group, page)
		forgotten = forgotten || flagged
		return err
	})
	return forgotten, err
}
