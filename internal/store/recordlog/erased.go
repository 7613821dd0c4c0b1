package recordlog

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
)

// Erasure names the latest erasure whose records are out of the results, and the epoch that took them out.
type Erasure struct {
	Number uint64 `json:"number"`
	Epoch  uint64 `json:"epoch"`
}

// Void holds erased rows of a segment of edges without a key.
type Void struct {
	// Rows rise.
	Rows []int32
	// Of counts all the segment's rows. It has fewer once it is rewritten, and then nothing of it is void.
	Of int
	// epoch is the first in which they do not count.
	epoch uint64
}

// erased hides a source's erased rows from scans.
type erased struct {
	// epoch is that of the latest erasure. Before it, the key index may count rows that have since been blanked.
	epoch atomic.Uint64

	mu    sync.RWMutex
	voids map[codec.Location][]Void
}

// NoteErasure tells the log of the latest erasure's epoch.
func (l *Log) NoteErasure(epoch uint64) {
	for _, s := range l.sources {
		s.erased.epoch.Store(epoch)
	}
}

// Void has rows stop counting at an epoch.
func (s *Source) Void(epoch uint64, segments map[codec.Location]Void) {
	s.erased.mu.Lock()
	defer s.erased.mu.Unlock()
	if s.erased.voids == nil {
		s.erased.voids = map[codec.Location][]Void{}
	}
	for at, void := range segments {
		void.epoch = epoch
		s.erased.voids[at] = append(s.erased.voids[at], void)
	}
}

// DropVoids comes once no scan can meet a segment that has not been rewritten.
func (l *Log) DropVoids() {
	for _, s := range l.sources {
		s.erased.mu.Lock()
		s.erased.voids = nil
		s.erased.mu.Unlock()
	}
}

// chooseUnerased is [Source.Choose] for those who also read edges without a key, whose rows only erasure changes.
func (s *Source) chooseUnerased(segment codec.Summary, selection incremental.Selection) Choice {
	s.erased.mu.RLock()
	voids := s.erased.voids[segment.At]
	s.erased.mu.RUnlock()
	for _, void := range voids {
		if void.Of != segment.Rows || void.epoch > selection.AsOf || void.epoch <= selection.RevisedSince {
			continue
		}
		if selection.RevisedSince != 0 {
			return Choice{some: true, rows: void.Rows, weights: slices.Repeat([]int64{-1}, len(void.Rows))}
		}
		chosen := Choice{some: true}
		for row := range int32(segment.Rows) {
			if _, isVoid := slices.BinarySearch(void.Rows, row); !isVoid {
				chosen.rows = append(chosen.rows, row)
			}
		}
		return chosen
	}
	return s.Choose(segment.At, segment.Rows, selection)
}

// withoutBlanks leaves out the keyed rows that an erasure has blanked. Every other edge has a node.
func (s *Source) withoutBlanks(b *graphoid.Batch, selection incremental.Selection) *graphoid.Batch {
	if s.Edge.Key == "" || selection.AsOf >= s.erased.epoch.Load() {
		return b
	}
	var rows []int32
	for row := range b.Len {
		for role := range s.Edge.Roles {
			if len(b.Columns[role].Set(row)) > 0 {
				rows = append(rows, int32(row))
				break
			}
		}
	}
	return b.Select(rows)
}

// EachMentioning visits the segments of a range that may mention one of some rising symbols.
func (s *Source) EachMentioning(
	ctx context.Context, within Range, symbols []graphoid.Symbol, visit func(Segment) error,
) error {
	ranges, err := s.narrow(within, symbols)
	if err != nil {
		return err
	}
	return s.EachSegment(ctx, ranges, func(segment Segment) error {
		if symbols[0] > segment.GreatestSymbol {
			return nil
		}
		return visit(segment)
	})
}

// ReadAsStored returns all rows of a segment with all its columns, and an edge type that describes those.
func (s *Source) ReadAsStored(segment Segment) (*graphoid.EdgeType, *graphoid.Batch, error) {
	value, err := segment.item.Value(nil)
	if err != nil {
		return nil, nil, err
	}
	edge := s.StoredEdge(segment.At.Epoch())
	b := edge.NewBatch()
	places := make([]int, len(b.Columns))
	for i := range places {
		places[i] = i
	}
	return edge, b, new(codec.SegmentCodec).Decode(b, edge, value, segment.Rows, places)
}
