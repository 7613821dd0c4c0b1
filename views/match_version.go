package views

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/plan"
)

// A node of a match can have several edges, or none with a time. A condition or a calculation that names an edge
// settles which version of the member it reads. Any other read of such a node gets a warning.

// nodeEdges holds the aliases of the named edges with a time, for rows that are still single matches.
type nodeEdges struct {
	// own are those at the node, and all those of its patterns.
	own, all []string
}

func (b *boundPattern) timedEdgesOf(node int) (edges nodeEdges) {
	for _, e := range b.edges {
		if !b.standsForEach(e) || !b.isTimed(e) {
			continue
		}
		edges.all = append(edges.all, e.alias.text)
		if e.from == node || e.to == node {
			edges.own = append(edges.own, e.alias.text)
		}
	}
	return edges
}

// ambiguityOf is the warning for a read of the node's history that names no edge. It is empty if there is no choice.
func (b *boundPattern) ambiguityOf(node int) string {
	alias := b.aliasOf(node).text
	first := b.edgeThatTimes(node)
	if first == nil {
		return b.untimedWarning(node)
	}
	edges := 0
	for _, e := range b.edges {
		if b.isShown(e.part) && (e.from == node || e.to == node) {
			edges++
		}
	}
	if edges == 1 {
		return ""
	}
	return fmt.Sprintf("%s has history and lies between several edges, so it is read at the time of %s, its first "+
		"named one; to choose, name just one edge in the same comparison or calculation, or write that edge first",
		alias, first[0])
}

func (b *boundPattern) untimedWarning(node int) string {
	if b.c.pass.fallback || b.c.records.asof != nil {
		return ""
	}
	remedy := "give it an edge that has a time, before any aggregate, or choose a moment with asof"
	hasTime := func(edge int) bool { return b.edges[edge].most == 0 && b.isTimed(b.edges[edge]) }
	if slices.ContainsFunc(b.edgesAt(b.nodes[node].part, node), hasTime) {
		remedy = "to see it at an edge's time, name that edge, as in -[e]->"
	}
	return untimedWarning(b.aliasOf(node).text, remedy)
}

func untimedWarning(alias, remedy string) string {
	return fmt.Sprintf("%s has history but no named edge with a time, so it is read as it stands last, "+
		"or at the end of the window; %s", alias, remedy)
}

// dependsOnVersion reports whether a level or a measure must be looked up in a member that has history.
func dependsOnVersion(part plan.Part, name string) bool {
	hasHistory := part.Dimension != nil && part.Dimension.ValidFrom != ""
	return hasHistory && !slices.Contains(namesOfLevels(part.Held), name)
}

// warnOfAmbiguity is for a step that reads a level or a measure of a field's members.
func (c *compiler) warnOfAmbiguity(f field, name string) {
	versioned := slices.ContainsFunc(f.parts, func(part plan.Part) bool { return dependsOnVersion(part, name) })
	if versioned && f.ambiguity != "" {
		c.warnOnce(f.ambiguity)
	}
}

// atNamedEdges returns the rows as a term sees them: each node at the time of the edge that the term names.
// A comparison or a calculation decides as a whole. An or decides for its parts that name no edge.
// The parts of an and stand alone, as they do in two steps.
func (c *compiler) atNamedEdges(rows *space, t *term) *space {
	if c.edgeAliases == nil || rows.versionsChosen || t.isOperation("and", "not") {
		return rows
	}
	named := c.edgesNamedIn(t)
	seen := *rows
	seen.versionsChosen = !t.isOperation("or")
	choose := func(fields []field) []field {
		fields = slices.Clone(fields)
		for i, f := range fields {
			if f.edges != nil && !f.hasClimbed() {
				fields[i] = c.atOneOf(&seen, f, named)
			}
		}
		return fields
	}
	seen.fields = choose(rows.fields)
	seen.input = choose(rows.input)
	return &seen
}

// atOneOf prefers the node's own edges. It leaves the node as it is unless just one edge is in question.
func (c *compiler) atOneOf(rows *space, f field, named []string) field {
	among := func(aliases []string) []string {
		isOther := func(alias string) bool { return !slices.Contains(aliases, alias) }
		return slices.DeleteFunc(slices.Clone(named), isOther)
	}
	edges := among(f.edges.own)
	if len(edges) == 0 && rows.versionsChosen {
		edges = among(f.edges.all)
	}
	if len(edges) != 1 {
		return f
	}
	moment, found := c.edgeTime(rows, edges[0])
	if !found {
		return f
	}
	f.ambiguity = ""
	if slices.Index(f.timedBy, edges[0]) != 0 {
		f.timedBy = slices.Concat(edges, f.timedBy)
		f.parts = slices.Clone(f.parts)
		climbFirstAt(f.parts, moment)
	}
	return f
}

// hasClimbed is true once a step has fixed the field's version by showing one of its levels.
func (f field) hasClimbed() bool {
	return slices.ContainsFunc(f.parts, func(part plan.Part) bool {
		isNew := func(level plan.Level) bool { return !slices.ContainsFunc(part.Held, level.Same) }
		return slices.ContainsFunc(part.Levels, isNew)
	})
}

// edgesNamedIn lists the edges whose columns, such as e_time, a term reads.
func (c *compiler) edgesNamedIn(t *term) (aliases []string) {
	t.renamed(func(name *term) *term {
		longest := ""
		for _, alias := range c.edgeAliases {
			if strings.HasPrefix(name.head().text, alias+"_") && len(alias) > len(longest) {
				longest = alias
			}
		}
		if longest != "" && !slices.Contains(aliases, longest) {
			aliases = append(aliases, longest)
		}
		return name
	})
	return aliases
}

func (f field) hasHistory() bool {
	return slices.ContainsFunc(f.parts, func(part plan.Part) bool { return dependsOnVersion(part, "") })
}
