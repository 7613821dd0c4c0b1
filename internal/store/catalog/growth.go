package catalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
)

// added lists the columns that a source has gained, if that is all that keeps its records from serving.
// Where it has lost one as well, that is more likely a field that was renamed.
func (stored Stored) added(schema *graphoid.Schema, s Source) (columns []string) {
	if len(stored.Layouts) == 0 || stored.readingConflict(schema, s) != "" {
		return nil
	}
	last, now := stored.Layouts[len(stored.Layouts)-1], columnsOf(schema.Edge(s.Into), s)
	for _, column := range last.Columns {
		if !slices.Contains(now, column) {
			return nil
		}
	}
	for _, column := range now {
		if slices.Contains(last.Columns, column) {
			continue
		}
		// A field that was dropped cannot come back, since the oldest edges would have it and later ones not.
		once := func(l layout) bool { return l.placeOf(column) >= 0 || l.placeOf("list "+column) >= 0 }
		if slices.ContainsFunc(stored.Layouts, once) {
			return nil
		}
		columns = append(columns, column)
	}
	return columns
}

// grows reports whether a source's stored edges go on with its new columns missing. A file that is
// there is rather read again, which gives their values, unless views would lose what the log has let go.
func (b *Binding) grows(stored *Stored, d Source, held Holdings) bool {
	columns := stored.added(b.schema, d)
	switch {
	case columns == nil, d.Gone && !held.Finished:
		return false
	case d.Content != "" && (d.Content != stored.Content || !held.Cut):
		return false
	}
	b.Notices = append(b.Notices, fmt.Sprintf(
		"%s has gained the %s: missing in the edges that are already stored from %s",
		d.Into, strings.Join(columns, ", the "), d.Name))
	return true
}

// stage says how many layouts each source had, by its ID.
type stage map[uint32]int

func (c *Catalog) stage() stage {
	now := stage{}
	for _, stored := range c.Sources {
		if len(stored.Layouts) > 0 {
			now[stored.ID] = len(stored.Layouts)
		}
	}
	return now
}

// noteStage keeps the stage before this binding, if a source has left it.
func (b *Binding) noteStage(before stage) {
	hasLeft := func(s Bound) bool { return before[s.ID] > 0 && len(s.Layouts) > before[s.ID] }
	if slices.ContainsFunc(b.Sources, hasLeft) {
		b.Catalog.Stages = append(b.Catalog.Stages, before)
	}
}

// Former returns the binding as it was before each change of columns, as far as today's schema still has them all.
// Only their Schema and Provenance serve.
func (b *Binding) Former() (former []*Binding) {
	for _, then := range b.Catalog.Stages {
		schema := *b.schema
		schema.Edges = slices.Clone(schema.Edges)
		was := &Binding{Catalog: b.Catalog, Sources: slices.Clone(b.Sources), schema: &schema}
		for i, edge := range schema.Edges {
			schema.Edges[i] = was.takeBack(edge, then)
		}
		former = append(former, was)
	}
	return former
}

// Schema is the one that the sources are bound to.
func (b *Binding) Schema() *graphoid.Schema { return b.schema }

// takeBack puts the sources of an edge type back to a stage, and returns the type as it was then.
// If no part of today's type gives their columns, it changes nothing.
func (b *Binding) takeBack(edge *graphoid.EdgeType, then stage) *graphoid.EdgeType {
	sources, was := slices.Clone(b.Sources), edge
	for i, s := range sources {
		count := then[s.ID]
		if s.Edge != edge || count == 0 || count > len(s.Layouts) {
			continue
		}
		held := s.Layouts[count-1].Columns
		if was == edge {
			was = narrow(edge, s.declared, held)
		}
		if !slices.Equal(columnsOf(was, s.declared), held) {
			return edge
		}
		sources[i].Layouts = s.Layouts[:count]
	}
	b.Sources = sources
	return was
}

// narrow returns an edge type with only the given columns, in their order.
func narrow(edge *graphoid.EdgeType, s Source, columns []string) *graphoid.EdgeType {
	narrowed, all := *edge, columnsOf(edge, s)
	narrowed.Roles, narrowed.Labels, narrowed.Measures = nil, nil, nil
	for _, column := range columns {
		switch at := slices.Index(all, column); {
		case at < 0:
		case at < len(edge.Roles):
			narrowed.Roles = append(narrowed.Roles, edge.Roles[at])
		case at < edge.TimeColumn():
			narrowed.Labels = append(narrowed.Labels, edge.Labels[at-edge.LabelColumn(0)])
		case at > edge.EndColumn():
			narrowed.Measures = append(narrowed.Measures, edge.Measures[at-edge.MeasureColumn(0)])
		}
	}
	return &narrowed
}
