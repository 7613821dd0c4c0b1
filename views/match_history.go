package views

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

// Where members have history and edges a time, a pattern tests a node as each of its edges sees it.
// Such a test cannot pick among the graph's nodes, so it filters the hyperedges behind the pattern's edges.

const inexactPattern = "its pattern reads members as they stand last, or at the end of each window, " +
	"and not at each edge's time"

// endTest is a condition on one end of an edge, or on both.
type endTest struct {
	nodes     []int
	condition *term
}

func filterOf(condition plan.Condition) *plan.Feed {
	return &plan.Feed{Steps: []plan.Step{plan.Filter{Keep: condition}}}
}

// eachVersionRead visits the parts whose value depends on the moment that they climb at.
func eachVersionRead(feed *plan.Feed, visit func(plan.Part)) {
	feed.WalkParts(func(part plan.Part) {
		if part.ReadsMembers() && part.Dimension.ValidFrom != "" {
			visit(part)
		}
	})
}

func readsHistory(condition plan.Condition) (reads bool) {
	eachVersionRead(filterOf(condition), func(plan.Part) { reads = true })
	return reads
}

// hasOwnTimes reports whether the rows of the graph climb by a time of their own.
func (m *matching) hasOwnTimes(c *compiler) bool {
	r := &c.records
	return !c.pass.fallback && m.partition.ownTime != nil && r.timed && !r.members && r.asof == nil
}

func (b *boundPattern) isTimed(e boundEdge) bool {
	return b.hasOwnTimes(b.c) && b.typesDeclare(e.types, "time")
}

// edgesAt lists the edges of a part that have all these nodes among their ends.
func (b *boundPattern) edgesAt(part int, nodes ...int) (edges []int) {
	for i, e := range b.edges {
		elsewhere := slices.ContainsFunc(nodes, func(node int) bool { return node != e.from && node != e.to })
		if e.part == part && !elsewhere {
			edges = append(edges, i)
		}
	}
	return edges
}

// handToEdges has some edges apply a test, and reports whether they will. They do if one of them has a time.
func (b *boundPattern) handToEdges(edges []int, test endTest, compiled func() plan.Condition) bool {
	timed := slices.ContainsFunc(edges, func(edge int) bool { return b.isTimed(b.edges[edge]) })
	if !timed || !readsHistory(compiled()) {
		return false
	}
	for _, edge := range edges {
		b.edges[edge].endTests = append(b.edges[edge].endTests, test)
	}
	b.c.pass.inexact = inexactPattern
	return true
}

// takePair hands a part of where that relates just two nodes to the edges between them.
func (b *boundPattern) takePair(condition *term, heads []string) bool {
	var nodes []int
	for _, head := range slices.Compact(slices.Sorted(slices.Values(heads))) {
		nodes = append(nodes, b.nodeIndex(head))
	}
	if len(nodes) != 2 || b.Subject != plan.EachMatch {
		return false
	}
	edges := slices.DeleteFunc(b.edgesAt(0, nodes...), func(edge int) bool { return b.edges[edge].most > 1 })
	test := endTest{nodes, condition}
	return b.handToEdges(edges, test, func() plan.Condition {
		return b.onLink(b.edges[edges[0]], test, countExpansions(b.partition.steps))
	})
}

// onLink compiles a test for the links that an expansion makes of the hyperedges.
func (b *boundPattern) onLink(e boundEdge, test endTest, expansion int) plan.Condition {
	rows := space{fields: slices.Clone(b.partition.fields)}
	for _, node := range test.nodes {
		end := plan.Chosen{Expansion: expansion, Width: b.node.nodes().Width}
		if node == e.to {
			end.Slot = 1
		}
		role := b.nodesAt(end)
		role.name, role.matched = b.aliasOf(node).text, true
		rows.fields = append(rows.fields, onlyTypes(role, b.nodes[node].dimensions))
	}
	rows.input = rows.fields
	return b.c.condition(&rows, test.condition)
}

// nodesAt is one end of a link, which climbs as its hyperedge does.
// Above the key it stands for the hyperedge's nodes behind it, since each of those climbs by its own record.
func (b *boundPattern) nodesAt(end plan.Chosen) field {
	role, behind := b.node.heldIn(end, nil), within(b.node.nodes(), end).Parts
	var parts []plan.Part
	for _, held := range role.parts {
		own := slices.DeleteFunc(slices.Clone(behind), func(part plan.Part) bool { return part.Dimension != held.Dimension })
		if held.Levels[0].IsKey() {
			held.At = own[0].At
			own = []plan.Part{held}
		}
		parts = append(parts, own...)
	}
	role.parts = parts
	return role
}

// testedLinks expands the rows into an edge's links, and keeps those that pass the tests.
func (b *boundPattern) testedLinks(rows *space, links plan.Links, e boundEdge, tests []endTest) []plan.Expr {
	source := plan.Chosen{Expansion: rows.expand(links), Width: b.node.nodes().Width}
	target := source
	target.Slot = 1
	for _, test := range tests {
		rows.addStep(plan.Filter{Keep: b.onLink(e, test, source.Expansion)})
	}
	return []plan.Expr{source, target}
}

// testsOf picks the edge's tests that concern one of its ends alone.
func (e boundEdge) testsOf(node int) []endTest {
	return slices.DeleteFunc(slices.Clone(e.endTests), func(test endTest) bool {
		return !slices.Equal(test.nodes, []int{node})
	})
}
