package cuboid

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Log is described by its public twin, incremental.Log.
type Log interface {
	Scan(ctx context.Context, selection Selection, yield func(*graphoid.Batch) error) error
}

// Selection is described by its public twin, incremental.Selection.
type Selection struct {
	Edge                 string
	After, Through, AsOf uint64
	RevisedSince         uint64
	Overlaps             func(earliest, latest graphoid.Instant) bool
	Mentions             []graphoid.Symbol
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
		hit = batch.Sized(hit, b.Len)
		rows = rows[:0]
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
