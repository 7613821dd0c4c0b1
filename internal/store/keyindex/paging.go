package keyindex

import (
	"context"
	"errors"
	"maps"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// paging is the state of moving keys to the store. Its locks are taken in their order here, and before the index's.
type paging struct {
	// bytes is 0 for an index that must write nothing.
	bytes   int64
	lastRun atomic.Uint64

	merging, flushing sync.Mutex
	// listing orders the writes of the list of runs, and guards unlisted.
	listing sync.Mutex
	// unlisted is set once the list has been taken out of the store for good.
	unlisted bool
}

// LimitKeys lets the index move keys to the store, so that it takes about some bytes of memory. It comes before
// [Index.LoadKeys]. Half is for the filters of the runs, and the rest for a table and one that is being stored.
func (x *Index) LimitKeys(bytes int64) { x.paging.bytes = max(bytes, 1) }

func (x *Index) share() int64 { return x.paging.bytes / int64(len(x.tables)) }

// frozenTable is a full table that waits to become a run. It does not change.
type frozenTable struct {
	candidates
	through uint64
	state   tableState
}

// isFull goes by the records taken, which also bound what a start replays.
func (x *Index) isFull(t *table) bool {
	if x.paging.bytes == 0 || t.unchecked {
		return false
	}
	const slotBytes, shadowedCost = 32, 3
	bytes := max(x.share()-t.stored.filterBytes(), x.share()/2) / 2
	slots := 1 << bits.Len64(uint64(bytes/slotBytes)) / 2
	// It stops short of the load at which the stripes double, as one more epoch must fit.
	return 10*(t.taken+shadowedCost*len(t.shadowed)) > 7*slots
}

// freezeFull follows an epoch. It writes only where the table that was frozen last is still waiting.
func (x *Index) freezeFull(through uint64) error {
	for _, t := range x.tables {
		x.mu.Lock()
		full := x.isFull(t)
		x.mu.Unlock()
		if !full {
			continue
		}
		err := x.flush(t)
		if errors.Is(err, kv.ErrDiskFull) {
			continue
		}
		if err != nil {
			return err
		}
		x.mu.Lock()
		t.freeze(through)
		x.mu.Unlock()
	}
	return nil
}

func (t *table) freeze(through uint64) {
	state := tableState{slices.Clone(t.origins), maps.Clone(t.beatenBy), t.lastStray.Load(), t.respelled}
	t.frozen = &frozenTable{t.candidates, through, state}
	t.candidates, t.taken = newCandidates(), 0
}

// PageKeys stores the tables that are full, and merges runs. It runs beside commits.
func (x *Index) PageKeys(ctx context.Context) error {
	for _, t := range x.tables {
		if err := x.flush(t); err != nil {
			return err
		}
		if err := x.merge(ctx, t); err != nil {
			return x.explain(err)
		}
	}
	return nil
}

// flush makes a run of the frozen table, if there is one.
func (x *Index) flush(t *table) error {
	x.paging.flushing.Lock()
	defer x.paging.flushing.Unlock()
	x.mu.Lock()
	frozen, stored := t.frozen, t.stored
	x.mu.Unlock()
	if frozen == nil {
		return nil
	}
	r := &run{After: stored.through(), Through: frozen.through}
	entries := frozen.count()
	if err := x.writeRun(t, r, entries, entries+stored.entries(), frozen.eachSorted); err != nil {
		return err
	}
	return x.relist(t, r, func(next *storedTable) {
		next.Runs, next.tableState = append(next.Runs, r), frozen.state
	})
}

// merge keeps the runs few, and lets go of forgotten keys.
func (x *Index) merge(ctx context.Context, t *table) error {
	x.paging.merging.Lock()
	defer x.paging.merging.Unlock()
	x.mu.Lock()
	stored, forgotten := t.stored, x.forgottenByRank()
	x.mu.Unlock()
	r := &run{Through: stored.through()}
	for _, s := range t.sources {
		r.ForgottenBefore = max(r.ForgottenBefore, forgotten[s.Rank].Before)
	}
	first := firstToMerge(stored.Runs, r.ForgottenBefore)
	merged := storedTable{Runs: stored.Runs[first:]}
	if len(merged.Runs) == 0 {
		return nil
	}
	r.After = merged.Runs[0].After
	err := x.writeRun(t, r, merged.entries(), stored.entries(), func(add func(codec.KeyEntry) error) error {
		err := eachMerged(ctx, x.db, merged.Runs, func(entry codec.KeyEntry) error {
			if forgotten[stored.Origins[candidateIn(&entry).origin()].Rank].Has(entry.At) {
				return nil
			}
			return add(entry)
		})
		if errors.Is(err, codec.ErrDamaged) {
			return runError{err}
		}
		return err
	})
	if err != nil {
		return err
	}
	err = x.relist(t, r, func(next *storedTable) {
		next.Runs = slices.Replace(next.Runs, first, first+len(merged.Runs), r)
	})
	if err != nil {
		return err
	}
	return x.deleteRuns(merged.Runs...)
}

// firstToMerge picks the first run that is a third of those after it, so that each key is written a few times.
// It picks the very first once about half of that is forgotten.
func firstToMerge(runs []*run, forgottenBefore uint64) int {
	if len(runs) == 0 {
		return 0
	}
	whole := max(runs[0].After+1, runs[0].ForgottenBefore)
	if whole <= runs[0].Through && forgottenBefore > (whole+runs[0].Through)/2 {
		return 0
	}
	first, later := len(runs), 0
	for i, r := range slices.Backward(runs) {
		if i < len(runs)-1 && 3*r.Entries <= later+later/8 {
			first = i
		}
		later += r.Entries
	}
	return first
}

// writeRun gives a run its part of the filters' memory, by its entries among those of the whole table.
func (x *Index) writeRun(t *table, r *run, entries, among int, each func(func(codec.KeyEntry) error) error) error {
	r.Number = x.paging.lastRun.Add(1)
	bytesPerKey := min(mostBitsPerKey/8, float64(x.share()/2)/float64(max(among, 1)))
	w := newRunWriter(x.db, r, entries, int64(bytesPerKey*float64(entries)))
	err := each(w.add)
	if err == nil {
		err = w.finish(t.sources)
	}
	if err != nil {
		// What stays is swept at the next start.
		_ = x.deleteRuns(r)
	}
	return err
}

func (x *Index) deleteRuns(runs ...*run) error {
	for _, r := range runs {
		if err := x.db.Sweep(runPrefix(r.Number), func([]byte) bool { return true }); err != nil {
			return err
		}
	}
	return nil
}

// fitFilters halves the most lavish filters until all fit their share.
func (x *Index) fitFilters(stored storedTable) {
	lavishness := func(r *run) float64 { return float64(len(r.filter)) / float64(r.Entries+1) }
	for x.paging.bytes > 0 && stored.filterBytes() > x.share()/2 {
		var most *run
		for _, r := range stored.Runs {
			if r.filter.canHalve() && (most == nil || lavishness(r) > lavishness(most)) {
				most = r
			}
		}
		if most == nil {
			return
		}
		most.filter = most.filter.halved()
	}
}
