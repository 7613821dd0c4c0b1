package sinks

import (
	"bytes"
	"encoding/json"
	"maps"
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

func TestEventsPrintedAsJSONAreASink(t *testing.T) {
	sinktest.Run(t, func(t *testing.T) (sink.Sink, func() ([]graphoid.Row, uint64)) {
		var out bytes.Buffer
		writer := must.Get(NewEventWriter(&out, FormatJSON))(t)
		events := &eventSink{yield: func(event Event, _ error) bool { return writer.Write(event) == nil }}
		rows := map[string]graphoid.Row{}
		return events, func() (held []graphoid.Row, epoch uint64) {
			for text := range bytes.Lines(out.Next(out.Len())) {
				line := struct {
					Op     Op
					Key    json.RawMessage
					Row    map[string]json.RawMessage
					Copies int64
					Epoch  uint64
				}{Copies: 1}
				must.Do(t, json.Unmarshal(text, &line))
				switch line.Op {
				case OpReset:
					clear(rows)
				case OpDelete:
					delete(rows, string(line.Key))
				case OpUpsert:
					row := graphoid.Row{Copies: line.Copies}
					for _, column := range events.shape.Columns {
						row.Cells = append(row.Cells, line.Row[column.Name])
					}
					rows[string(line.Key)] = row
				case OpProgress:
					epoch = line.Epoch
				}
			}
			return slices.Collect(maps.Values(rows)), epoch
		}
	})
}

func TestTheTableHasEveryReleasedFormat(t *testing.T) {
	for _, format := range []Format{FormatTable, FormatJSON, FormatCSV, FormatParquet, FormatGraphML, FormatDOT, FormatHIF} {
		if described, ok := sink.LookupFormat(string(format)); !ok || described.ContentType == "" {
			t.Errorf("%s is described as %+v", format, described)
		}
	}
}
