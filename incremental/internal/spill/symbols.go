package spill

import (
	"context"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// holdings is all that has symbols in a store at one moment. None of it changes.
type holdings struct {
	extents map[extent]bool
	rows    map[*bucketRows]bool
	members []exec.Members
}

// MarkSymbols reads every journal that the store or its subscribers go by, without replaying it.
func (s *Store) MarkSymbols(ctx context.Context, marks exec.Marks) error {
	held := s.holdings()
	for _, members := range held.members {
		marks.AddMembers(members)
	}
	result := cells.NewKeyMarker(marks, s.view.Query.Result)
	for rows := range held.rows {
		result.MarkCells(rows.Group)
	}
	var markers []*cells.KeyMarker
	for _, c := range s.view.Cuboids {
		markers = append(markers, cells.NewKeyMarker(marks, c.Spec))
	}
	var buffer []byte
	for e := range held.extents {
		entries, err := s.pages.read(e, &buffer)
		if err == nil {
			err = s.markEntries(entries, markers)
		}
		if err == nil {
			err = context.Cause(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) holdings() holdings {
	s.cube.Mu.Lock()
	defer s.cube.Mu.Unlock()
	held := holdings{map[extent]bool{}, map[*bucketRows]bool{}, []exec.Members{s.view.Run.Members}}
	add := func(b *bucket, journals ...[]extent) {
		held.rows[b.rows.Load()] = true
		for _, journal := range journals {
			for _, e := range journal {
				held.extents[e] = true
			}
		}
	}
	for _, b := range s.buckets {
		add(b, b.state().journal, b.published, b.unpublished)
	}
	for _, change := range s.round {
		add(change.now.bucket, change.was.journal, change.news, change.now.journal)
	}
	delete(held.rows, nil)
	if s.shown != nil {
		held.members = append(held.members, s.shown.Members)
	}
	if len(s.round) > 0 {
		held.members = append(held.members, s.round[0].wasAt.Members)
	}
	return held
}

func (s *Store) markEntries(entries batch.Unpacker, markers []*cells.KeyMarker) (err error) {
	defer batch.CatchDamage(&err, batch.ErrDamagedPage)
	for len(entries) > 0 {
		head := int(entries.Uvarint())
		cuboid := head / entryKinds
		switch head % entryKinds {
		case rowEntry:
			markers[cuboid].MarkKey(entries.Text())
			entries.Varint()
			for fold, first := range s.alike[cuboid] {
				if first == fold {
					entries.Value()
				}
			}
		case cellEntry:
			markers[cuboid].MarkKey(s.view.Cuboids[cuboid].SkipCell(&entries))
		case expiryEntry:
			entries.Uvarint()
			entries.Instant()
		}
	}
	return nil
}
