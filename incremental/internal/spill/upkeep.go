package spill

import (
	"context"
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
)

// Tidy folds some of the journals into cells, and deletes the pages that are no longer needed.
func (s *Store) Tidy(ctx context.Context) error {
	const mostQueuedBytes = 4 * batch.PageBytes
	// The last checkpoint is stored by now, so the one before it will never be read.
	s.checkpointed[0] = nil
	for _, b := range s.dueForFolding() {
		if err := s.fold(ctx, b); err != nil {
			return err
		}
		if s.pages.queuedBytes() <= mostQueuedBytes {
			continue
		}
		if err := s.pages.flush(); err != nil {
			return err
		}
	}
	if err := s.pages.flush(); err != nil {
		return err
	}
	return s.sweep()
}

// dueForFolding picks a bounded share of the work, so that checkpoints are not held up. It also drops empty buckets.
func (s *Store) dueForFolding() (due []*bucket) {
	const cellBytes = 32
	s.cube.Mu.Lock()
	defer s.cube.Mu.Unlock()
	if s.view.Fault() != nil {
		return nil
	}
	freeBytes := 4 * s.cube.Budget.JournalBytes.Load()
	slack := s.cube.Budget.Bytes >> 18
	unknownSlack := 4 * slack
	if s.layout.byTime() {
		unknownSlack = 64 * slack
	}
	for id, b := range s.buckets {
		switch {
		case len(b.sealed)+len(b.tail) == 0 && !b.dirty:
			delete(s.buckets, id)
			*s.recentSlot(id) = nil
		case freeBytes >= 0 && b.wantsFold(slack, unknownSlack):
			due = append(due, b)
			freeBytes -= cellBytes * b.mostCells()
		}
	}
	return due
}

// fold replaces a bucket's journal by its cells, beside ingest.
func (s *Store) fold(ctx context.Context, b *bucket) error {
	s.cube.Mu.Lock()
	if err := s.view.AwaitWhole(ctx, 0); err != nil {
		s.cube.Mu.Unlock()
		return err
	}
	s.seal(b)
	state, at := b.state(), s.view.Now()
	b.urgent.Store(false)
	s.cube.Mu.Unlock()

	run := s.runAt(ctx, at).Hold(s.view.Account)
	defer run.Close()
	groups, err := s.load(run, state, at)
	if err != nil {
		return err
	}
	folded, count := s.putCells(groups)

	s.cube.Mu.Lock()
	defer s.cube.Mu.Unlock()
	b.sealed = slices.Concat(folded, b.sealed[len(state.journal):])
	b.folded = census{state.version, count}
	s.refolded = true
	if b.version == state.version {
		b.stale = false
		b.urgent.Store(false)
	}
	switch {
	case s.shown == nil:
	case !b.dirty:
		b.publish()
	case bytesIn(b.unpublished) > 2*bytesIn(b.sealed):
		// While nobody takes the changes, they must not pile up for ever. Starting afresh leads to the same cells.
		var clearing []byte
		for i := range groups {
			clearing = appendEntry(clearing, i, clearEntry)
		}
		b.unpublished = append([]extent{s.pages.put(new(page), clearing)}, b.sealed...)
		b.publishedTail = 0
	}
	return nil
}

// putCells makes a journal that holds just the groups' cells.
func (s *Store) putCells(groups []*cells.Group) (journal []extent, count int64) {
	var data []byte
	for i, g := range groups {
		for _, c := range g.Table.All() {
			if c.Rows() != 0 {
				data = appendCellEntry(data, i, g, c)
				count++
			}
			if len(data) >= batch.PageBytes {
				journal = append(journal, s.pages.put(new(page), data))
				data = nil
			}
		}
	}
	if data != nil {
		journal = append(journal, s.pages.put(new(page), data))
	}
	return journal, count
}

// Settle finds the lost extremes while the log still has their edges, and appends those cells. Ingest waits.
func (s *Store) Settle() error {
	at := s.view.Now()
	for _, b := range s.buckets {
		if !b.stale {
			continue
		}
		r := s.newReplayer(s.runAt(s.cube.Lifetime, at), b.mostCells())
		if err := r.replay(b.state().journal); err != nil {
			return err
		}
		var stale [][]cells.Place
		for _, g := range r.groups {
			stale = append(stale, slices.Clone(g.Stale))
		}
		if _, err := s.repair(r.groups, at); err != nil {
			return err
		}
		s.view.Run.Coverage.MissAlso(r.groups[0].Run.Coverage)
		for i, g := range r.groups {
			for _, place := range stale[i] {
				s.extend(b, appendCellEntry(b.tail, i, g, g.Table.At(place)))
			}
		}
		b.stale = false
	}
	return nil
}
