package match

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Where members have history and edges a time, a pattern tests a node as each of its edges sees it.
// Such a test cannot pick among the graph's nodes, so it filters the hyperedges behind the pattern's edges.

// endTest is a condition on one end of an edge, or on both.
type endTest struct {
	nodes     []int
	condition *syntax.Term
}

func filterOf(condition plan.Condition) *plan.Feed {
	return &plan.Feed{Steps: []plan.Step{plan.Filter{Keep: condition}}}
}

func readsHistory(condition plan.Condition) (reads bool) {
	relation.EachVersionRead(filterOf(condition), func(plan.Part) { reads = true })
	return reads
}

// hasOwnTimes reports whether the rows of the graph climb by a time of their own.
func (m *matching) hasOwnTimes(q *state.Query) bool {
	r := q.Records
	return !q.Pass.Fallback && m.Base.OwnTime != nil && r.Timed && !r.Members && r.Asof == nil
}

func (b *boundPattern) isTimed(e boundEdge) bool {
	return b.hasOwnTimes(b.q) && b.typesDeclare(e.Types, "time")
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
	b.q.Pass.Inexact = state.InexactPattern
	return true
}

// takePair hands a part of where that relates just two nodes to the edges between them.
func (b *boundPattern) takePair(condition *syntax.Term, heads []string) bool {
	var nodes []int
	for _, head := range slices.Compact(slices.Sorted(slices.Values(heads))) {
		nodes = append(nodes, b.nodeIndex(head))
	}
	if len(nodes) != 2 || b.Subject != plan.EachMatch {
		return false
	}
	edges := slices.DeleteFunc(b.edgesAt(0, nodes...), func(edge int) bool { return b.edges[edge].Most > 1 })
	test := endTest{nodes, condition}
	return b.handToEdges(edges, test, func() plan.Condition {
		return b.onLink(b.edges[edges[0]], test, plan.CountExpansions(b.Base.Steps))
	})
}

// onLink compiles a test for the links that an expansion makes of the hyperedges.
func (b *boundPattern) onLink(e boundEdge, test endTest, expansion int) plan.Condition {
	rows := relation.Rows{Fields: slices.Clone(b.Base.Fields)}
	for _, node := range test.nodes {
		end := plan.Chosen{Expansion: expansion, Width: b.Node.Nodes().Width}
		if node == e.to {
			end.Slot = 1
		}
		role := b.nodesAt(end)
		role.Name = b.aliasOf(node).Text
		role.Matched = true
		rows.Fields = append(rows.Fields, relation.OnlyTypes(role, b.nodes[node].dimensions))
	}
	rows.Input = rows.Fields
	return b.q.Exprs.Condition(&rows, test.condition)
}

// nodesAt is one end of a link, which climbs as its hyperedge does.
// Above the key it stands for the hyperedge's nodes behind it, since each of those climbs by its own record.
func (b *boundPattern) nodesAt(end plan.Chosen) relation.Field {
	role := b.Node.HeldIn(end, nil)
	behind := plan.Within(b.Node.Nodes(), end).Parts
	var parts []plan.Part
	for _, held := range role.Parts {
		own := slices.DeleteFunc(slices.Clone(behind), func(part plan.Part) bool { return part.Dimension != held.Dimension })
		if held.Levels[0].IsKey() {
			held.At = own[0].At
			own = []plan.Part{held}
		}
		parts = append(parts, own...)
	}
	role.Parts = parts
	return role
}

// testedLinks expands the rows into an edge's links, and keeps those that pass the tests.
func (b *boundPattern) testedLinks(rows *relation.Rows, links plan.Links, e boundEdge, tests []endTest) []plan.Expr {
	source := plan.Chosen{Expansion: rows.Expand(links), Width: b.Node.Nodes().Width}
	target := source
	target.Slot = 1
	for _, test := range tests {
		rows.AddStep(plan.Filter{Keep: b.onLink(e, test, source.Expansion)})
	}
	return []plan.Expr{source, target}
}

// testsOf picks the edge's tests that concern one of its ends alone.
func (e boundEdge) testsOf(node int) []endTest {
	return slices.DeleteFunc(slices.Clone(e.endTests), func(test endTest) bool {
		return !slices.Equal(test.nodes, []int{node})
	})
}
