package recordlog

import (
	"maps"
	"slices"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
)

// revisions says which of a source's stored rows count. The key index makes it again at each start.
type revisions struct {
	mu sync.RWMutex
	// toggles are by segment. A list is never changed in place, since a scan may be reading it.
	toggles   map[codec.Location][]toggle
	forgotten Forgotten
}

// toggle is an epoch in which a row stopped counting, or began to again.
type toggle struct {
	row   int32
	epoch uint64
}

// Toggle notes that, from an epoch on, each of some rows stops counting or counts again.
func (s *Source) Toggle(epoch uint64, rows []codec.Location) {
	r := &s.revisions
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, at := range rows {
		r.toggles[at.Chunk()] = append(r.toggles[at.Chunk()], toggle{at.Row(), epoch})
	}
}

// Toggles lists those of the epochs above after, up to through, segment by segment.
func (s *Source) Toggles(after, through uint64) (found []codec.Toggle) {
	s.revisions.mu.RLock()
	toggles := maps.Clone(s.revisions.toggles)
	s.revisions.mu.RUnlock()
	for _, at := range slices.Sorted(maps.Keys(toggles)) {
		for _, t := range toggles[at] {
			if after < t.epoch && t.epoch <= through {
				found = append(found, codec.Toggle{At: at + codec.Location(t.row), Epoch: t.epoch})
			}
		}
	}
	return found
}

func (r *revisions) drop(segments []codec.Summary) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, segment := range segments {
		delete(r.toggles, segment.At)
	}
}

// Forgotten says which keyed records the key index has let go of. They go in their order of arrival,
// since a later record may be all that keeps a stored one from counting again.
type Forgotten struct {
	// Before is the first epoch that is remembered whole.
	Before uint64 `json:"before"`
	// Survivors rise. They are the earlier records that still held then and had not expired,
	// such as an edge that lasts or is dated far ahead. No other earlier row counts.
	Survivors []codec.Location `json:"survivors,omitempty"`
}

// Has reports whether a record is forgotten.
func (f Forgotten) Has(at codec.Location) bool {
	if at.Epoch() >= f.Before {
		return false
	}
	_, survives := slices.BinarySearch(f.Survivors, at)
	return !survives
}

// SurvivorsIn returns those of one chunk.
func (f Forgotten) SurvivorsIn(chunk codec.Location) []codec.Location {
	first, _ := slices.BinarySearch(f.Survivors, chunk)
	end, _ := slices.BinarySearch(f.Survivors, chunk+codec.ChunkRows)
	return f.Survivors[first:end]
}

// HasWhole reports whether every record of a chunk is forgotten.
func (f Forgotten) HasWhole(chunk codec.Location) bool {
	return chunk.Epoch() < f.Before && len(f.SurvivorsIn(chunk)) == 0
}

// Forgotten returns which of the source's records are forgotten.
func (s *Source) Forgotten() Forgotten {
	s.revisions.mu.RLock()
	defer s.revisions.mu.RUnlock()
	return s.revisions.forgotten
}

// Forget stops the forgotten rows from counting, and drops the toggles that a restart would not make again.
func (s *Source) Forget(forgotten Forgotten) {
	r := &s.revisions
	r.mu.Lock()
	defer r.mu.Unlock()
	r.forgotten = forgotten
	for at, toggles := range r.toggles {
		if at.Epoch() >= forgotten.Before {
			continue
		}
		r.toggles[at] = slices.DeleteFunc(slices.Clone(toggles), func(t toggle) bool {
			return t.epoch < forgotten.Before || forgotten.Has(at+codec.Location(t.row))
		})
		if len(r.toggles[at]) == 0 {
			delete(r.toggles, at)
		}
	}
}

// Choice is the rows of a segment that a scan wants. The zero value wants all.
type Choice struct {
	some    bool
	rows    []int32
	weights []int64
}

func (c Choice) none() bool { return c.some && len(c.rows) == 0 }

// Has reports whether a row is wanted.
func (c Choice) Has(row int32) bool {
	_, chosen := slices.BinarySearch(c.rows, row)
	return chosen || !c.some
}

// From returns the batch itself, or a new one with the chosen rows.
func (c Choice) From(b *graphoid.Batch) *graphoid.Batch {
	if !c.some {
		return b
	}
	chosen := b.Select(c.rows)
	chosen.Weights = c.weights
	return chosen
}

// Choose picks the rows of a segment that count as of a selection's epoch.
// If the selection asks for revisions, it picks those that have changed, each with a weight of 1 or -1.
func (s *Source) Choose(at codec.Location, rows int, selection incremental.Selection) Choice {
	s.revisions.mu.RLock()
	toggles, forgotten := s.revisions.toggles[at], s.revisions.forgotten
	s.revisions.mu.RUnlock()
	thinned := at.Epoch() < forgotten.Before
	if len(toggles) == 0 && !thinned {
		return Choice{some: selection.RevisedSince != 0}
	}
	isOut := slices.Repeat([]bool{thinned}, rows)
	for _, survivor := range forgotten.SurvivorsIn(at) {
		isOut[survivor.Row()] = false
	}
	wasOut := slices.Clone(isOut)
	for _, t := range toggles {
		wasOut[t.row] = wasOut[t.row] != (t.epoch <= selection.RevisedSince)
		isOut[t.row] = isOut[t.row] != (t.epoch <= selection.AsOf)
	}
	chosen := Choice{some: true}
	for row, out := range isOut {
		switch {
		case selection.RevisedSince == 0 && !out:
			chosen.rows = append(chosen.rows, int32(row))
		case selection.RevisedSince != 0 && out != wasOut[row]:
			weight := int64(1)
			if out {
				weight = -1
			}
			chosen.rows = append(chosen.rows, int32(row))
			chosen.weights = append(chosen.weights, weight)
		}
	}
	return chosen
}
