// Package views is the query language: it parses a query, checks it against a schema,
// and plans it, over the records or over the cuboids that registered views hold.
package views

import (
	"maps"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
)

// Catalog holds what a query can name.
type Catalog struct {
	Schema *graphoid.Schema
	// Views maps each view's name to its query.
	Views map[string]string
}

// Compile plans a query. With a nil lattice, the plan reads only records.
// A fault in the query is an [*Error].
func (c Catalog) Compile(query string, lattice *Lattice) (compiled *plan.Query, err error) {
	err = caught(func() { compiled = c.planWithFallback(query, lattice) })
	return compiled, err
}

// expand puts the steps of each view in place of its name.
func (c Catalog) expand(query *pipeline, within []string, size *querySize) *pipeline {
	for _, s := range query.steps {
		if size.add(s); s.other != nil {
			s.other = c.expand(s.other, within, size)
		}
	}
	for _, source := range query.sources {
		if c.Schema.Edge(source.text) != nil {
			continue
		}
		text, isView := c.Views[source.text]
		switch {
		case !isView && c.Schema.Dimension(source.text) == nil:
			source.fail("unknown source %v; %s", source, suggest.Remedy(source.text, "edge types, dimensions and views", c.sourceNames()))
		case len(query.sources) > 1:
			source.fail("only edge types can be listed together, and %v is not one; join it with across (...)", source)
		case slices.Contains(within, source.text):
			source.fail("the view %v is built on itself (%s); start it from an edge type", source, strings.Join(append(within, source.text), ", "))
		case isView:
			view := c.expand(parse(text), append(slices.Clone(within), source.text), size)
			return &pipeline{view.sources, append(view.steps, query.steps...)}
		}
	}
	return query
}

func (c Catalog) sourceNames() []string {
	var names []string
	for _, edge := range c.Schema.Edges {
		names = append(names, edge.Name)
	}
	for _, dimension := range c.Schema.Dimensions {
		names = append(names, dimension.Name)
	}
	return append(names, slices.Sorted(maps.Keys(c.Views))...)
}
