package explore

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/scenario"
)

func TestEachCellDrillsThroughToTheRecordsThatItCounts(t *testing.T) {
	cube := openTestCube(t)
	for _, query := range []string{
		"cities",
		"Call | aggregate calls = count()",
		"Call | by Phone.id, network | aggregate calls = count()",
		"Call | by caller.operator, callees.country, Time.week | aggregate calls = count()",
		"Call | by Phone.city, Phone.country, Time.weekday, Time.hour_of_day | aggregate calls = count()",
		"Call | by Time.year, Time.hour | aggregate calls = count()",
		"Call | by time | aggregate calls = count()",
		"Call | by Phone.city | undirected | aggregate calls = count()",
		"Call | by Phone.city | subsets 2 | window 1mo | aggregate calls = count()",
		"Call | by caller.city | window 3d every 1d | aggregate calls = count()",
		"Call | by caller.city | window all every 1mo | aggregate calls = count() | top 2 by calls",
		"Call | derive band = bin(duration, 5), area = prefix(Phone.city, 1) | by band, caller.area | aggregate calls = count()",
		"cities | dice calls > 0 | rollup Phone.country | sort by calls",
		"Visit | by Phone.id, Shop.chain | undirected | aggregate calls = count()",
		"Call, Visit | by Phone.country, Shop.chain | aggregate calls = count()",
		"Phone | by Phone.operator | aggregate calls = count()",
	} {
		for _, row := range rowsOf(t, cube, query) {
			selection := Selection{Query: query, Cells: row}
			move := findMove(t, cube, selection, "drillthrough", "")
			got := fmt.Sprint(len(rowsOf(t, cube, move.Query)))
			if got != string(row["calls"]) || move.Note != "" && !strings.Contains(query, "city, Phone.country") {
				t.Errorf("%s\ngives %s records for a cell of %s; %s", move.Query, got, row["calls"], move.Note)
			}
			if len(row) > 1 && row["window_end"] == nil {
				kept := rowsOf(t, cube, findMove(t, cube, selection, "dice", "Keep only this").Query)
				rest := rowsOf(t, cube, findMove(t, cube, selection, "dice", "Leave this out").Query)
				if fmt.Sprint(kept) != fmt.Sprint([]map[string]json.RawMessage{row}) || len(rest) != len(rowsOf(t, cube, query))-1 {
					t.Errorf("%s: dicing by %s keeps %s and leaves %s", query, row, kept, rest)
				}
			}
		}
	}
}

func TestCellsOfRandomCubesDrillThrough(t *testing.T) {
	checked := 0
	for seed := range uint64(10) {
		s, random := scenario.New(seed, scenario.Algebra|scenario.History), rand.New(rand.NewPCG(seed, 1))
		cube := openCube(t, must.Value(s.WriteFiles(t.TempDir())))
		for range 12 {
			query := s.RandomQuery(random)
			if !strings.Contains(query, "count()") {
				continue
			}
			steps, rows := split(query), rowsOf(t, cube, query)
			if len(rows) == 0 {
				continue
			}
			row := rows[random.IntN(len(rows))]
			for _, move := range must.Value(Moves(cube.Catalog, Selection{Query: query, Cells: row})) {
				name := countOf(steps[steps.last("aggregate")])
				if move.Step != "drillthrough" || move.Note != "" || row[name] == nil {
					continue
				}
				records := len(rowsOf(t, cube, move.Query))
				if checked++; fmt.Sprint(records) != string(row[name]) {
					t.Errorf("seed %d: %s\ngives %d records for a cell of %s", seed, move.Query, records, row[name])
				}
			}
		}
	}
	if checked < 10 {
		t.Errorf("only %d cells were checked", checked)
	}
}

// countOf names a step's count of rows, if it has one.
func countOf(step string) string {
	before, _, found := strings.Cut(step, "count()")
	if words := strings.Fields(before); found && words[len(words)-1] == "=" {
		return words[len(words)-2]
	} else if found {
		return "count"
	}
	return ""
}

