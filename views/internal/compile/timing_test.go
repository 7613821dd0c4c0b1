package compile_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/views"
)

const paymentsCube = `dimensions: {Account: {}}
edges: {Pay: {from: {payer: Account}, to: {payee: Account}, time: at}}
sources: [{into: Pay, file: pay.csv}]
`

// openPayments has times a nanosecond apart, before 1970 and at the end of the calendar.
func openPayments(t *testing.T) (views.Catalog, *engine.Files) {
	rows := "payer,payee,at\n"
	for _, minute := range []string{"1969-12-31T23:59", "2024-01-01T10:00", "9999-12-31T23:59"} {
		for _, second := range []string{"00", "00.000000001", "00.5", "01.5", "01.500000001", "30"} {
			rows += "1,2," + minute + ":" + second + "Z\n2,3," + minute + ":" + second + "Z\n"
		}
	}
	dir := t.TempDir()
	must.Do(t, os.WriteFile(filepath.Join(dir, "pay.csv"), []byte(rows), 0o600))
	cube := must.Get(config.Parse([]byte(paymentsCube), filepath.Join(dir, "cube.yaml")))(t)
	files := must.Get(engine.OpenFiles(t.Context(), cube, func(reject graphoid.Reject) { t.Error(reject.Cause) }))(t)
	return views.Catalog{Schema: cube.Schema}, files
}

func searchesInTime(query *plan.Query) bool {
	return slices.ContainsFunc(plan.InOrder(query.Result, nil), func(node plan.Node) bool {
		graph, isGraph := node.(*plan.Graph)
		return isGraph && graph.IsTimed()
	})
}

// A product hides a test from the search, so that it is applied to the rows, as in the first release.
func TestTimesInWhereGoIntoTheSearchAndChangeNothingElse(t *testing.T) {
	catalog, files := openPayments(t)
	for _, test := range []string{
		"where x.time < y.time", "where x.time >= y.time", "where x.time = y.time", "where y.time = x.time + 1.5",
		"where x.time < y.time and y.time - x.time <= 1.5", "where y.time - x.time < 1.5 and x.time - y.time < 0.0000000015",
		"where -x.time > 2 * 0.5 - y.time", "| dice y.time > x_time + 1",
	} {
		asked := "Pay | match (a)-[x]->(b)-[y]->(c) " + test
		hidden := strings.ReplaceAll(asked, "y.time", "y.time * 1")
		pushed, plain := must.Get(catalog.Compile(asked, nil))(t), must.Get(catalog.Compile(hidden, nil))(t)
		if !searchesInTime(pushed) || searchesInTime(plain) {
			t.Errorf("%s: searched in time: %t, and when hidden: %t", test, searchesInTime(pushed), searchesInTime(plain))
		}
		if plan.Signatures(pushed.Cuboids()) != plan.Signatures(plain.Cuboids()) {
			t.Errorf("%s has other cuboids, so a stored view would lose its id", test)
		}
		got := linesOf(t, must.Get(files.Query(t.Context(), asked))(t).Result)
		want := linesOf(t, must.Get(files.Query(t.Context(), hidden))(t).Result)
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s gives\n%s\nwant\n%s", test, strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
	}
}

func TestEdgesWithoutATimeMatchNothingAndWarn(t *testing.T) {
	_, files := openPayments(t)
	for _, step := range []string{"match (a)-[x]->(b) within 1h", "match (a)-[*1..2 in order]->(b)", "paths in order"} {
		result := must.Get(files.Query(t.Context(), "Pay | paths | "+step))(t).Result
		if len(linesOf(t, result)) > 0 || !strings.Contains(strings.Join(result.Warnings, "\n"), "have no time") {
			t.Errorf("%s gives %v, with the warnings %q", step, linesOf(t, result), result.Warnings)
		}
	}
}

func TestAMeasureThatIsGroupedOnIsOrderedAsANumber(t *testing.T) {
	_, files := openPayments(t)
	// The three accounts have null, -1.5 and 2, which as text would come the other way round.
	const grouped = "Pay | measure h = hops(from Account.id = '2') | derive d = 3.5 * h - 1.5 | by d | aggregate count()"
	for later, want := range map[string]string{
		"":                 "-1.5 2 null",
		"| sort by d desc": "2 -1.5 null",
		"| top 1 by d":     "2",
		"| top 2 by d asc": "-1.5 2",
		"| top 1 by d | by d | aggregate count()": "2",
	} {
		var got []string
		for _, line := range linesOf(t, must.Get(files.Query(t.Context(), grouped+later))(t).Result) {
			got = append(got, strings.TrimSuffix(strings.TrimPrefix(line, `{"d":`), `,"count":1}`))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q gives %v, want %s", later, got, want)
		}
	}
}

func TestATimingOfOneEdgeWarns(t *testing.T) {
	catalog, _ := openPayments(t)
	for pattern, warnings := range map[string]int{"(a)-[x]->(b)-->(c)": 1, "(a)-[x]->(b)-[y]->(c)": 0} {
		query := must.Get(catalog.Compile("Pay | match "+pattern+" in order", nil))(t)
		if len(query.Warnings) != warnings {
			t.Errorf("%s has the warnings %q, want %d", pattern, query.Warnings, warnings)
		}
	}
}
