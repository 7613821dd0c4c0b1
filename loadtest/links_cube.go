package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/topology"
	"github.com/graphcube/graphcube/views"
)

// linkCube has one view, and neither a broker nor a store.
type linkCube struct {
	cube    *incremental.Cube
	view    *incremental.View
	catalog views.Catalog
	log     *linkLog
	// The bytes are those that the load has left on the heap.
	cuboidBytes, flowBytes int
}

// linkLog gives the links that hold, whatever is asked. That is right for a query from scratch.
type linkLog struct {
	edge *graphoid.EdgeType
	dict *graphoid.Dictionary
	held []topology.Link
}

func (l *linkLog) Scan(_ context.Context, _ incremental.Selection, yield func(*graphoid.Batch) error) error {
	for links := range slices.Chunk(l.held, 4096) {
		if err := yield(l.batchOf(links, 1)); err != nil {
			return err
		}
	}
	return nil
}

func (l *linkLog) batchOf(links []topology.Link, weight int64) *graphoid.Batch {
	b := l.edge.NewBatch()
	for _, link := range links {
		for role, node := range []uint32{link.From, link.To} {
			b.Columns[role].Symbols = append(b.Columns[role].Symbols, l.dict.Intern(strconv.Itoa(int(node))))
			b.Columns[role].EndSet()
		}
		for _, column := range []int{l.edge.TimeColumn(), l.edge.EndColumn()} {
			b.Columns[column].Instants = append(b.Columns[column].Instants, graphoid.NoTime)
		}
		b.Weights = append(b.Weights, weight)
		b.Len++
	}
	return b
}

func newLinkCube(ctx context.Context, query string) (*linkCube, error) {
	file, err := config.Parse([]byte(topographCube), "cube.yaml")
	if err != nil {
		return nil, err
	}
	schema := file.Schema
	c := &linkCube{
		catalog: views.Catalog{Schema: schema, Views: map[string]string{"v": query}},
		log:     &linkLog{edge: schema.Edge("Follows"), dict: graphoid.NewDictionary()},
	}
	compiled, err := c.catalog.Compile(query, nil)
	if err != nil {
		return nil, err
	}
	c.cube = incremental.NewCube(ctx, schema, c.log.dict, c.log, 0, incremental.NoMembers(schema))
	c.view = c.cube.NewView("v", compiled)
	return c, c.cube.Attach(ctx, c.view, graphoid.NoTime)
}

func (c *linkCube) advance(links []topology.Link, weight int64) error {
	last, members := c.cube.Head()
	epoch := incremental.Epoch{Number: last + 1, Members: members}
	edges := []incremental.Edges{{Type: "Follows", Batch: c.log.batchOf(links, weight)}}
	if weight > 0 {
		epoch.Added = edges
	} else {
		epoch.Revised = edges
	}
	return c.cube.Advance(epoch)
}

func (c *linkCube) load(ctx context.Context, links []topology.Link) error {
	for some := range slices.Chunk(links, 4096) {
		if err := c.advance(some, 1); err != nil {
			return err
		}
	}
	c.cuboidBytes = c.view.Stats().Bytes
	before := heapBytes()
	_, err := c.view.Snapshot(ctx)
	c.flowBytes = heapBytes() - before
	return err
}

func (c *linkCube) changeEach(ctx context.Context, links []topology.Link, weight int64) error {
	for link := range slices.Chunk(links, 1) {
		if err := c.advance(link, weight); err != nil {
			return err
		}
		changes, err := c.view.Changes(ctx)
		if err != nil {
			return err
		}
		for range changes.Rows { //nolint:revive // Rows are written out as they are read.
		}
	}
	return nil
}

// check holds the view to its query from scratch, and returns its count.
func (c *linkCube) check(ctx context.Context, view linkView) (count string, _ error) {
	live, err := c.ask(ctx, "v", false)
	if err != nil {
		return "", err
	}
	fromScratch, err := c.ask(ctx, "v", true)
	switch {
	case err != nil:
		return "", err
	case !slices.Equal(live, fromScratch):
		return "", fmt.Errorf("the view's %d rows differ from the %d of its query", len(live), len(fromScratch))
	case view.count == "":
		return "", nil
	}
	counted, err := c.ask(ctx, view.count, false)
	if err != nil {
		return "", err
	}
	return counted[0], nil
}

func (c *linkCube) ask(ctx context.Context, query string, fromLog bool) (rows []string, _ error) {
	result, _, err := c.cube.Query(ctx, c.catalog, query, incremental.QueryOptions{FromLog: fromLog})
	if err != nil {
		return nil, err
	}
	for row := range result.Rows {
		line := ""
		for _, cell := range row.Cells {
			line += " " + string(cell)
		}
		rows = append(rows, line[1:])
	}
	return rows, nil
}
