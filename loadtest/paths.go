package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/topology"
)

type pathsCommand struct {
	Python string `default:"python3" help:"A Python with the packages of loadtest/peers/requirements.txt."`
	Runs   int    `default:"5" help:"How many times to run each query. The median counts."`
}

const (
	allPairs      = "Call | undirected | paths"
	pairsByLength = allPairs + " | by hops | aggregate count()"
)

func (cmd pathsCommand) Run(ctx context.Context) error {
	return inTempDir(func(dir string) error {
		cube, err := writePaperData(dir)
		if err != nil {
			return err
		}
		cube.Views, cube.Limits.QueryMemoryBytes, cube.Limits.QueryTime = nil, 16<<30, time.Hour
		return withEngine(ctx, cube, func(e *engine.Engine) error {
			if err := cmd.besideIgraph(ctx, e); err != nil {
				return err
			}
			return cmd.listed(ctx, e)
		})
	})
}

// eachRow runs a query, and hands over each row as a JSON object.
func eachRow[Row any](ctx context.Context, e *engine.Engine, query string, use func(Row)) error {
	answer, err := e.Query(ctx, query, false)
	if err != nil {
		return err
	}
	for row := range answer.Rows {
		object := []byte("{")
		for i, cell := range row.Cells {
			object = fmt.Appendf(object, "%q:%s,", answer.Columns[i].Name, cell)
		}
		var decoded Row
		if err := json.Unmarshal(append(object[:len(object)-1], '}'), &decoded); err != nil {
			return err
		}
		use(decoded)
	}
	return nil
}

// besideIgraph times our whole query from the log, and igraph's search alone, on a graph that it has already built.
func (cmd pathsCommand) besideIgraph(ctx context.Context, e *engine.Engine) error {
	g, numbers := testGraph{}, map[string]uint32{}
	err := eachRow(ctx, e, "Call | subsets 2 | aggregate count()", func(row struct{ Nodes [2]string }) {
		for _, node := range row.Nodes {
			if _, known := numbers[node]; !known {
				numbers[node] = uint32(len(numbers))
			}
		}
		a, b := numbers[row.Nodes[0]], numbers[row.Nodes[1]]
		g.links = append(g.links, topology.Link{From: a, To: b}, topology.Link{From: b, To: a})
	})
	if err != nil {
		return err
	}
	g.nodes = len(numbers)
	g.spreadSources(g.nodes)
	peers, err := graphsCommand{Python: cmd.Python, Peers: []string{"igraph"}, Runs: 1}.runPeers(ctx, g, []string{"hops"})
	if err != nil {
		return err
	}
	nearness := 0.0
	err = eachRow(ctx, e, pairsByLength, func(row struct {
		Hops  string
		Count float64
	}) {
		length, _ := strconv.ParseFloat(row.Hops, 64) // A wrong one shows in the comparison.
		nearness += row.Count / length
	})
	if err != nil {
		return err
	}
	const summary = allPairs + " | aggregate count(), avg(hops), max(hops)"
	_, ours, err := paperCommand{Runs: cmd.Runs}.measure(ctx, e, summary, true, io.Discard)
	fmt.Printf("query 4, aggregated, over %d nodes and %d links: %.0f ms from the log\n",
		g.nodes, len(g.links), millis(ours))
	for _, theirs := range peers["hops"] {
		sum := 0.0
		for _, value := range theirs.values {
			sum += value
		}
		if math.Abs(sum-nearness) > 1e-9*sum {
			return fmt.Errorf("the sum of 1/hops is %v, and in igraph %v", nearness, sum)
		}
		fmt.Printf("  igraph, %s: %.0f ms, %.1f times as long, with the same sum of 1/hops\n",
			theirs.way, millis(theirs.took), float64(theirs.took)/float64(ours))
	}
	return err
}

func (cmd pathsCommand) listed(ctx context.Context, e *engine.Engine) error {
	var operators, cities []string
	err := eachRow(ctx, e, "Phone | by Phone.operator | aggregate count() | top 2 by count",
		func(row struct{ Phone string }) { operators = append(operators, row.Phone) })
	if err == nil {
		err = eachRow(ctx, e, "Phone | by Phone.city | aggregate count() | top 2 by count",
			func(row struct{ Phone string }) { cities = append(cities, row.Phone) })
	}
	if err != nil {
		return err
	}
	for i, query := range []string{
		allPairs,
		fmt.Sprintf("%s from Phone.operator = '%s' to Phone.operator = '%s'", allPairs, operators[0], operators[1]),
		fmt.Sprintf("%s from Phone.city = '%s' to Phone.city = '%s'", allPairs, cities[0], cities[1]),
		fmt.Sprintf("%s from Phone.city = '%s'", allPairs, cities[0]),
	} {
		answer, took, err := paperCommand{Runs: min(cmd.Runs, 1+2*i)}.measure(ctx, e, query, true, io.Discard)
		if err != nil {
			return err
		}
		fmt.Printf("query %d, every pair sorted and written as JSON: %d rows in %.2f s\n", 4+i, answer.Len, took.Seconds())
	}
	return nil
}
