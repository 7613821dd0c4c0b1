package spill

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cellstore"
)

// listing is what a checkpoint's directory says of a bucket.
type listing struct {
	id              int64
	version         int64
	folded, counted census
	stale           bool
	journal         []extent
}

// Checkpoint stores all journals, and lists their pages in a directory.
func (s *Store) Checkpoint() (cellstore.Checkpoint, error) {
	checkpoint, listings, err := s.sealAndList()
	if err == nil {
		err = s.pages.flush()
	}
	if err != nil {
		return cellstore.Checkpoint{}, err
	}
	directory := binary.AppendVarint(s.view.NewDirectory(), int64(s.layout.shift))
	directory = binary.AppendVarint(directory, int64(s.layout.hashBits))
	if s.layout.shift == byColumns {
		directory = batch.AppendText(directory, []byte(s.split.columnsText()))
	}
	var listed []*page
	for _, l := range listings {
		directory = l.appendTo(directory)
		for _, e := range l.journal {
			listed = append(listed, e.page)
		}
	}
	s.checkpointed = [2][]*page{s.checkpointed[1], listed}
	checkpoint.Whole = true
	checkpoint.Pages = append(checkpoint.Pages, directory)
	return checkpoint, nil
}

func (s *Store) sealAndList() (cellstore.Checkpoint, []listing, error) {
	s.cube.Mu.Lock()
	defer s.cube.Mu.Unlock()
	if err := s.view.AwaitWhole(context.Background(), 0); err != nil {
		return cellstore.Checkpoint{}, nil, err
	}
	checkpoint, err := s.view.Checkpoint()
	if err != nil {
		return checkpoint, nil, err
	}
	s.sealAll()
	s.refolded = false
	listings := make([]listing, 0, len(s.buckets))
	for _, b := range s.buckets {
		listings = append(listings, listing{b.id, b.version, b.folded, b.counted, b.stale, slices.Clip(b.sealed)})
	}
	return checkpoint, listings, nil
}

func (l listing) appendTo(directory []byte) []byte {
	stale := int64(0)
	if l.stale {
		stale = 1
	}
	head := []int64{
		l.id, stale, l.version,
		l.folded.version, l.folded.cells, l.counted.version, l.counted.cells,
		int64(len(l.journal)),
	}
	for _, n := range head {
		directory = binary.AppendVarint(directory, n)
	}
	for _, e := range l.journal {
		directory = binary.AppendUvarint(directory, e.page.number)
		directory = binary.AppendUvarint(directory, uint64(e.to))
	}
	return directory
}

// Restore returns the store that a checkpoint's directory describes.
func Restore(v *cellstore.View, pages Pages, split Split, directory batch.Unpacker) (*Store, error) {
	l := layout{shift: int(directory.Varint()), hashBits: int(directory.Varint())}
	if !split.allows(l) || l.shift == byColumns && string(directory.Text()) != split.columnsText() {
		return nil, batch.ErrDamagedPage
	}
	s, found, err := open(v, pages, split, l)
	if err != nil {
		return nil, err
	}
	for len(directory) > 0 {
		b := &bucket{id: directory.Varint(), stale: directory.Varint() != 0, version: directory.Varint()}
		b.folded = census{version: directory.Varint(), cells: directory.Varint()}
		b.counted = census{version: directory.Varint(), cells: directory.Varint()}
		for range directory.Varint() {
			e := extent{page: found[directory.Uvarint()], to: int(directory.Uvarint())}
			if e.page == nil {
				return nil, batch.ErrDamagedPage
			}
			b.sealed = append(b.sealed, e)
		}
		s.buckets[b.id] = b
	}
	return s, nil
}
