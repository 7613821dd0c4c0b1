package graph

import (
	"fmt"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestOnlyGraphsWhoseLinksChangedAreMeasuredAgain(t *testing.T) {
	r := &exec.Run{Ctx: t.Context(), Dict: graphoid.NewDictionary(), Live: true}
	types := []plan.Type{plan.NumberType, plan.PlainSet, plan.PlainSet}
	g := New(r, &plan.Graph{
		Links: &plan.Feed{
			Columns: []plan.Expr{plan.Input{Of: types[0]}, plan.Input{Of: types[1]}, plan.Input{Of: types[2]}},
		},
		Partition: 1,
		Subject:   plan.EachGraph,
		Format:    plan.Format{Types: []plan.NodeType{{Levels: []string{"id"}}}},
		Measures:  []plan.GraphMeasure{{Function: "size", Weight: -1}},
	})
	type link struct {
		graph    int64
		from, to string
		weight   int64
	}
	for _, step := range []struct {
		links []link
		want  []string
	}{
		{[]link{{1, "a", "b", 1}, {2, "a", "b", 1}}, []string{"+1 graph 1 of size 1", "+1 graph 2 of size 1"}},
		// One more call along a link reaches the graph as its retraction and its return.
		{[]link{{1, "a", "b", -1}, {1, "a", "b", 1}}, nil},
		{[]link{{1, "a", "b", -1}, {1, "a", "b", 1}, {2, "b", "c", 1}}, []string{"-1 graph 2 of size 1", "+1 graph 2 of size 2"}},
		{[]link{{1, "a", "b", -1}}, []string{"-1 graph 1 of size 1"}},
	} {
		in := batch.NewEmitter(types, g.Input(0))
		for _, l := range step.links {
			in.Columns[0].Numbers = append(in.Columns[0].Numbers, graphoid.Int(l.graph))
			for i, node := range []string{l.from, l.to} {
				in.Columns[1+i].Symbols = append(in.Columns[1+i].Symbols, r.Dict.Intern(node))
				in.Columns[1+i].EndSet()
			}
			in.EndRow(l.weight)
		}
		must.Do(t, in.Close())
		var got []string
		must.Do(t, g.Flush(func(b *graphoid.Batch) error {
			for row := range b.Len {
				got = append(
					got,
					fmt.Sprintf("%+d graph %v of size %v", b.Weight(row), b.Columns[0].Numbers[row], b.Columns[1].Numbers[row]),
				)
			}
			return nil
		}))
		if !slices.Equal(got, step.want) {
			t.Errorf("%v gives %q, want %q", step.links, got, step.want)
		}
	}
}
