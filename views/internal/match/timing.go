package match

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// All that a pattern asks of its named edges' times becomes gaps, whether it is written as a timing or in where.

// nanosecond is the least that two times can differ by.
var nanosecond = graphoid.Decimal(1, 9)

func (m *matching) hasTime(e boundEdge) bool {
	return m.Seconds(m.q) != nil && typesDeclare(m.q, e.Types, "time")
}

// timeOf is the further column of a timed path's relations, if its hyperedges have a time.
func (b *boundPattern) timeOf(e boundEdge) []plan.Expr {
	if !b.hasTime(e) {
		b.WarnOfNoTime(b.q)
		return nil
	}
	return []plan.Expr{b.Seconds(b.q)}
}

func (b *boundPattern) addGap(from, to int, most graphoid.Number) {
	b.edges[from].isBounded = true
	b.edges[to].isBounded = true
	b.compiled.Gaps = append(b.compiled.Gaps, plan.Gap{From: from, To: to, Most: most})
}

func (b *boundPattern) bindTiming(timing syntax.Timing) {
	if !timing.IsSet() {
		return
	}
	var named []int
	for i, e := range b.edges {
		if e.part == mainPart && b.standsForEach(e) {
			named = append(named, i)
		}
	}
	if named == nil {
		timing.Word.Fail("in order and within concern the pattern's named edges, and it has none; " +
			"name them, as in (a)-[x]->(b)-[y]->(c), or for a path write -[*2..5 in order within 1h]->")
	}
	if len(named) == 1 {
		b.q.Warnings.AddOnce("in order and within compare the main part's named edges, and it has only one; " +
			"name the others too, as in (a)-[x]->(b)-[y]->(c)")
	}
	for i, edge := range named {
		if !b.hasTime(b.edges[edge]) {
			b.WarnOfNoTime(b.q)
		}
		// This asks only that the edge has a time.
		b.addGap(edge, edge, graphoid.Int(0))
		if timing.InOrder && i > 0 {
			b.addGap(edge, named[i-1], graphoid.Int(0).Sub(nanosecond))
		}
		for _, other := range named {
			if timing.Within > 0 && other != edge {
				b.addGap(edge, other, graphoid.Int(timing.Within))
			}
		}
	}
}

// hasUntimedPath is true of a pattern that keeps its tests of time in where.
// A search in time would hold all that path's pairs of ends, which the usual search never needs.
func hasUntimedPath(p syntax.Pattern) bool {
	isUntimed := func(e syntax.Element) bool { return e.Most > 1 && !e.Timing.IsSet() }
	return slices.ContainsFunc(p.Paths, func(path syntax.Path) bool { return slices.ContainsFunc(path.Edges, isUntimed) })
}

// takeGaps applies a test that bounds the difference of two edges' times, and reports whether it is one.
func (b *boundPattern) takeGaps(test *syntax.Term) bool {
	if !b.takesGaps || !test.IsOperation("<", "<=", ">", ">=", "=") || test.AnyNode {
		return false
	}
	lesser, greater := test.Operands[0], test.Operands[1]
	if test.IsOperation(">", ">=") {
		lesser, greater = greater, lesser
	}
	// Each of these must be at most 0, or below it.
	differences := []*syntax.Term{syntax.Operation(test.Word, "-", lesser, greater)}
	if test.IsOperation("=") {
		differences = append(differences, syntax.Operation(test.Word, "-", greater, lesser))
	}
	var gaps []plan.Gap
	for _, difference := range differences {
		gap, isGap := b.gapOf(difference, test.IsOperation("<", ">"))
		if !isGap {
			return false
		}
		gaps = append(gaps, gap)
	}
	if !b.q.Pass.SearchesByTime() {
		return false
	}
	for _, gap := range gaps {
		b.addGap(gap.From, gap.To, gap.Most)
	}
	return true
}

// timeSum is a constant, plus the times of some edges, less those of others.
type timeSum struct {
	constant          graphoid.Number
	added, subtracted []int
}

// gapOf reads that a term is at most 0, or below it.
func (b *boundPattern) gapOf(difference *syntax.Term, isStrict bool) (gap plan.Gap, isGap bool) {
	const longest = 1 << 39
	sum := timeSum{constant: graphoid.Int(0)}
	if !b.addTerm(&sum, difference, false) || len(sum.added) != 1 || len(sum.subtracted) != 1 {
		return gap, false
	}
	bound := graphoid.Int(0).Sub(sum.constant)
	most := bound.FloorTo(nanosecond)
	if isStrict && most.Compare(bound) == 0 {
		most = most.Sub(nanosecond)
	}
	isModest := most.Compare(graphoid.Int(longest)) < 0 && most.Compare(graphoid.Int(-longest)) > 0
	return plan.Gap{From: sum.subtracted[0], To: sum.added[0], Most: most.Reduced()}, isModest
}

