package parquet_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

type parquetParty struct {
	Number string `parquet:"number"`
}

type parquetCall struct {
	Start    time.Time      `parquet:"Start,timestamp(microsecond)"`
	Day      int32          `parquet:"day,date"`
	From     parquetParty   `parquet:"from"`
	Callees  []string       `parquet:"callees,list"`
	Parties  []parquetParty `parquet:"parties,list"`
	Duration int64          `parquet:"duration,decimal(3:18)"`
	Ratio    *float32       `parquet:"ratio,optional"`
	Big      uint64         `parquet:"big"`
}

func parquetCalls(tb testing.TB, options ...parquet.WriterOption) string {
	tb.Helper()
	var out bytes.Buffer
	must.Do(tb, parquet.Write(&out, []parquetCall{
		{
			time.Date(2026, 3, 2, 8, 15, 0, 0, time.UTC),
			1,
			parquetParty{"Zoé"},
			[]string{"b", "c"},
			[]parquetParty{{"x;y"}, {"z"}},
			1234500,
			new(float32(0.1)),
			1 << 63,
		},
		{Start: time.Date(2026, 3, 14, 21, 0, 0, 0, time.UTC), From: parquetParty{"d"}, Duration: -7000},
	}, options...))
	return out.String()
}

func TestParquet(t *testing.T) {
	for _, option := range []parquet.WriterOption{parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(1), parquet.DataPageVersion(1)} {
		source := ingesttest.FileSource(t, "Call", "f", parquetCalls(t, option))
		source.Fields = map[string]string{"caller": "from.number"}
		ingesttest.WantLines(t, ingesttest.Read(t, source).Rows, ingesttest.CleanRows...)
		rest, err := ingesttest.TryRead(t, source, 1)
		must.Do(t, err)
		ingesttest.WantLines(t, rest.Rows, ingesttest.CleanRows[1])
	}
	source := ingesttest.FileSource(t, "Call", "f.parquet", parquetCalls(t))
	source.Fields = map[string]string{"caller": "big", "callees": "parties[].number", "start": "day", "duration": "ratio"}
	ingesttest.WantLines(t, ingesttest.Read(t, source).Rows, "[9223372036854775808] [x;y|z] 1970-01-02T00:00:00Z 0.1",
		"[0] [] 1970-01-01T00:00:00Z null")
	source.Fields = map[string]string{"caller": "callees"}
	got := ingesttest.Read(t, source)
	if len(got.Rejects) == 0 || !strings.Contains(got.Rejects[0].Cause, "several nodes in a role that holds one") {
		t.Errorf("a list in a single role gives %q", got.Rows)
	}
	whole := parquetCalls(t)
	_, err := ingesttest.TryRead(t, ingesttest.FileSource(t, "Call", "f.parquet", whole[:len(whole)-20]), 0)
	must.Fail(t, err, "cannot read f.parquet", "damaged or cut short")
}

// FuzzParquet checks that damage gives an error, or else rows that are JSON.
func FuzzParquet(f *testing.F) {
	f.Add(parquetCalls(f))
	f.Fuzz(func(t *testing.T, content string) {
		_ = file.Messages(
			ingesttest.WriteFile(t, "f.parquet", content),
			file.MessageOptions{},
			func(messages []spec.Message, _ []graphoid.Reject) error {
				for _, message := range messages {
					must.Do(t, new(scan.Scanner).Scan(message.Value, nil))
				}
				return nil
			},
		)
	})
}

func TestParquetKeepsTheSignOfNarrowIntegers(t *testing.T) {
	for _, c := range []struct {
		node parquet.Node
		want string
	}{
		{parquet.Leaf(parquet.Int32Type), "-5"},
		{parquet.Int(8), "-5"},
		{parquet.Int(16), "-5"},
		{parquet.Int(32), "-5"},
		{parquet.Uint(32), "4294967291"},
		{parquet.Decimal(2, 9, parquet.Int32Type), "-0.05"},
		{parquet.Date(), "1969-12-27"},
	} {
		for _, encoding := range []encoding.Encoding{&parquet.Plain, &parquet.RLEDictionary, &parquet.DeltaBinaryPacked} {
			node := parquet.Encoded(c.node, encoding)
			schema := parquet.NewSchema("link", parquet.Group{"callees": parquet.Repeated(node), "caller": node})
			var file bytes.Buffer
			writer := parquet.NewWriter(&file, schema)
			value := parquet.Int32Value(-5)
			_, err := writer.WriteRows([]parquet.Row{{value.Level(0, 1, 0), value.Level(0, 0, 1)}})
			must.Do(t, err)
			must.Do(t, writer.Close())
			ingesttest.WantLines(t, ingesttest.Read(t, ingesttest.FileSource(t, "Link", "f.parquet", file.String())).Rows,
				"["+c.want+"] ["+c.want+"]")
		}
	}
}
