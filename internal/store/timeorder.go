package store

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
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
	at      location
	segment int32
}

func (m moment) compare(other moment) int {
	if order := m.time.Compare(other.time); order != 0 {
		return order
	}
	return cmp.Compare(m.at, other.at)
}

type timelineReader struct {
	Timeline
	store *Store
	txn   *badger.Txn
	// whole is where the log is whole from. Older edges are left out even if they are still stored.
	whole    int64
	segments []timedSegment
	readers  map[*source]*segmentReader
}

type timedSegment struct {
	summary
	bound *source
}

// InTimeOrder sorts in bounded memory and without scratch files: each slab takes one pass over the segments
// whose times reach into it. A log that is roughly in order is thus read about twice, and a shuffled one once a slab.
// It must not run beside [Store.Expire].
func (s *Store) InTimeOrder(ctx context.Context, timeline Timeline, yield func(Slab) error) error {
	r := &timelineReader{Timeline: timeline, store: s, whole: graphoid.NoTime.Seconds, readers: map[*source]*segmentReader{}}
	cut, err := s.Cut()
	if err != nil {
		return err
	}
	if horizon, ok := cut[timeline.Edge]; ok {
		r.whole = horizon.Seconds
	}
	for _, bound := range s.sourcesOf(timeline.Edge) {
		if r.readers[bound] = newSegmentReader(bound); bound.edge.Time == "" {
			r.Since, r.Until = graphoid.NoTime, graphoid.Forever
		}
		err := s.eachSegment(ctx, bound, []locationRange{{0, locate(timeline.Epoch+1, 0)}}, func(segment summary, _ *badger.Item) error {
			if segment.latest >= r.Since.Seconds && segment.earliest <= min(segment.latest, r.Until.Seconds) {
				r.segments = append(r.segments, timedSegment{segment, bound})
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	slices.SortFunc(r.segments, func(a, b timedSegment) int { return a.first().compare(b.first()) })
	r.txn = s.db.NewTransaction(false)
	defer r.txn.Discard()
	for last := (moment{time: graphoid.NoTime}); ; {
		moments, err := r.after(ctx, last)
		if err != nil || len(moments) == 0 {
			return err
		}
		last = moments[len(moments)-1]
		slab, err := r.gather(moments)
		if err == nil {
			err = yield(slab)
		}
		if err != nil {
			return err
		}
	}
}

// first and last bound the moments of a segment's rows.
func (s timedSegment) first() moment {
	return moment{time: graphoid.Instant{Seconds: s.earliest}, at: s.at}
}

func (s timedSegment) last() moment {
	if s.latest == graphoid.NoTime.Seconds {
		return moment{time: graphoid.NoTime, at: s.at + location(s.rows-1)}
	}
	return moment{time: graphoid.Instant{Seconds: s.latest, Nanos: 999_999_999}, at: s.at + location(s.rows-1)}
}

func (r *timelineReader) read(segment timedSegment) (*graphoid.Batch, error) {
	item, err := r.txn.Get(segment.key(segment.bound.ID))
	if err != nil {
		return nil, err
	}
	reader := r.readers[segment.bound]
	return reader.batch, reader.read(segment.summary, item)
}

// after returns, in order, the first SlabRows moments that follow one.
func (r *timelineReader) after(ctx context.Context, done moment) ([]moment, error) {
	r.segments = slices.DeleteFunc(r.segments, func(segment timedSegment) bool { return segment.last().compare(done) <= 0 })
	var moments []moment
	limit := moment{time: r.Until}
	keepFirst := func() {
		if slices.SortFunc(moments, moment.compare); len(moments) > r.SlabRows {
			moments, limit = moments[:r.SlabRows], moments[r.SlabRows]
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
		edge := segment.bound.edge
		chosen := r.store.choose(segment.bound, segment.at, segment.rows, incremental.Selection{AsOf: r.Epoch})
		for row, begin := range b.Columns[edge.TimeColumn()].Instants {
			m := moment{begin, segment.at + location(row), int32(i)}
			if m.compare(done) <= 0 || m.compare(limit) >= 0 || begin.Compare(r.Since) < 0 {
				continue
			}
			if lastCovered(edge, b, row) >= r.whole && chosen.has(int32(row)) {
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
	slab := Slab{Edges: r.segments[0].bound.edge.NewBatch(), Order: make([]int32, len(moments))}
	var rows []int32
	var keys []graphoid.EdgeKey
	for number, places := range bySegment {
		segment := r.segments[number]
		b, err := r.read(segment)
		if err == nil && segment.bound.edge.Key != "" {
			keys, err = r.keysOf(segment, keys[:0])
		}
		if err != nil {
			return slab, err
		}
		rows = rows[:0]
		for _, place := range places {
			row := moments[place].at.row()
			if rows, slab.Order[place] = append(rows, row), int32(slab.Edges.Len); keys != nil {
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
	item, err := r.txn.Get(sourceKey(edgeKeysKind, segment.bound.ID, uint64(segment.at)))
	if err != nil {
		return nil, err
	}
	value, err := valueOf(item, nil)
	if err != nil {
		return nil, err
	}
	if _, keys, err = decodeKeys(value, keys); err == nil && len(keys) != segment.rows {
		err = errValue
	}
	return keys, err
}
