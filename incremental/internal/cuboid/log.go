package cuboid

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Log is where edges are read from. The store fills it.
type Log interface {
	// Scan yields edges in the layout of their type. It may reuse a batch once yield returns.
	Scan(ctx context.Context, selection Selection, yield func(*graphoid.Batch) error) error
}

// Selection says which edges of one type a scan yields.
type Selection struct {
	Edge string
	// The edges were logged in an epoch above After, up to Through, and have not been replaced or deleted by AsOf.
	After, Through, AsOf uint64
	// RevisedSince, if not 0, asks instead for the edges that were removed (weight -1)
	// or that came back (weight 1) after that epoch, up to AsOf.
	RevisedSince uint64

	// The rest lets a scan skip edges. It does not have to.

	// Overlaps, if not nil, is false for a stretch of times that holds nothing of interest.
	Overlaps func(earliest, latest graphoid.Instant) bool
	// Mentions, if not nil, lists in rising order the nodes and labels of which an edge of interest has one.
	Mentions []graphoid.Symbol
}

// scanMentioning is a scan that yields just the edges that the selection's Mentions asks for.
func scanMentioning(ctx context.Context, log Log, selection Selection, to batch.Sink) error {
	if selection.Mentions == nil {
		return log.Scan(ctx, selection, to)
	}
	wanted := batch.NewSymbolSet(selection.Mentions)
	var hit []bool
	var rows []int32
	return log.Scan(ctx, selection, func(b *graphoid.Batch) error {
		hit, rows = batch.Sized(hit, b.Len), rows[:0]
		clear(hit)
		for i := range b.Columns {
			row, offsets := 0, b.Columns[i].Offsets
			for at, symbol := range b.Columns[i].Symbols {
				if wanted.Has(symbol) {
					for int(offsets[row+1]) <= at {
						row++
					}
					hit[row] = true
				}
			}
		}
		for row, isHit := range hit {
			if isHit {
				rows = append(rows, int32(row))
			}
		}
		if len(rows) == 0 {
			return nil
		}
		return to(b.Select(rows))
	})
}

// ScanSource yields the records of an edge type, or of a dimension.
func ScanSource(r *exec.Run, log Log, selection Selection, to batch.Sink) error {
	dimension := r.Schema.Dimension(selection.Edge)
	if dimension == nil {
		return scanMentioning(r.Ctx, log, selection, to)
	}
	var keys []graphoid.Symbol
	for key := range r.Members[dimension.Name].All() {
		keys = append(keys, key)
	}
	return emitMembers(dimension, r.Members[dimension.Name], keys, 1, to)
}
