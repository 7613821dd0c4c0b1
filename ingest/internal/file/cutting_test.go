package file

import (
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
)

// FuzzJSONArray checks that an array is cut into the elements that encoding/json finds.
func FuzzJSONArray(f *testing.F) {
	f.Add(`[{"a":"]},\""},` + "\n" + `{"b":[1,{"c":null}]} ]`)
	f.Add(`[1,"x",[],{},true]`)
	f.Fuzz(func(t *testing.T, content string) {
		cutter := &jsonValues{Window: stream.NewWindowSize(strings.NewReader(content), 16)}
		var got, want []string
		for record := (tabular.Record{}); cutter.Next(&record); record = (tabular.Record{}) {
			if got = append(got, string(scan.TrimSpace(record.Bytes))); len(got) > len(content) {
				t.Fatal("the cutter does not move on")
			}
		}
		var elements []json.RawMessage
		if json.Unmarshal([]byte(content), &elements) != nil || elements == nil ||
			strings.Count(content, "[")+strings.Count(content, "{") >= scan.MaxJSONDepth {
			return
		}
		for _, element := range elements {
			want = append(want, string(element))
		}
		wantSame(t, got, want)
	})
}

func cutAll(from io.Reader, name string) (records []string) {
	f := &recordFile{request: &request{}, name: name}
	err := f.openText(stream.NewWindowSize(from, 16), filepath.Ext(name), func() {
		for f.next() {
			records = append(records,
				fmt.Sprintf("%d %q %q %v", f.record.Line, f.record.Bytes, f.record.Cells, f.record.Fault != nil))
		}
	})
	return append(records, fmt.Sprint(err))
}

// FuzzCutting checks that records do not depend on how a file's bytes arrive.
func FuzzCutting(f *testing.F) {
	f.Add("a,b\r\n\"x\"\"\r\ny\",2\r\n\"open,3\n4,5")
	f.Add("[\n {\"a\":[1,\"\\u00e9\"]},\n {\"a\":tru,\n {\"b\":123456}]")
	f.Fuzz(func(t *testing.T, content string) {
		// The head is read whole, so the content comes once within it and once after it.
		content += strings.Repeat("\n", stream.HeadBytes) + content
		for _, name := range []string{"f.csv", "f.jsonl", "f.json"} {
			wantSame(t, cutAll(iotest.OneByteReader(strings.NewReader(content)), name), cutAll(strings.NewReader(content), name))
		}
	})
}

func wantSame(t *testing.T, got, want []string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %.2000q, want %.2000q", got, want)
	}
}

// LimitGroupBytes lowers the limit on gathering rows, for one test.
func LimitGroupBytes(t *testing.T, limit int) {
	was := maxGroupBytes
	t.Cleanup(func() { maxGroupBytes = was })
	maxGroupBytes = limit
}
