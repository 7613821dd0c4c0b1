package keyindex

import (
	"context"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// Expire deletes the segments of a type, logged up to an epoch, whose edges have all ended before a time.
// Their keys stay known. It must not run beside [recordlog.Log.IndexNodes].
func (x *Index) Expire(edge string, seconds int64, through uint64) error {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.log.DeleteSegments(edge, seconds, through, func(s *recordlog.Source, deleted []codec.Summary) {
		if x.tables[edge] == nil {
			return
		}
		for _, segment := range deleted {
			x.expired[s.Rank][segment.At] = segment.MostEdges()
		}
	})
}

// ForgetKeys lets go of the keys of a type's edges that ended before a time, and were logged up to an epoch.
// It follows [Index.Expire], on the same goroutine.
func (x *Index) ForgetKeys(ctx context.Context, edge string, seconds int64, through uint64) error {
	t := x.tables[edge]
	if t == nil {
		return nil
	}
	sources := x.log.SourcesOf(edge)
	before, err := x.expiredStretch(ctx, sources, seconds, through)
	if err != nil {
		return err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	was := uint64(1)
	for _, s := range sources {
		was = max(was, s.Forgotten().Before)
	}
	before = t.forgettableBefore(max(before, was))
	if before < was {
		return nil
	}
	bySource := map[*recordlog.Source]recordlog.Forgotten{}
	for _, s := range sources {
		forgotten := recordlog.Forgotten{Before: before}
		err := eachStanding(ctx, s, seconds, before-1, func(segment standing) {
			forgotten.Survivors = append(forgotten.Survivors, segment.unexpired...)
		})
		if err != nil {
			return err
		}
		bySource[s] = forgotten
	}
	if err := x.saveForgotten(t, before, bySource); err != nil {
		return err
	}
	return x.sweepForgotten(sources)
}

// expiredStretch returns the epoch before which nearly all edges have expired.
// It passes a few that have not, but stops at many, since each must be kept as a survivor.
func (x *Index) expiredStretch(
	ctx context.Context, sources []*recordlog.Source, seconds int64, through uint64,
) (uint64, error) {
	const survivorCost = 15
	gains := map[uint64]int{}
	for _, s := range sources {
		for at, edges := range x.expired[s.Rank] {
			gains[at.Epoch()] += edges
		}
		err := eachStanding(ctx, s, seconds, through, func(segment standing) {
			gains[segment.at.Epoch()] += segment.expired - survivorCost*(len(segment.unexpired)+segment.replaced)
		})
		if err != nil {
			return 0, err
		}
	}
	var gain, best int
	var before uint64
	for _, epoch := range slices.Sorted(maps.Keys(gains)) {
		gain += gains[epoch]
		if gain >= best {
			best = gain
			before = epoch + 1
		}
	}
	return before, nil
}

// standing sorts out a segment's rows as of an epoch, by a time.
type standing struct {
	at codec.Location
	// expired and unexpired are the rows that count.
	expired   int
	unexpired []codec.Location
	// replaced no longer count, but begin after the time, so earlier epochs should still show them.
	replaced int
}

// eachStanding visits a source's segments up to an epoch, and reads only those that begin before the time.
func eachStanding(ctx context.Context, s *recordlog.Source, seconds int64, through uint64, visit func(standing)) error {
	reader := s.NewReader()
	forgotten := s.Forgotten()
	logged := []recordlog.Range{recordlog.Epochs(0, through)}
	return s.EachSegment(ctx, logged, func(segment recordlog.Segment) error {
		old := segment.Earliest < seconds
		if old {
			if err := reader.Read(segment); err != nil {
				return err
			}
		}
		found := standing{at: segment.At}
		counting := s.Choose(segment.At, segment.Rows, incremental.Selection{AsOf: through})
		for row := range segment.Rows {
			at := segment.At + codec.Location(row)
			counts := counting.Has(int32(row))
			switch {
			case counts && old && codec.LastCovered(s.Edge, reader.Batch, row) < seconds:
				found.expired++
			case counts:
				found.unexpired = append(found.unexpired, at)
			case forgotten.Has(at):
			case !old || reader.Batch.Columns[s.Edge.TimeColumn()].Instants[row].Seconds >= seconds:
				found.replaced++
			}
		}
		visit(found)
		return nil
	})
}

// saveForgotten is the one write that forgets. What it leaves without use is swept afterwards.
func (x *Index) saveForgotten(t *table, before uint64, bySource map[*recordlog.Source]recordlog.Forgotten) error {
	err := x.db.Write(kv.WriteCut, func(txn *kv.Txn) error {
		for s, forgotten := range bySource {
			if err := kv.SetJSON(txn, s.Key(codec.ForgottenKind, 0), forgotten); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	all := recordlog.Forgotten{Before: before}
	for s, forgotten := range bySource {
		s.Forget(forgotten)
		maps.DeleteFunc(x.expired[s.Rank], func(at codec.Location, _ int) bool { return forgotten.HasWhole(at) })
		all.Survivors = append(all.Survivors, forgotten.Survivors...)
	}
	slices.Sort(all.Survivors)
	t.forget(all)
	return nil
}

func (x *Index) sweepForgotten(sources []*recordlog.Source) error {
	for _, s := range sources {
		forgotten := s.Forgotten()
		useless := func(key []byte) bool { return forgotten.HasWhole(codec.LocationIn(key)) }
		// Segments go first, as each needs its keys.
		for _, kind := range []byte{codec.EdgesKind, codec.EdgeKeysKind, codec.RetriedKind} {
			if err := x.db.Sweep(s.Prefix(kind), useless); err != nil {
				return err
			}
		}
	}
	return nil
}
