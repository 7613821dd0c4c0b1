package cube

import (
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/views"
)

func TestAQueryGivesBackTheSymbolsThatItMakesAndKeepsItsRows(t *testing.T) {
	r := newRig(t, "Call | by caller | aggregate count()", false)
	r.advance("+ 4711 4812 2024-01-01 77", "+ 4812 4913 2024-01-01 88")
	before := r.cube.dict.Texts()
	query := "Call | derive length = duration * 3 | by length | aggregate count()"
	result, _, err := r.cube.Query(t.Context(), views.Catalog{Schema: phones}, query, QueryOptions{})
	must.Do(t, err)
	for _, other := range []string{"Call | enrich rank = pagerank() | by caller.rank | aggregate count()", query} {
		r.ask(other, QueryOptions{})
	}
	if !slices.Equal(r.cube.dict.Texts(), before) {
		t.Errorf("the dictionary has become %q", r.cube.dict.Texts())
	}
	r.advance("+ 1 2 2024-01-01 1")
	var got []string
	for row := range result.Rows {
		got = append(got, string(row.Cells[0]))
	}
	if !slices.Equal(got, []string{`"231"`, `"264"`}) {
		t.Errorf("the rows have become %q", got)
	}
}

// sweep frees what neither the members nor the view have. The rig's log holds texts.
func (r *rig) sweep() {
	table := r.cube.dict.Table
	marks, end := table.BeginSweep()
	defer end()
	_, members := r.cube.Head()
	marks.AddAll(append(slices.Collect(members["Phone"].Symbols()), graphoid.Unknown, graphoid.Mixed))
	must.Do(r.t, r.view.MarkSymbols(r.t.Context(), exec.Marks{Marks: marks, Members: members}))
	table.FreeUnmarked(0, table.Limit())
}

func (r *rig) wantAsFromLog() {
	r.t.Helper()
	got, _ := r.ask(r.query, QueryOptions{})
	want, _ := r.ask(r.query, QueryOptions{FromLog: true})
	wantRows(r.t, r.query, got, want)
}

func TestATestOfATextIsNotRememberedForTheNextTextOfItsSymbol(t *testing.T) {
	r := newRig(t, "Call | dice caller >= 'm' | aggregate count()", false)
	r.advance("+ x x 2024-01-01 1")
	r.sweep()
	r.advance("+ a a 2024-01-01 1")
	r.wantAsFromLog()
}

func TestAFlowKeepsTheSymbolsOfTheMembersThatItHasYetToLeave(t *testing.T) {
	r := newRig(t,
		"Call | by caller | aggregate n = count() | dice n > 0 | dice caller.city < 'm' | aggregate sum(n)", false)
	r.advance("phone 1 Aa", "+ 1 1 2024-01-01 1")
	r.wantAsFromLog()
	r.advance("phone 1 x")
	r.sweep()
	r.advance("phone 2 y", "+ 1 1 2024-01-01 1")
	if _, found := r.cube.dict.Find("Aa"); !found {
		t.Error("the city that the flow has climbed to is freed")
	}
	r.wantAsFromLog()
}
