package publish

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/serving/embeddednats"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/sinktest"
	"github.com/graphcube/graphcube/sinks/internal/cell"
	"github.com/graphcube/graphcube/sinks/internal/subscribe"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

func FuzzPackedRowsUnpack(f *testing.F) {
	f.Add("a\n\"],[\n\\\n\xff", uint8(20))
	f.Fuzz(func(t *testing.T, keys string, partBytes uint8) {
		var sent, got []graphoid.Row
		for i, key := range strings.Split(keys[:min(len(keys), 1<<16)], "\n") {
			sent = append(sent,
				graphoid.Row{Copies: int64(i + 1), Cells: []json.RawMessage{cell.AppendString(nil, key), []byte(strconv.Itoa(i))}})
		}
		result := &graphoid.Result{Columns: fuzzColumns, Rows: slices.Values(sent)}
		must.Do(t, newPacker(int(partBytes), defaultMaxPayload, func(content part) error {
			data, err := (&wire.Message{Seq: 1, Progress: content.progress}).Encode(content.rows)
			must.Do(t, err)
			m, err := wire.Decode(data)
			must.Do(t, err)
			unpacked, err := m.SplitRows(len(fuzzColumns))
			got = append(got, unpacked...)
			return err
		}).pack(t.Context(), result))
		if !slices.EqualFunc(sent, got, func(a, b graphoid.Row) bool {
			return bytes.Equal(wire.AppendRow(nil, fuzzColumns, a), wire.AppendRow(nil, fuzzColumns, b))
		}) {
			t.Errorf("sent %v, got %v", sent, got)
		}
	})
}

func TestRowThatOutgrowsAMessageIsDeleted(t *testing.T) {
	result := sinktest.Result("caller* calls", `"a"|`+strings.Repeat("9", 600))
	result.Warnings = []string{"short", strings.Repeat("long", 200), "short"}
	var got part
	must.Do(t, newPacker(1024, 1024, func(content part) error { got = content; return nil }).pack(t.Context(), result))
	if string(got.rows) != `[0,"a",null]` || got.omitted != 1 ||
		got.progress.Warnings[1] != "2 more warnings; query the view to read them" {
		t.Errorf("got %s, %d omitted, %q", got.rows, got.omitted, got.progress.Warnings)
	}
}

var fuzzColumns = sinktest.Result("caller* calls").Columns

// decodedPacker reads back what a packer emits, as a subscriber would. That starts afresh at the head of a snapshot.
type decodedPacker struct {
	*packer
	shape   sink.Shape
	replica subscribe.Replica
}

func (d *decodedPacker) Snapshot(ctx context.Context, shape sink.Shape) error {
	d.shape = shape
	d.replica.Reset()
	return d.packer.Snapshot(ctx, shape)
}

func TestThePackerIsASink(t *testing.T) {
	sinktest.Run(t, func(t *testing.T) (sink.Sink, func() ([]graphoid.Row, uint64)) {
		d := &decodedPacker{}
		d.packer = newPacker(256, defaultMaxPayload, func(content part) error {
			data := must.Get((&wire.Message{Seq: 1, Progress: content.progress}).Encode(content.rows))(t)
			m := must.Get(wire.Decode(data))(t)
			for _, row := range must.Get(m.SplitRows(len(d.shape.Columns)))(t) {
				d.replica.Stage(row)
			}
			if m.Progress != nil {
				d.replica.Commit(d.shape, *m.Progress)
			}
			return nil
		})
		return d, func() ([]graphoid.Row, uint64) {
			return slices.Collect(d.replica.Result().Rows), d.replica.Result().Epoch
		}
	})
}

// fixedFeed changes every row each time.
type fixedFeed struct {
	Feed
	result *graphoid.Result
}

func (f fixedFeed) Changes(context.Context) (*graphoid.Result, error) { return f.result, nil }

func BenchmarkPublishChanges(b *testing.B) {
	server := must.Get(embeddednats.Start("127.0.0.1:0", b.TempDir(), nil))(b)
	defer server.Close()
	conn := must.Get(wire.Connect(server.URL(), nil))(b)
	defer conn.Close()
	p := must.Get(New(conn, Options{Limits: DefaultLimits()}))(b)
	defer func() { must.Do(b, p.Close()) }()
	f := fixedFeed{result: sinktest.Customers()}
	current := newRun(newPublication(p, "by_caller", "by_caller", f, 0, nil))
	for b.Loop() {
		must.Do(b, current.sendChanges(b.Context()))
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*f.result.Len), "ns/row")
}