// addTerm reports false for a term that is more than a sum of times and constants.
func (b *boundPattern) addTerm(sum *timeSum, t *syntax.Term, negated bool) bool {
	constant, edge := constantOf(t), b.edgeTimedBy(t)
	switch {
	case !constant.Missing() && negated:
		sum.constant = sum.constant.Sub(constant)
	case !constant.Missing():
		sum.constant = sum.constant.Add(constant)
	case edge >= 0 && negated:
		sum.subtracted = append(sum.subtracted, edge)
	case edge >= 0:
		sum.added = append(sum.added, edge)
	case t.IsOperation("-") && len(t.Operands) == 1:
		return b.addTerm(sum, t.Operands[0], !negated)
	case t.IsOperation("+", "-"):
		return b.addTerm(sum, t.Operands[0], negated) && b.addTerm(sum, t.Operands[1], negated != t.IsOperation("-"))
	default:
		return false
	}
	return true
}

// constantOf reads a number, or a product such as 24 * 3600. It is missing for any other term.
func constantOf(t *syntax.Term) graphoid.Number {
	if t.IsOperation("*") {
		return constantOf(t.Operands[0]).Mul(constantOf(t.Operands[1]))
	}
	if !t.IsLiteral() || t.Word.Kind == syntax.TextToken {
		return graphoid.Number{}
	}
	n, err := graphoid.ParseNumber([]byte(t.Word.Text))
	if err != nil {
		return graphoid.Number{}
	}
	return n
}

// edgeTimedBy finds the named edge of the main part whose time a term is, as e.time or as e_time. Else it returns -1.
func (b *boundPattern) edgeTimedBy(t *syntax.Term) int {
	return slices.IndexFunc(b.edges, func(e boundEdge) bool {
		isNamed := t.Owner.Is(e.Alias.Text) && t.Word.Is("time") || t.IsBareName() && t.Word.Is(e.Alias.Text+"_time")
		return t.IsName() && isNamed && e.part == mainPart && b.standsForEach(e) && b.hasTime(e)
	})
}

// addLinksBesideEdges helps a search for rings that time does not narrow down. It can then close a ring of links first,
// where it would otherwise follow each hyperedge along all the ways that never close.
func (b *boundPattern) addLinksBesideEdges() {
	isLength := func(gap plan.Gap) bool { return gap.Most.Compare(graphoid.Int(0)) > 0 }
	if b.compiled.Gaps == nil || slices.ContainsFunc(b.compiled.Gaps, isLength) || !b.hasRing() {
		return
	}
	for _, e := range b.edges {
		if e.part == mainPart && b.standsForEach(e) {
			b.compiled.Edges = append(b.compiled.Edges, plan.PatternEdge{
				From: e.from, To: e.to, Relation: plan.AllLinks, HopsColumn: plan.NoColumn, Least: 1, Most: 1,
				EitherWay: e.Forwards == e.Backwards && !b.Undirected,
			})
		}
	}
}

// hasRing reports whether the main part joins three nodes or more in a ring, direction aside.
func (b *boundPattern) hasRing() bool {
	pairs, nodes := map[[2]int]bool{}, map[int]bool{}
	for _, e := range b.edges {
		if e.part == mainPart && e.from != e.to {
			pairs[[2]int{min(e.from, e.to), max(e.from, e.to)}] = true
			nodes[e.from], nodes[e.to] = true, true
		}
	}
	return len(pairs) >= max(len(nodes), 3)
}

// relateEveryEdge gives each edge a relation in which it goes one way, as a search in time needs.
func (m *matching) relateEveryEdge() {
	for _, p := range m.Patterns {
		for i := range p.Edges {
			e := &p.Edges[i]
			feed := m.Links
			if e.Relation != plan.AllLinks {
				feed = m.Relations[e.Relation]
			}
			if e.EitherWay {
				feed = m.bothWays(feed)
			}
			e.Relation = m.relationOf(feed)
			e.EitherWay = false
		}
	}
}

// bothWays adds the reverse of each link that has none.
func (m *matching) bothWays(links *plan.Feed) *plan.Feed {
	reversed := *links
	reversed.Columns = slices.Clone(links.Columns)
	slices.Reverse(reversed.Columns[m.Partition:])
	both := plan.ReadAll(&plan.Group{Feeds: []*plan.Feed{links, &reversed}, Keys: len(links.Columns)})
	both.Columns = both.Columns[:len(links.Columns)]
	return both
}
