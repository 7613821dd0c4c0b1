package cube

import (
	"slices"
	"testing"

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
