package sinks

import (
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/sinktest"
)

func TestReplicaShowsWholeChangesInNaturalOrder(t *testing.T) {
	var replica Replica
	columns := sinktest.Result("nodes* calls").Columns
	for _, key := range []string{`"b"`, `["10","2"]`, `"007"`, `"10"`, `null`, `"9"`, `["9","a"]`} {
		replica.Apply(Event{Op: OpUpsert, Columns: columns, Row: sinktest.Row(key+"|1", 1)})
	}
	if replica.Result() != nil || !replica.Apply(Event{Op: OpProgress, Columns: columns, Epoch: 1}) {
		t.Fatal("the progress mark is not what completes the snapshot")
	}
	replica.Apply(Event{Op: OpReset, Columns: columns})
	first := replica.Result()
	replica.Apply(Event{Op: OpProgress, Columns: columns, Epoch: 2})
	for result, want := range map[*graphoid.Result]string{
		first:            "nodes,calls\n,1\n9,1\n9;a,1\n10,1\n10;2,1\n007,1\nb,1\n",
		replica.Result(): "nodes,calls\n",
	} {
		var got strings.Builder
		must.Do(t, WriteRows(&got, FormatCSV, result))
		if got.String() != want {
			t.Errorf("got\n%s\nwant\n%s", &got, want)
		}
	}
}

func TestEventsIntoAReplicaAreASink(t *testing.T) {
	sinktest.Run(t, func(*testing.T) (sink.Sink, func() ([]graphoid.Row, uint64)) {
		var replica Replica
		events := &eventSink{yield: func(event Event, _ error) bool {
			// A replica keeps its rows, which Watch gives memory of their own.
			event.Row = sinktest.Clone(event.Row)
			replica.Apply(event)
			return true
		}}
		return events, func() ([]graphoid.Row, uint64) {
			return slices.Collect(replica.Result().Rows), replica.Result().Epoch
		}
	})
}

func TestAClosedWindowIsToldOnceForEachSnapshot(t *testing.T) {
	closes := 0
	events := &eventSink{yield: func(event Event, _ error) bool {
		if event.Op == OpClosed {
			closes++
		}
		return true
	}}
	for range 3 {
		must.Do(t, events.Snapshot(t.Context(), sink.Shape{}))
		must.Do(t, events.Progress(t.Context(), sink.Mark{Closed: closedAt(10)}))
		must.Do(t, events.Progress(t.Context(), sink.Mark{Closed: closedAt(10)}))
	}
	if closes != 3 {
		t.Errorf("three snapshots have %d closed marks", closes)
	}
}
