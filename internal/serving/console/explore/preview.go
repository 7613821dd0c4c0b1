package explore

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/views"
)

const (
	defaultRows, maxRows = 200, 10_000
	maxPreviewBytes      = 16 << 20
)

// Cube is what a preview is taken of.
type Cube struct {
	Catalog views.Catalog
	Query   func(ctx context.Context, query string) (*graphoid.Result, []incremental.Reading, error)
}

// Request asks for the top part of a query's answer.
type Request struct {
	Query string `json:"query"`
	// As is "rows" or empty for the rows of one window, "graph" for those and the graph that they make,
	// or "series" for a few keys over time.
	As    string `json:"as,omitempty"`
	Limit int    `json:"limit,omitempty"`
	// By names the column whose greatest values are kept. Without one, the first rows are.
	By        string `json:"by,omitempty"`
	Ascending bool   `json:"ascending,omitempty"`
	// Window is the end of the window to show. Without one, it is the current window.
	Window string `json:"window,omitempty"`
}

// Part is some of the rows of a query.
type Part struct {
	Query string `json:"query"`
	Shape
	Rows []Row `json:"rows"`
	// Total counts the rows that these were chosen from.
	Total int `json:"total"`
}

// Row is a row's cells, and how often it occurs.
type Row struct {
	Cells  []json.RawMessage `json:"cells"`
	Copies int64             `json:"copies"`
}

// Preview is the answer to a [Request].
type Preview struct {
	Part
	Epoch         uint64                `json:"epoch"`
	Read          []incremental.Reading `json:"read"`
	Warnings      []string              `json:"warnings,omitempty"`
	ClosedThrough string                `json:"closed_through,omitempty"`
	// Windows lists the latest windows that have rows, and Window is the end of the one that is shown.
	Windows []Window `json:"windows,omitempty"`
	Window  string   `json:"window,omitempty"`
	Graph   *Graph   `json:"graph,omitempty"`
}

// Preview runs a query. However large the answer is, it keeps only the part that was asked for.
func (c Cube) Preview(ctx context.Context, request Request) (*Preview, error) {
	shape, err := ShapeOf(c.Catalog, request.Query)
	if err != nil {
		return nil, err
	}
	request.Limit = cmp.Or(request.Limit, defaultRows)
	if err := request.check(shape); err != nil {
		return nil, err
	}
	result, read, err := c.run(ctx, request.Query, shape)
	if err != nil {
		return nil, err
	}
	p := &Preview{
		Part:          Part{Query: request.Query, Shape: shape},
		Epoch:         result.Epoch,
		Read:          read,
		Warnings:      result.Warnings,
		ClosedThrough: result.ClosedThrough,
	}
	if request.As == "series" {
		return p, p.takeSeries(ctx, result, request)
	}
	p.Windows, err = windowsOf(ctx, result, shape)
	if err != nil {
		return nil, err
	}
	if len(p.Windows) > 0 {
		p.Window = cmp.Or(request.Window, current(p.Windows))
		p.Windows = p.Windows[max(len(p.Windows)-maxWindows, 0):]
	}
	if err := p.take(ctx, result, request, inWindow(shape, p.Window)); err != nil {
		return nil, err
	}
	if request.As == "graph" {
		err = c.draw(ctx, p, request)
	}
	return p, err
}

func (r Request) check(shape Shape) error {
	switch {
	case r.Limit < 0 || r.Limit > maxRows:
		return fmt.Errorf("%w: the limit is %d; ask for 1 to %d rows", ErrRequest, r.Limit, maxRows)
	case r.By != "" && shape.index(r.By) < 0:
		return fmt.Errorf("%w: it has no column %.80q to order by; name one of its columns", ErrRequest, r.By)
	case r.As != "" && r.As != "rows" && r.As != "graph" && r.As != "series":
		return fmt.Errorf("%w: unknown form %.80q; the forms are rows, graph and series", ErrRequest, r.As)
	}
	return nil
}

func (c Cube) run(ctx context.Context, query string, shape Shape) (*graphoid.Result, []incremental.Reading, error) {
	result, read, err := c.Query(ctx, query)
	if err == nil && len(result.Columns) != len(shape.Columns) {
		err = fmt.Errorf("%w: its view has just been replaced; ask again", ErrRequest)
	}
	return result, read, err
}

// each visits the rows of a result until the context ends.
func each(ctx context.Context, result *graphoid.Result, visit func(graphoid.Row)) error {
	const rowsBetweenLooks = 4096
	seen := 0
	for row := range result.Rows {
		seen++
		if seen%rowsBetweenLooks == 0 && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		visit(row)
	}
	if result.Err != nil {
		return result.Err()
	}
	return nil
}
