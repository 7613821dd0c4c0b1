package compile

import (
	"maps"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Catalog holds what a query can name.
type Catalog struct {
	Schema *graphoid.Schema
	// Views maps each view's name to its query.
	Views map[string]string
}

// expand puts the steps of each view in place of its name.
func (c Catalog) expand(query *syntax.Pipeline, within []string, size *querySize) *syntax.Pipeline {
	for _, s := range query.Steps {
		size.add(s)
		if s.Other != nil {
			s.Other = c.expand(s.Other, within, size)
		}
	}
	for _, source := range query.Sources {
		if c.Schema.Edge(source.Text) != nil {
			continue
		}
		text, isView := c.Views[source.Text]
		switch {
		case !isView && c.Schema.Dimension(source.Text) == nil:
			source.Fail("unknown source %v; %s",
				source, suggest.Remedy(source.Text, "edge types, dimensions and views", c.sourceNames()))
		case len(query.Sources) > 1:
			source.Fail("only edge types can be listed together, and %v is not one; join it with across (...)", source)
		case slices.Contains(within, source.Text):
			source.Fail("the view %v is built on itself (%s); start it from an edge type",
				source, strings.Join(append(within, source.Text), ", "))
		case isView:
			view := c.expand(state.Parse(text), append(slices.Clone(within), source.Text), size)
			return &syntax.Pipeline{Sources: view.Sources, Steps: append(view.Steps, query.Steps...)}
		}
	}
	return query
}

func (c Catalog) sourceNames() []string {
	names := scope.DeclaredEdgeTypes(c.Schema)
	for _, dimension := range c.Schema.Dimensions {
		names = append(names, dimension.Name)
	}
	return append(names, slices.Sorted(maps.Keys(c.Views))...)
}
