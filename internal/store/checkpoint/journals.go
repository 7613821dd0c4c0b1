package checkpoint

import (
	"encoding/binary"

	"github.com/klauspost/compress/s2"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// journals holds the pages of a paged view. They count only where its checkpoint lists them.
type journals struct {
	db *kv.DB
	id ViewID
}

// Pages returns where a view keeps what does not stay in memory.
func (v *Views) Pages(id ViewID) incremental.Pages { return journals{v.db, id} }

func (j journals) key(number uint64) []byte {
	return binary.BigEndian.AppendUint64(j.id.key(codec.JournalKind), number)
}

func numberOfPage(key []byte) uint64 { return binary.BigEndian.Uint64(key[len(key)-8:]) }

func (j journals) Numbers() (numbers []uint64, err error) {
	err = j.db.Each(j.id.key(codec.JournalKind), func(item kv.Item) error {
		numbers = append(numbers, numberOfPage(item.Key()))
		return nil
	})
	return numbers, err
}

func (j journals) Write(first uint64, pages [][]byte) error {
	written := j.db.NewBatch(kv.WriteJournals)
	for i, page := range pages {
		if err := written.Set(j.key(first+uint64(i)), s2.Encode(nil, page)); err != nil {
			return err
		}
	}
	return written.Flush()
}

func (j journals) Delete(numbers []uint64) error {
	unused := map[uint64]bool{}
	for _, number := range numbers {
		unused[number] = true
	}
	return j.db.Sweep(j.id.key(codec.JournalKind), func(key []byte) bool { return unused[numberOfPage(key)] })
}

func (j journals) Read(number uint64, buffer []byte) ([]byte, error) {
	value, err := j.db.Get(j.key(number))
	if err != nil {
		return nil, err
	}
	// A page that is absent fails here too.
	page, err := s2.Decode(buffer[:cap(buffer)], value)
	if err != nil {
		return nil, codec.ErrValue
	}
	return page, nil
}

// EachPageOf visits all that is stored of a view's cells: the pages of its checkpoints, and those of its journals.
func (v *Views) EachPageOf(id ViewID, visit func(page []byte) error) error {
	err := v.db.EachValue(id.key(codec.PageKind), kv.Span{}, func(_, page []byte) error { return visit(page) })
	if err != nil {
		return err
	}
	return v.db.EachValue(id.key(codec.JournalKind), kv.Span{}, func(_, value []byte) error {
		page, err := s2.Decode(nil, value)
		if err != nil {
			return codec.ErrValue
		}
		return visit(page)
	})
}
