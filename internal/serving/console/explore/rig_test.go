package explore

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/views"
)

const testCube = `
timezone: Europe/Madrid
dimensions:
  Phone: {hierarchies: [[city, country], [operator]]}
  Shop: {hierarchies: [[chain]]}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, labels: {network: text}, measures: [duration]}
  Visit: {from: {guest: Phone}, to: {shops: [Shop]}, time: start}
sources:
  - {into: Phone, file: phones.csv}
  - {into: Shop, file: shops.csv}
  - {into: Call, file: calls.csv}
  - {into: Visit, file: visits.csv}
views:
  cities: Call | by Phone.city | aggregate calls = count(), mean = avg(duration)
  ranks: Call | by Phone.city | window 1mo | measure rank = pagerank(weight = count())
`

// The names are such as break a query that is put together carelessly.
const oddCity, markupCity = "O'Higgins | by (x", "<script>\"a\"\\\n"

func openTestCube(t testing.TB) Cube {
	dir := t.TempDir()
	var phones strings.Builder
	must.Value(0, csv.NewWriter(&phones).WriteAll([][]string{
		{"id", "city", "country", "operator"}, {"1", oddCity, "CL", "Red"}, {"2", oddCity, "CL", "Blue"},
		{"3", markupCity, "CL", "Red"}, {"007", "Vigo", "ES", "Blue"}, {"7", "Vigo", "ES", ""},
	}))
	for name, text := range map[string]string{
		"cube.yaml": testCube, "phones.csv": phones.String(), "shops.csv": "id,chain\n1,Phone:1\n2,North\n",
		"visits.csv": "guest,shops,start\n1,1,2024-01-01\n1,1;2,2024-01-02\n2,,2024-01-02\n,1,2024-01-03\n",
		"calls.csv": "caller,callees,start,network,duration\n1,2,2024-01-30 09:00,4G,1\n1,3,2024-01-31 09:00,4G,2\n2,3;007,2024-01-31 23:30,3G,4\n" +
			"3,1,2024-02-01 10:00,,8\n007,1;2;7,2024-02-02 10:00,4G,16\n7,,2024-03-31 02:30,3G,32\n,9,2024-02-03 10:00,4G,\n1,3,2024-01-31 09:00,4G,2\n",
	} {
		must.Value(0, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return openCube(t, filepath.Join(dir, "cube.yaml"))
}

func openCube(t testing.TB, path string) Cube {
	cube := must.Value(config.Load(path))
	files := must.Value(engine.OpenFiles(t.Context(), cube, func(graphoid.Reject) {}))
	catalog := views.Catalog{Schema: cube.Schema, Views: map[string]string{}}
	for _, view := range cube.Views {
		catalog.Views[view.Name] = view.Query
	}
	return Cube{catalog, func(ctx context.Context, query string) (*graphoid.Result, []incremental.Reading, error) {
		answer, err := files.Query(ctx, query)
		return answer.Result, answer.Readings, err
	}}
}

// rowsOf gives each row of all windows, as often as it occurs.
func rowsOf(t *testing.T, cube Cube, query string) (rows []map[string]json.RawMessage) {
	t.Helper()
	result, _, err := cube.Query(t.Context(), query)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	for row := range result.Rows {
		cells := map[string]json.RawMessage{}
		for i, column := range result.Columns {
			cells[column.Name] = append(json.RawMessage{}, row.Cells[i]...)
		}
		for range row.Copies {
			rows = append(rows, cells)
		}
	}
	return rows
}

func findMove(t *testing.T, cube Cube, selection Selection, step, label string) Move {
	t.Helper()
	moves, err := Moves(cube.Catalog, selection)
	for _, move := range moves {
		if move.Step == step && (label == "" || move.Label == label) {
			return move
		}
	}
	t.Fatalf("no move %s %s from %s %s among %v; error %v", step, label, selection.Query, selection.Cells, moves, err)
	return Move{}
}

func city(name string) Node { return Node{NodeType{"Phone", []string{"city"}}, []string{name}} }
