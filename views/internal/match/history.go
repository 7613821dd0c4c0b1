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

func readsHistory(condition plan.Condition) (reads bool) {
	relation.EachVersionRead(plan.FilterFeed(condition), func(plan.Part) { reads = true })
	return reads
}

// hasOwnTimes reports whether the rows of the graph climb by a time of their own.
func (m *matching) hasOwnTimes() bool {
	r := m.q.Records
	return !m.q.Pass.Fallback && m.Base.OwnTime != nil && r.Timed && !r.Members && r.Asof == nil
}

func (b *boundPattern) isTimed(e boundEdge) bool {
	return b.hasOwnTimes() && typesDeclare(b.q, e.Types, "time")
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
func (b *boundPattern) takePair(condition *syntax.Term, aliases []string) bool {
	if len(aliases) != 2 || b.Subject != plan.EachMatch {
		return false
	}
	nodes := []int{b.nodeIndex(aliases[0]), b.nodeIndex(aliases[1])}
	edges := slices.DeleteFunc(b.edgesAt(mainPart, nodes...), func(edge int) bool { return b.edges[edge].Most > 1 })
	test := endTest{nodes, condition}
	return b.handToEdges(edges, test, func() plan.Condition {
		return b.onLink(b.edges[edges[0]], test, b.LinkEnds(len(plan.Expansions(b.Base.Steps))))
	})
}

// onLink compiles a test for the links that an expansion makes of the hyperedges.
func (b *boundPattern) onLink(e boundEdge, test endTest, ends [2]plan.Chosen) plan.Condition {
	rows := relation.Rows{Fields: b.Base.Fields}
	for _, node := range test.nodes {
		end := ends[0]
		if node == e.to {
			end = ends[1]
		}
		role := nodesAt(b.Node, end)
		role.Name = b.aliasOf(node).Text
		role.Matched = true
		rows.AddFields(relation.OnlyTypes(role, b.nodes[node].dimensions))
	}
	rows.Input = rows.Fields
	return b.q.Exprs.Condition(&rows, test.condition)
}

// nodesAt is one end of a link, which climbs as its hyperedge does.
// Above the key it stands for the hyperedge's nodes behind it, since each of those climbs by its own record.
func nodesAt(nodes relation.Field, end plan.Chosen) relation.Field {
	role := nodes.HeldIn(end, nil)
	behind := plan.Within(nodes.Nodes(), end).Parts
	var parts []plan.Part
	for _, held := range role.Parts {
		ofOtherType := func(part plan.Part) bool { return part.Dimension != held.Dimension }
		own := slices.DeleteFunc(slices.Clone(behind), ofOtherType)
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
	ends := b.LinkEnds(rows.Expand(links))
	for _, test := range tests {
		rows.AddStep(plan.Filter{Keep: b.onLink(e, test, ends)})
	}
	return []plan.Expr{ends[0], ends[1]}
}

// testsOf picks the edge's tests that concern one of its ends alone.
func (e boundEdge) testsOf(node int) []endTest {
	return slices.DeleteFunc(slices.Clone(e.endTests), func(test endTest) bool {
		return !slices.Equal(test.nodes, []int{node})
	})
}
