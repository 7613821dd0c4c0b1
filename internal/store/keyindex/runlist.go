package keyindex

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

var runListKey = []byte{codec.KeyRunListKind}

// runList is stored under that key. It has the edge types that have runs.
type runList map[string]storedTable

// storedTable is what a table was after the last epoch of its runs. A start replays only the keys since.
type storedTable struct {
	// Sources gives the ID of the source at each rank.
	Sources map[int32]uint32 `json:"sources"`
	// Seeds are those of the two hashes in a digest.
	Seeds []uint64 `json:"seeds"`
	// Runs are in the order of their epochs. The list is never changed in place.
	Runs []*run `json:"runs"`
	tableState
}

// tableState holds the fields of a table that have the same names.
type tableState struct {
	Origins   []graphoid.Origin                 `json:"origins"`
	BeatenBy  map[codec.Location]codec.Location `json:"beaten_by,omitempty"`
	LastStray uint64                            `json:"last_stray,omitempty"`
	Respelled bool                              `json:"respelled,omitempty"`
}

func (s storedTable) through() uint64 {
	if len(s.Runs) == 0 {
		return 0
	}
	return s.Runs[len(s.Runs)-1].Through
}

func (s storedTable) entries() (total int) {
	for _, r := range s.Runs {
		total += r.Entries
	}
	return total
}

func (s storedTable) filterBytes() (total int64) {
	for _, r := range s.Runs {
		total += int64(len(r.filter))
	}
	return total
}

// relist makes a change that adds a run: first in the store, and then for lookups.
func (x *Index) relist(t *table, added *run, change func(*storedTable)) error {
	x.paging.listing.Lock()
	defer x.paging.listing.Unlock()
	next := t.stored
	next.Runs = slices.Clone(next.Runs)
	change(&next)
	list := x.runList()
	list[t.edge] = next
	if !x.paging.unlisted {
		err := kv.PutJSON(x.db, kv.WriteKeyRuns, runListKey, list)
		if err != nil {
			_ = x.deleteRuns(added) // After any fault but a full disk, the store takes no more writes.
			return err
		}
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	t.stored = next
	if t.frozen != nil && t.frozen.through == next.through() {
		t.frozen = nil
	}
	x.fitFilters(next)
	return nil
}

func (x *Index) runList() runList {
	list := runList{}
	for edge, t := range x.tables {
		if t.stored.Runs != nil {
			list[edge] = t.stored
		}
	}
	return list
}

// sweepRuns deletes, at a start, the runs that no table uses.
func (x *Index) sweepRuns(found runList) error {
	list := x.runList()
	if len(list) < len(found) {
		if err := kv.PutJSON(x.db, kv.WriteKeyRuns, runListKey, list); err != nil {
			return err
		}
	}
	used := map[uint64]bool{}
	for _, stored := range list {
		for _, r := range stored.Runs {
			used[r.Number] = true
			x.paging.lastRun.Store(max(x.paging.lastRun.Load(), r.Number))
		}
	}
	return x.db.Sweep([]byte{codec.KeyRunKind}, func(key []byte) bool { return !used[binary.BigEndian.Uint64(key[1:])] })
}

// DropKeyRuns makes the next start build the index from the stored keys, and delete the runs.
// They serve lookups until then.
func (x *Index) DropKeyRuns() error {
	x.paging.listing.Lock()
	defer x.paging.listing.Unlock()
	x.paging.unlisted = true
	return kv.PutJSON(x.db, kv.WriteKeyRuns, runListKey, runList{})
}

// runError is the failure to read a page of a run. It does not unwrap, since the store has lost nothing.
type runError struct{ cause error }

func (e runError) Error() string { return e.cause.Error() }

// explain gives up the runs if one cannot be read. The caller must hold no lock.
func (x *Index) explain(err error) error {
	if !errors.As(err, &runError{}) || x.paging.bytes == 0 {
		return err
	}
	remedy := errors.New("a page of the index of keys cannot be read; " +
		"check the disk and start again, which builds the index anew from the log")
	return errors.Join(remedy, x.DropKeyRuns())
}
