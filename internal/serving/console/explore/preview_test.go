package explore

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func column(p Part, name string) string {
	var cells []string
	for _, row := range p.Rows {
		cells = append(cells, string(row.Cells[p.index(name)]))
	}
	return strings.Join(cells, " ")
}

func TestAPreviewIsTheTopPartOfOneWindow(t *testing.T) {
	cube := openTestCube(t)
	const hopping = "Call | dice time < '2024-03-01' | by network | window 3d every 1d | aggregate n = count()"
	for _, c := range []struct {
		request      Request
		column, want string
		total        int
	}{
		{Request{Query: "Call", Limit: 2, By: "duration"}, "duration", "32 16", 7},
		{Request{Query: "Call", Limit: 2}, "duration", "null 1", 7},
		{Request{Query: "Call", By: "duration", Ascending: true}, "duration", "1 2 4 8 16 32 null", 7},
		{Request{Query: "Call", Limit: 3, By: "caller"}, "caller", `"007" "7" "3"`, 7},
		{Request{Query: "Call | by Time.weekday | aggregate count()", Limit: 2, By: "weekday"}, "weekday", `"Sun" "Sat"`, 6},
		{Request{Query: hopping}, "window_start", `"2024-02-01T00:00:00+01:00" "2024-02-01T00:00:00+01:00"`, 2},
		{Request{Query: hopping, Window: "2024-02-01T00:00:00+01:00", By: "n"}, "n", "3 1", 2},
		{Request{Query: "Call | window all every 1mo | aggregate n = count()"}, "n", "8", 1},
		{Request{Query: "Call | window 1mo | aggregate n = count()", As: "series", By: "n", Limit: 2}, "n", "3 1", 3},
	} {
		p := must.Value(cube.Preview(t.Context(), c.request))
		if got := column(p.Part, c.column); got != c.want || p.Total != c.total {
			t.Errorf("%+v gives %s of %d rows, want %s of %d", c.request, got, p.Total, c.want, c.total)
		}
	}
}

func TestSeriesAreThoseWithTheHighestPeaks(t *testing.T) {
	const query = "Call | by Phone.id, Time.year | subsets 1 | drilldown network | aggregate n = sum(duration)"
	p := must.Value(openTestCube(t).Preview(t.Context(), Request{Query: query, As: "series", By: "n"}))
	lowest := 1 << 30
	for _, cell := range strings.Fields(column(p.Part, "n")) {
		var n int
		must.Value(fmt.Sscan(cell, &n))
		lowest = min(lowest, n)
	}
	if len(p.Rows) != maxSeries || p.Total <= maxSeries || lowest != 4 {
		t.Errorf("%d of %d rows: %s", len(p.Rows), p.Total, column(p.Part, "n"))
	}
}

func TestGraphs(t *testing.T) {
	cube := openTestCube(t)
	for query, want := range map[string]string{
		"Call | dice duration in (4, 16) | by Phone.id | aggregate count()":         "[2]>[3 007] [007]>[2 1 7]",
		"Call | dice duration = 4 | undirected":                                     "[]>[2 3 007]",
		"Call | dice duration < 9 | measure d = degree() | dice d > 1":              "[1]>[2] [2]>[3] [3]>[1] [1]>[3]",
		"Visit | dice time < '2024-01-02' | undirected | aggregate count()":         "[]>[1 1]",
		"Call | by Phone.country, Time.day | dice duration < 3 | aggregate count()": "[CL]>[CL]",
	} {
		p := must.Value(cube.Preview(t.Context(), Request{Query: query, As: "graph"}))
		names := func(places []int) (values []string) {
			for _, at := range places {
				values = append(values, p.Graph.Nodes[at].Values...)
			}
			return values
		}
		edges := strings.Count(want, ">")
		for _, edge := range p.Graph.Edges {
			if text := fmt.Sprint(names(edge.From), ">", names(edge.To)); strings.Contains(want, text) {
				edges--
			}
		}
		if edges != 0 {
			t.Errorf("%s gives %+v, want %s", query, p.Graph, want)
		}
	}
}

func TestOnlyClearCommunitiesAreShown(t *testing.T) {
	for bridge, want := range map[int64]string{1: "0 0 2 2", 8: "0 0 0 0"} {
		part := &Part{Rows: []Row{{Copies: 8}, {Copies: bridge}, {Copies: 8}}}
		g := &Graph{Nodes: make([]GraphNode, 4)}
		for i := range part.Rows {
			g.Edges = append(g.Edges, GraphEdge{To: []int{i, i + 1}, Rows: []int{i}})
		}
		must.Value(0, g.findCommunities(t.Context(), part, ""))
		got := fmt.Sprint(g.Nodes[0].Community, g.Nodes[1].Community, g.Nodes[2].Community, g.Nodes[3].Community)
		if got != want {
			t.Errorf("two pairs with a bridge of %d fall into %s, want %s", bridge, got, want)
		}
	}
}

func TestOnlyCountsAndSumsAreAdditive(t *testing.T) {
	shape := must.Value(
		ShapeOf(openTestCube(t).Catalog,
			"cities | across (Call | aggregate sum(duration), count = max(duration)) | derive share = calls / count"),
	)
	got := fmt.Sprint(namesOf(shape.where(func(c Column) bool { return c.Additive })))
	if got != "[calls sum_duration]" {
		t.Errorf("got %s", got)
	}
}

func TestRequestsThatDoNotFitAreRefused(t *testing.T) {
	cube := openTestCube(t)
	for _, request := range []Request{{Query: "Call", Limit: maxRows + 1}, {Query: "Call", Limit: -1}, {Query: "Call", By: "x"}, {Query: "Call", As: "pie"}} {
		if _, err := cube.Preview(t.Context(), request); !errors.Is(err, ErrRequest) {
			t.Errorf("%+v gives %v", request, err)
		}
	}
}
