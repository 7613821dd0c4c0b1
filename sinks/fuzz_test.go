package sinks

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks/internal/cell"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

var fuzzColumns = []graphoid.Column{{Name: "caller", Key: true}, {Name: "calls"}}

// Whatever NATS delivers is refused as malformed, or else can be kept and printed.
func FuzzMessagesReachEveryOutput(f *testing.F) {
	for _, seed := range []string{
		`{"run":"r","seq":42,"progress":{"epoch":18,"closed":"2016-10-10T00:00:00Z","warnings":["\u001b"]},"rows":[[1,"Claro",3],[0,"Movistar",null]]}`,
		`{"head":{"columns":[{"name":"a","key":true}],"unmerged":true,"heartbeat_ms":2000},"rows":[[2,[{"city":"Salta"},"x"]]],"omitted":1,"progress":{}}`,
		`{"error":{"code":"busy"},"rows":[[1, 1.00000001e5 , -0.12345678]],"progress":{}}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := wire.Decode(data)
		var rows []graphoid.Row
		view := &wire.Head{Columns: fuzzColumns}
		if err == nil {
			if m.Head != nil {
				view = m.Head
			}
			rows, err = m.SplitRows(len(view.Columns))
		}
		if err != nil {
			if !errors.Is(err, wire.ErrMalformed) {
				t.Fatal(err)
			}
			return
		}
		for _, format := range []Format{FormatJSON, FormatCSV, FormatTable} {
			var out bytes.Buffer
			var replica Replica
			writer, err := NewEventWriter(&out, format)
			must.Do(t, err)
			events := &eventSink{yield: func(event Event, _ error) bool {
				replica.Apply(event)
				must.Do(t, writer.Write(event))
				return true
			}}
			must.Do(t, events.Snapshot(t.Context(), sink.Shape{Columns: view.Columns, Unmerged: view.Unmerged}))
			must.Do(t, events.Changes(t.Context(), slices.Values(rows)))
			if m.Progress != nil {
				must.Do(t, events.Progress(t.Context(), *m.Progress))
			}
			must.Do(t, writer.Flush())
			if result := replica.Result(); result != nil && len(slices.Collect(result.Rows)) != result.Len {
				t.Errorf("the copy does not have %d rows", result.Len)
			}
			for line := range strings.Lines(out.String()) {
				if format == FormatJSON && !json.Valid([]byte(line)) ||
					format == FormatTable && strings.ContainsFunc(line[:len(line)-1], cell.IsHidden) {
					t.Errorf("%s has the line %q", format, line)
				}
			}
		}
	})
}

// Each byte is an event: two bits of op, three of key and three of value.
func FuzzReplicaEqualsAMap(f *testing.F) {
	f.Add([]byte{0x04, 0x28, 0x02, 0x05, 0x03, 0x48, 0x02})
	f.Fuzz(func(t *testing.T, script []byte) {
		var replica Replica
		staged, marked := map[string]string{}, map[string]string{}
		for _, code := range script {
			key, value := strconv.Itoa(int(code>>2&7)), strconv.Itoa(int(code>>5))
			event := Event{Op: []Op{OpUpsert, OpDelete, OpProgress, OpReset}[code&3], Columns: fuzzColumns}
			event.Row.Cells = []json.RawMessage{[]byte(key), []byte(value)}
			switch event.Op {
			case OpUpsert:
				event.Row.Copies, staged[key] = 1, value
			case OpDelete:
				delete(staged, key)
			case OpReset:
				clear(staged)
			default:
				marked = maps.Clone(staged)
			}
			replica.Apply(event)
			got, order := map[string]string{}, []string{}
			if result := replica.Result(); result != nil {
				for row := range result.Rows {
					got[string(row.Cells[0])], order = string(row.Cells[1]), append(order, string(row.Cells[0]))
				}
			}
			if !maps.Equal(got, marked) || !slices.IsSorted(order) {
				t.Fatalf("the copy is %v in the order %v, want %v", got, order, marked)
			}
		}
	})
}