func TestMovesWriteWhatAPersonWould(t *testing.T) {
	cube := openTestCube(t)
	odd := []SidedNode{{Node: city(oddCity)}}
	february := map[string]json.RawMessage{"window_end": json.RawMessage(`"2024-03-01T00:00:00+01:00"`)}
	const rank = "measure rank = pagerank(weight = count())"
	for _, c := range []struct {
		selection         Selection
		step, label, want string
	}{
		{Selection{Query: "cities"}, "rollup", "Phone.country", "cities | rollup Phone.country"},
		{Selection{Query: "cities"}, "slice", "callees", "cities | slice callees"},
		{Selection{Query: "cities"}, "drilldown", "Time.day", "cities | drilldown Time.day"},
		{Selection{Query: "cities | drilldown Phone.id"}, "rollup", "Phone.city", "cities"},
		{Selection{Query: "cities | top 3 by calls"}, "drilldown", "network",
			"Call | by Phone.city | aggregate calls = count(), mean = avg(duration) | drilldown network | top 3 by calls"},
		{Selection{Query: "ranks"}, "rollup", "Phone.country", "Call | by Phone.city | window 1mo | rollup Phone.country | " + rank},
		{Selection{Query: "ranks | drilldown Phone.id"}, "rollup", "Phone.city", "Call | by Phone.city | window 1mo | " + rank},
		{Selection{Query: "Call | measure degree()"}, "rollup", "Phone.city", "Call | by caller, callees | rollup Phone.city | measure degree()"},
		{Selection{Query: "cities", Nodes: odd}, "drilldown", "Phone.id", "cities | dice any Phone.city = 'O''Higgins | by (x' | drilldown Phone.id"},
		{Selection{Query: "cities", Nodes: []SidedNode{{city("Vigo"), fromRole}, {city("(unknown)"), toRole}}}, "drillthrough", "",
			"cities | dice any caller.city = 'Vigo' and any callees.city = '(unknown)' | drillthrough"},
		{Selection{Query: "ranks", Nodes: odd}, "dice", "Leave this out",
			"Call | by Phone.city | window 1mo | dice not any Phone.city = 'O''Higgins | by (x' | " + rank},
		{Selection{Query: "ranks", Nodes: []SidedNode{{Node: city("Vigo")}}, Cells: february}, "drillthrough", "",
			"Call | by Phone.city | window 1mo | dice any Phone.city = 'Vigo' and window_end = '2024-03-01T00:00:00+01:00' | aggregate count() | drillthrough"},
	} {
		if got := findMove(t, cube, c.selection, c.step, c.label).Query; got != c.want {
			t.Errorf("%s %s from %s:\n got %s\nwant %s", c.step, c.label, c.selection.Query, got, c.want)
		}
	}
}

func TestLevelsThatCannotBeToldApartAreOwnedUpTo(t *testing.T) {
	selection := Selection{
		Query: "Call | by callees.city, callees.operator | aggregate count()",
		Cells: map[string]json.RawMessage{
			"callees": json.RawMessage(`[{"city":"Vigo","operator":"Blue"},{"city":"Lugo","operator":"Red"}]`),
		},
	}
	if move := findMove(t, openTestCube(t), selection, "drillthrough", ""); move.Note != looseNote {
		t.Errorf("got %+v", move)
	}
}

func TestSelectionsThatDoNotFitAreRefused(t *testing.T) {
	cube := openTestCube(t)
	for _, selection := range []Selection{
		{Query: "cities", Cells: map[string]json.RawMessage{"nothing": json.RawMessage(`1`)}},
		{Query: "cities", Nodes: []SidedNode{{}}},
		{Query: "cities", Nodes: []SidedNode{{Node: Node{NodeType: city("").NodeType}}}},
	} {
		if _, err := Moves(cube.Catalog, selection); !errors.Is(err, ErrRequest) {
			t.Errorf("%+v gives %v", selection, err)
		}
	}
}

func FuzzMoves(f *testing.F) {
	cube := openTestCube(f)
	f.Add("cities", "callees", `["Vigo",{"city":"'"}]`)
	f.Add("Visit | undirected | aggregate count()", "nodes", `["Shop:1",null]`)
	f.Add("Call | match (a)-[:Call|Call]->(b {city: '|'})", "b", `"7"`)
	f.Fuzz(func(t *testing.T, query, column, cell string) {
		moves, _ := Moves(cube.Catalog,
			Selection{Query: query, Cells: map[string]json.RawMessage{column: json.RawMessage(cell)}})
		for _, move := range moves {
			if _, err := ShapeOf(cube.Catalog, split(move.Query).expanded(cube.Catalog).String()); err != nil {
				t.Errorf("%s does not survive being split: %v", move.Query, err)
			}
		}
	})
}
