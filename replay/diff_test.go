package replay

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// table makes a result whose columns in capitals are keys. A row that is listed again gains a copy.
func table(header string, lines ...string) *graphoid.Result {
	result := &graphoid.Result{Unmerged: header == strings.ToUpper(header)}
	for name := range strings.FieldsSeq(header) {
		result.Columns = append(result.Columns, graphoid.Column{Name: name, Key: name == strings.ToUpper(name)})
	}
	var rows []graphoid.Row
	for i, line := range lines {
		if result.Unmerged && i > 0 && line == lines[i-1] {
			rows[len(rows)-1].Copies++
			continue
		}
		row := graphoid.Row{Copies: 1}
		for value := range strings.FieldsSeq(line) {
			row.Cells = append(row.Cells, json.RawMessage(value))
		}
		rows = append(rows, row)
	}
	result.Len, result.Rows = len(rows), slices.Values(rows)
	return result
}

func TestDiff(t *testing.T) {
	for _, c := range []struct {
		before, after  *graphoid.Result
		want, unshared []string
	}{
		{before: table("A n", "1 2"), after: table("n A", "2 1")},
		{table("A n m old", "1 2 3 0", "2 5 null 0", "3 1 1 0"), table("A m n new", "1 3 2 0", "2 4 5 0", "4 null 7 0"), []string{
			`changed {"A":2} m null 4`, `added {"A":4} n null 7`, `added {"A":4} m null null`, `removed {"A":3} n 1 null`, `removed {"A":3} m 1 null`,
		}, []string{"old", "new"}},
		{before: table("A B", "1 23", "1 23", "5 5"), after: table("A B", "1 23", "12 3"), want: []string{
			`changed {"A":1,"B":23} copies 2 1`, `added {"A":12,"B":3} copies null 1`, `removed {"A":5,"B":5} copies 1 null`,
		}},
		{before: table("n", "1"), after: table("n", "2"), want: []string{`changed {} n 1 2`}},
		{before: table("A n", "1 2", "1 2"), after: table("A n", "1 2"), want: []string{`removed {"A":1} n 2 null`}},
	} {
		var got []string
		unshared := must.Get(Diff(c.before, c.after, func(d Difference) error {
			got = append(got, describe(d))
			return nil
		}))(t)
		wantLines(t, got, c.want...)
		wantLines(t, unshared, c.unshared...)
	}
	if _, err := Diff(table("A n"), table("B n"), nil); !errors.Is(err, ErrUnlike) {
		t.Errorf("other keys give %v", err)
	}
}
