package recordlog

import (
	"context"
	"math"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Scan reads the log. It skips the segments that their keys, or the index of nodes, show to be of no interest.
func (l *Log) Scan(ctx context.Context, selection incremental.Selection, yield func(*graphoid.Batch) error) error {
	for _, s := range l.SourcesOf(selection.Edge) {
		ranges, err := s.narrow(Epochs(selection.After, selection.Through), selection.Mentions)
		if err != nil {
			return err
		}
		if err := s.Scan(ctx, ranges, selection, yield); err != nil {
			return err
		}
	}
	return nil
}

// Scan yields the rows that a selection wants of the segments in some ranges.
func (s *Source) Scan(
	ctx context.Context, ranges []Range, selection incremental.Selection, yield func(*graphoid.Batch) error,
) error {
	r := s.NewReader()
	return s.EachSegment(ctx, ranges, func(segment Segment) error {
		unmentioned := len(selection.Mentions) > 0 && selection.Mentions[0] > segment.GreatestSymbol
		if unmentioned || !segment.Overlaps(selection.Overlaps) {
			return nil
		}
		chosen := s.chooseUnerased(segment.Summary, selection)
		if chosen.none() {
			return nil
		}
		if err := r.Read(segment); err != nil {
			return err
		}
		return yield(s.withoutBlanks(chosen.From(r.Batch), selection))
	})
}

// Stride looks at the edges of some types in the epochs above after, up to through. It returns an
// epoch by which one source has about the given number of rows, or else through, and all their rows up to it.
func (l *Log) Stride(
	ctx context.Context, types []string, after, through uint64, rows int64,
) (end uint64, total int64, err error) {
	// The first pass finds the epoch, and the second counts the rows up to it.
	for _, limit := range []int64{rows, math.MaxInt64} {
		total = 0
		for _, s := range l.sources {
			if !slices.Contains(types, s.Into) {
				continue
			}
			own := int64(0)
			err := s.EachSegment(ctx, []Range{Epochs(after, through)}, func(segment Segment) error {
				own += int64(segment.Rows)
				if own < limit {
					return nil
				}
				through = segment.At.Epoch()
				return kv.SkipRest
			})
			if err != nil {
				return through, 0, err
			}
			total += own
		}
	}
	return through, total, nil
}

// Tally counts a type's stored records, deletes included, and bounds their event times in seconds.
// Earliest is above Latest if none has a time.
type Tally struct{ Records, Earliest, Latest int64 }

// Tally covers the epochs above after, up to through.
func (l *Log) Tally(ctx context.Context, into string, after, through uint64) (Tally, error) {
	t := Tally{Earliest: math.MaxInt64, Latest: math.MinInt64}
	note := func(records int, earliest, latest int64) {
		t.Records += int64(records)
		if earliest != graphoid.NoTime.Seconds {
			t.Earliest, t.Latest = min(t.Earliest, earliest), max(t.Latest, latest)
		}
	}
	for _, s := range l.SourcesOf(into) {
		err := s.EachSegment(ctx, []Range{Epochs(after, through)}, func(segment Segment) error {
			note(segment.Rows, segment.Earliest, segment.Latest)
			return nil
		})
		if err == nil && s.Edge == nil {
			err = s.eachMemberRun(after, through, func(run graphoid.MemberRun) error {
				for _, record := range run.Records {
					note(1, record.From.Seconds, record.From.Seconds)
				}
				return context.Cause(ctx)
			})
		}
		if err != nil {
			return t, err
		}
	}
	return t, nil
}
