package expr

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// atNamedEdges returns the rows as a term sees them: each node at the time of the edge that the term names.
// A comparison or a calculation decides as a whole. An or decides for its parts that name no edge.
// The parts of an and stand alone, as they do in two steps.
func (c *Compiler) atNamedEdges(rows *relation.Rows, t *syntax.Term) *relation.Rows {
	if c.Names.EdgeAliases == nil || rows.VersionsChosen || t.IsOperation("and", "not") {
		return rows
	}
	named := c.edgesNamedIn(t)
	seen := *rows
	seen.VersionsChosen = !t.IsOperation("or")
	choose := func(fields []relation.Field) []relation.Field {
		fields = slices.Clone(fields)
		for i, f := range fields {
			if f.Edges != nil && !f.HasClimbed() {
				fields[i] = c.atOneOf(&seen, f, named)
			}
		}
		return fields
	}
	seen.Fields = choose(rows.Fields)
	seen.Input = choose(rows.Input)
	return &seen
}

// atOneOf prefers the node's own edges. It leaves the node as it is unless just one edge is in question.
func (c *Compiler) atOneOf(rows *relation.Rows, f relation.Field, named []string) relation.Field {
	among := func(aliases []string) []string {
		isOther := func(alias string) bool { return !slices.Contains(aliases, alias) }
		return slices.DeleteFunc(slices.Clone(named), isOther)
	}
	edges := among(f.Edges.Own)
	if len(edges) == 0 && rows.VersionsChosen {
		edges = among(f.Edges.All)
	}
	if len(edges) != 1 {
		return f
	}
	moment, found := c.Merger.EdgeTime(rows, edges[0])
	if !found {
		return f
	}
	f.Ambiguity = ""
	if slices.Index(f.TimedBy, edges[0]) != 0 {
		f.TimedBy = slices.Concat(edges, f.TimedBy)
		f.ClimbFirstAt(moment)
	}
	return f
}

// edgesNamedIn lists the edges whose columns, such as e_time, a term reads.
func (c *Compiler) edgesNamedIn(t *syntax.Term) (aliases []string) {
	for _, name := range t.Names() {
		longest := ""
		for _, alias := range c.Names.EdgeAliases {
			if strings.HasPrefix(name.Head().Text, alias+"_") && len(alias) > len(longest) {
				longest = alias
			}
		}
		if longest != "" && !slices.Contains(aliases, longest) {
			aliases = append(aliases, longest)
		}
	}
	return aliases
}
