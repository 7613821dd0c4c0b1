package tabular

import (
	"bytes"
	"encoding/csv"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// FuzzTable reads back what encoding/csv writes.
func FuzzTable(f *testing.F) {
	f.Add("a \"b\"", "x,\r\ny")
	f.Add("", "\"")
	f.Fuzz(func(t *testing.T, a, b string) {
		var file bytes.Buffer
		rows := [][]string{{a, b}, {b, a}}
		must.Do(t, csv.NewWriter(&file).WriteAll(rows))
		cutter := &CSV{Window: stream.NewWindowSize(&file, 16), Separator: ',', Columns: rows[0]}
		for _, want := range rows {
			var record Record
			// Padding is kept only within quotes.
			same := func(c []byte, s string) bool { return string(c) == s || string(c) == string(TrimCell([]byte(s))) }
			if cutter.cut(cutter.PeekLine(), &record); !slices.EqualFunc(record.Cells, want, same) {
				t.Fatalf("got %q, want %q", record.Cells, want)
			}
		}
	})
}
