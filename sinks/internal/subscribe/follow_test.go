package subscribe

import (
	"context"
	"iter"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/sinktest"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

func TestFullBacklogStopsReading(t *testing.T) {
	b := newBacklog(nil, 100)
	must.Do(t, b.add(t.Context(), batch{bytes: 100}))
	ended, end := context.WithCancel(t.Context())
	if end(); b.add(ended, batch{bytes: 1}) == nil {
		t.Error("a full backlog took more")
	}
}

// closedMarks is a sink that notes how far each mark is closed.
type closedMarks []string

func (*closedMarks) Snapshot(context.Context, sink.Shape) error            { return nil }
func (*closedMarks) Changes(context.Context, iter.Seq[graphoid.Row]) error { return nil }

func (c *closedMarks) Progress(_ context.Context, mark sink.Mark) error {
	*c = append(*c, mark.Closed)
	return nil
}

func TestClosedMarkRisesAcrossResets(t *testing.T) {
	var closed closedMarks
	f := &follower{sink: &closed}
	const early, late = "2016-10-30T02:30:00+02:00", "2016-10-30T02:00:00+01:00"
	for _, mark := range []sink.Mark{{Epoch: 5, Closed: late}, {Epoch: 5, Closed: early}, {Epoch: 1, Closed: early}} {
		must.Do(t, f.begin(t.Context(), &wire.Head{}))
		must.Do(t, f.deliver(t.Context(), batch{progress: &mark}))
	}
	if want := []string{late, late, early}; !slices.Equal(closed, want) {
		t.Errorf("got %v, want %v", closed, want)
	}
}

// Whatever message can be read can also be merged with another, and delivered.
func FuzzMessagesMerge(f *testing.F) {
	f.Add(
		[]byte(`{"progress":{"epoch":18,"closed":"x","warnings":["\u001b"]},"omitted":1,"rows":[[1,"a",3],[0,"b",null]]}`))
	columns := sinktest.Result("caller* calls").Columns
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := wire.Decode(data)
		if err != nil {
			return
		}
		content, err := newBatch(m, len(columns))
		if err != nil {
			return
		}
		var merged batch
		merged.merge(batch{rows: slices.Clone(content.rows)}, columns)
		merged.merge(content, columns)
		if len(merged.rows) != len(content.rows) {
			t.Errorf("%d rows became %d when they were merged with themselves", len(content.rows), len(merged.rows))
		}
		to := &follower{sink: &closedMarks{}, log: wire.OrDiscard(nil)}
		must.Do(t, to.deliver(t.Context(), merged))
	})
}
