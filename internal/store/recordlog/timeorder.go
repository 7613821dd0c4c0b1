package recordlog

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Timeline says which edges of one type to read in the order of their times.
type Timeline struct {
	Edge string
	// The edges are those that stood at this epoch.
	Epoch uint64
	// They begin at or after Since, and before Until. Edges without a time are always read.
	Since, Until graphoid.Instant
	// SlabRows bounds the edges that are held at once.
	SlabRows int
}

// Slab is consecutive edges of a timeline. The receiver owns it.
type Slab struct {
	Edges *graphoid.Batch
	// Keys runs parallel to the rows of Edges, if the type has a key.
	Keys []string
	// Order lists the rows by time, and then by arrival.
	Order []int32
}

// moment places an edge in a timeline.
type moment struct {
	time    graphoid.Instant
	at      codec.Location
	segment int32
}

func (m moment) compare(other moment) int {
	order := m.time.Compare(other.time)
	if order != 0 {
		return order
	}
	return cmp.Compare(m.at, other.at)
}

type timelineReader struct {
	Timeline
	snapshot *kv.Snapshot
	// Edges that ended before logStart are left out, even if they are still stored.
	logStart int64
	segments []timedSegment
}

type timedSegment struct {
	codec.Summary
	*Reader
}

// InTimeOrder sorts in bounded memory and without scratch files: each slab takes one pass over the segments
// whose times reach into it. A log that is roughly in order is thus read about twice, and a shuffled one once a slab.
// It must not run beside [Log.DeleteSegments].
func (l *Log) InTimeOrder(ctx context.Context, timeline Timeline, yield func(Slab) error) error {
	r := &timelineReader{Timeline: timeline, logStart: graphoid.NoTime.Seconds}
	starts, err := l.Cut()
	if err != nil {
		return err
	}
	if start, ok := starts[timeline.Edge]; ok {
		r.logStart = start.Seconds
	}
	for _, s := range l.SourcesOf(timeline.Edge) {
		if err := r.addSegments(ctx, s); err != nil {
			return err
		}
	}
	slices.SortFunc(r.segments, func(a, b timedSegment) int { return a.first().compare(b.first()) })
	r.snapshot = l.db.Snapshot()
	defer r.snapshot.Close()
	last := moment{time: graphoid.NoTime}
	for {
		moments, err := r.after(ctx, last)
		if err != nil || len(moments) == 0 {
			return err
		}
		last = moments[len(moments)-1]
		slab, err := r.gather(moments)
		if err != nil {
			return err
		}
		if err := yield(slab); err != nil {
			return err
		}
	}
}

func (r *timelineReader) addSegments(ctx context.Context, s *Source) error {
	if s.Edge.Time == "" {
		r.Since, r.Until = graphoid.NoTime, graphoid.Forever
	}
	reader := s.NewReader()
	return s.EachSegment(ctx, []Range{Epochs(0, r.Epoch)}, func(segment Segment) error {
		if segment.Latest >= r.Since.Seconds && segment.Earliest <= min(segment.Latest, r.Until.Seconds) {
			r.segments = append(r.segments, timedSegment{segment.Summary, reader})
		}
		return nil
	})
}

// first and last bound the moments of a segment's rows.
func (s timedSegment) first() moment {
	return moment{time: graphoid.Instant{Seconds: s.Earliest}, at: s.At}
}

func (s timedSegment) last() moment {
	if s.Latest == graphoid.NoTime.Seconds {
		return moment{time: graphoid.NoTime, at: s.At + codec.Location(s.Rows-1)}
	}
	return moment{time: graphoid.Instant{Seconds: s.Latest, Nanos: 999_999_999}, at: s.At + codec.Location(s.Rows-1)}
}

func (r *timelineReader) read(segment timedSegment) (_ *graphoid.Batch, err error) {
	segment.value, err = r.snapshot.Get(segment.Key(segment.source.ID), segment.value)
	if err != nil {
		return nil, err
	}
	return segment.Batch, segment.decode(segment.Summary)
}

// after returns, in order, the first SlabRows moments that follow one.
func (r *timelineReader) after(ctx context.Context, done moment) ([]moment, error) {
	r.segments = slices.DeleteFunc(r.segments,
		func(segment timedSegment) bool { return segment.last().compare(done) <= 0 })
	var moments []moment
	limit := moment{time: r.Until}
	keepFirst := func() {
		slices.SortFunc(moments, moment.compare)
		if len(moments) > r.SlabRows {
			limit = moments[r.SlabRows]
			moments = moments[:r.SlabRows]
		}
	}
	for i, segment := range r.segments {
		if segment.first().compare(limit) >= 0 || ctx.Err() != nil {
			break
		}
		b, err := r.read(segment)
		if err != nil {
			return nil, err
		}
		edge := segment.source.Edge
		chosen := segment.source.chooseUnerased(segment.Summary, incremental.Selection{AsOf: r.Epoch})
		for row, begin := range b.Columns[edge.TimeColumn()].Instants {
			m := moment{begin, segment.At + codec.Location(row), int32(i)}
			if m.compare(done) <= 0 || m.compare(limit) >= 0 || begin.Compare(r.Since) < 0 {
				continue
			}
			if codec.LastCovered(edge, b, row) >= r.logStart && chosen.Has(int32(row)) {
				moments = append(moments, m)
			}
		}
		if len(moments) > r.SlabRows+r.SlabRows/2 {
			keepFirst()
		}
	}
	keepFirst()
	return moments, context.Cause(ctx)
}

// gather reads the rows of moments that are in order, a segment at a time.
func (r *timelineReader) gather(moments []moment) (Slab, error) {
	bySegment := map[int32][]int32{}
	for i, m := range moments {
		bySegment[m.segment] = append(bySegment[m.segment], int32(i))
	}
	slab := Slab{Edges: r.segments[0].source.Edge.NewBatch(), Order: make([]int32, len(moments))}
	var rows []int32
	var keys []graphoid.EdgeKey
	for number, places := range bySegment {
		segment := r.segments[number]
		b, err := r.read(segment)
		if err == nil && segment.source.Edge.Key != "" {
			keys, err = r.keysOf(segment, keys[:0])
		}
		if err != nil {
			return slab, err
		}
		rows = rows[:0]
		for _, place := range places {
			row := moments[place].at.Row()
			rows = append(rows, row)
			slab.Order[place] = int32(slab.Edges.Len)
			if keys != nil {
				// A clone lets go of the other keys of the page.
				slab.Keys = append(slab.Keys, strings.Clone(keys[row].Key))
			}
			slab.Edges.Len++
		}
		for i := range b.Columns {
			slab.Edges.Columns[i].AppendRows(&b.Columns[i], rows)
		}
	}
	return slab, nil
}

func (r *timelineReader) keysOf(segment timedSegment, keys []graphoid.EdgeKey) ([]graphoid.EdgeKey, error) {
	page, err := r.snapshot.Get(segment.source.Key(codec.EdgeKeysKind, segment.At), nil)
	if err != nil {
		return nil, err
	}
	_, keys, err = codec.DecodeKeys(page, keys)
	if err == nil && len(keys) != segment.Rows {
		err = codec.ErrValue
	}
	return keys, err
}
