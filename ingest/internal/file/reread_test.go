package file_test

import (
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// FuzzRereadRejects checks that each record gives a row or a cause, whatever it and its header hold.
func FuzzRereadRejects(f *testing.F) {
	f.Add(`,["id","city"]`, "a,\"b\nc\"\r\n", false)
	f.Add(`;["id","city"]`, "a;b\nc;d", false)
	f.Add("", `{"id":1}`, false)
	f.Add("", "", true)
	schema := &graphoid.Schema{
		Zone:       time.UTC,
		Dimensions: []*graphoid.Dimension{{Name: "Phone", Key: "id", Hierarchies: [][]string{{"city"}}}},
	}
	f.Fuzz(func(t *testing.T, header, record string, tombstone bool) {
		reject := graphoid.Reject{Header: header, Record: []byte(record), Key: []byte(record), Tombstone: tombstone}
		chunk, causes, err := file.RereadRejects(t.Context(), spec.Source{Into: "Phone", File: "f"}, schema,
			graphoid.NewDictionary(), []graphoid.Reject{reject, reject})
		if err != nil {
			return
		}
		if passed := causes[0] == nil; passed != (causes[1] == nil) || passed != (len(chunk.Members) == 2) ||
			!passed && chunk.Members != nil {
			t.Errorf("%d rows, with the causes %v", len(chunk.Members), causes)
		}
	})
}
