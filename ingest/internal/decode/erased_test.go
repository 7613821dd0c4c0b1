package decode

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/spelling"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestAChunkOnItsWayLosesWhatWasErasedMeanwhile(t *testing.T) {
	edge := &graphoid.EdgeType{Name: "Call", Key: "id", Roles: []graphoid.Role{{Name: "caller", Dimension: "Phone"}}}
	schema := &graphoid.Schema{Edges: []*graphoid.EdgeType{edge}, Zone: time.UTC}
	dict := graphoid.NewDictionary()
	dict.Spellings.Erased = new(spelling.Erased)
	d := New(must.Get(spec.NewMapping(spec.Source{Into: "Call", Topic: "calls"}, schema))(t), dict)
	add := func(offset int64, caller string) {
		value := fmt.Appendf(nil, `{"id":%d,"caller":%q}`, offset, caller)
		must.Do(t, d.AddRecord(&Record{Offset: offset, Value: value}, &spec.Presence{}))
	}
	add(0, "x")
	d.RejectRecord(0, Record{Offset: 1, Value: []byte("a,soon")}, errors.New("bad"))
	d.RejectRecord(0, Record{Offset: 2, Value: []byte("x,soon")}, errors.New("bad"))
	add(3, "a")
	chunk := d.Cut()
	salt := make([]byte, spelling.SaltBytes)
	dict.Spellings.Erased.Add(salt, "Phone", []spelling.Digest{spelling.DigestOf(salt, "Phone", []byte("x"))})

	if !chunk.DropErased() || chunk.DropErased() || chunk.Erased != 2 {
		t.Errorf("%d records are dropped, want 2, once", chunk.Erased)
	}
	if !slices.Equal(chunk.Keys, []graphoid.EdgeKey{{Key: "3"}}) || dict.Text(chunk.Edges.Columns[0].Set(0)[0]) != "a" {
		t.Errorf("the keys are %v", chunk.Keys)
	}
	if len(chunk.Rejects) != 1 || chunk.Rejects[0].Offset != 1 || chunk.Rejects[0].GoodBefore != 0 {
		t.Errorf("the bad records are %+v", chunk.Rejects)
	}
	if original := chunk.Originals.Reject(0, 0, "late"); string(original.Record) != `{"id":3,"caller":"a"}` {
		t.Errorf("the row's original is %s", original.Record)
	}
}
