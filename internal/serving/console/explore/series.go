package explore

import (
	"context"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

const maxSeries = 8

// clock names the column that series run along, if there is one.
func (s Shape) clock() string {
	if s.index("window_end") >= 0 {
		return "window_end"
	}
	if times := s.ofKind(timeLevel); times != nil {
		return times[0].Name
	}
	return ""
}

// takeSeries keeps the latest rows of the few keys that reach the highest values.
// Peaks, unlike totals, can be found without keeping something for every key.
func (p *Preview) takeSeries(ctx context.Context, result *graphoid.Result, request Request) error {
	clock := p.clock()
	p.Rows = []Row{}
	p.Total = result.Len
	if clock == "" {
		return nil
	}
	var buffer []byte
	keyOf := func(row graphoid.Row) []byte {
		buffer = buffer[:0]
		for i, column := range p.Columns {
			if column.Kind != measure && column.Kind != windowBound && column.Name != clock {
				buffer = append(append(buffer, row.Cells[i]...), ',')
			}
		}
		return buffer
	}
	type series struct {
		key  string
		peak rank
	}
	var best []series
	place := func(key []byte) int {
		return slices.IndexFunc(best, func(s series) bool { return s.key == string(key) })
	}
	total := 0
	rankOf := p.ranker(request.By, true)
	err := each(ctx, result, func(row graphoid.Row) {
		total++
		value := rankOf(row)
		if len(best) == maxSeries && value.compare(best[maxSeries-1].peak, false) >= 0 {
			return
		}
		key := keyOf(row)
		if at := place(key); at < 0 {
			best = append(best, series{string(key), value})
		} else if value.compare(best[at].peak, false) < 0 {
			best[at].peak = value
		}
		slices.SortStableFunc(best, func(a, b series) int { return a.peak.compare(b.peak, false) })
		best = best[:min(len(best), maxSeries)]
	})
	if err != nil {
		return err
	}
	isBest := func(row graphoid.Row) bool { return place(keyOf(row)) >= 0 }
	err = p.take(ctx, result, Request{Limit: request.Limit, By: clock}, isBest)
	p.Total = total
	slices.Reverse(p.Rows)
	return err
}
