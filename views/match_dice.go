package views

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

// markedEdge is an edge of a pattern that tests its ends at each hyperedge's time.
type markedEdge struct {
	pattern *boundPattern
	edge    boundEdge
	links   plan.Links
}

// diceByMatch keeps the hyperedges behind the links that take part in a match. Like any dice, it leaves the aggregates open.
func (c *compiler) diceByMatch(s *step) {
	c.current()
	search := *c
	matched := search.matchGate(s)
	c.warnings = search.warnings
	if c.current().addGate(matched); c.aggregates == nil {
		c.rows.nodesFixedBy = s
	} else if c.narrowed = true; c.rowsChosenBy == nil {
		c.rowsChosenBy = s
	}
}

// matchGate runs on a copy of the compiler, since beginning a graph changes the rows.
func (c *compiler) matchGate(s *step) gate {
	m := &matching{graphStep: c.beginGraph(s, plan.MatchedLink)}
	c.connect(m.graphStep)
	for _, parsed := range s.patterns {
		b := c.bindPattern(m, parsed)
		if rest := b.pushDown(parsed.where); rest != nil {
			if rest.mentions(c.namesPathLevel) {
				conjuncts(rest)[0].word.fail("after dice, a pattern cannot test a level that is found along a path; use a match step")
			}
			conjuncts(rest)[0].word.fail("after dice, each part of where tests one node or one edge; to relate several, use a match step")
		}
		if at := slices.IndexFunc(b.edges, func(e boundEdge) bool { return e.part == 0 && e.most > 0 }); at >= 0 {
			b.edges[at].word.fail("after dice, a pattern has no paths; write out their edges")
		}
		m.Patterns = append(m.Patterns, b.compile())
	}

	hyperedge := c.rows
	hyperedge.keepFields(func(f field) bool { return f.kind == roleField })
	keys := hyperedge.keys()
	if m.marked != nil {
		keys = append(keys, m.partition.ownTime)
	}
	matched := &plan.Group{Keys: m.Partition + len(keys)}
	for mark := range len(m.marked) + 1 {
		if m.hasMark(mark) {
			matched.Feeds = append(matched.Feeds, c.behindMatchedLinks(m, mark, keys))
		}
	}
	return gate{
		keys: append(m.partition.keys(), keys...), windowed: m.partition.window != nil,
		rows: &plan.Feed{From: matched, Columns: inputs(matched.Types()[:matched.Keys])},
	}
}

// hasMark is true of 0 where no edge has a mark, as in a pattern without edges.
func (m *matching) hasMark(mark int) bool {
	return m.marked == nil || slices.ContainsFunc(m.Patterns, func(p plan.Pattern) bool {
		return slices.ContainsFunc(p.Edges, func(e plan.PatternEdge) bool { return e.Part == 0 && e.Mark == mark })
	})
}

// behindMatchedLinks yields the partition and the keys of the hyperedges behind the matched links with one mark.
func (c *compiler) behindMatchedLinks(m *matching, mark int, keys []plan.Expr) *plan.Feed {
	marked := markedEdge{pattern: &boundPattern{c: c, matching: m}, links: m.links}
	if mark > 0 {
		marked = m.marked[mark-1]
	}
	rows := m.partition
	ends := marked.pattern.testedLinks(&rows, marked.links, marked.edge, marked.edge.endTests)
	links := c.merge(&rows, slices.Concat(rows.keys(), ends, keys), nil, false)

	matched, shared := readAll(m.Graph), m.Partition+2
	if m.marked != nil {
		hasMark := plan.Compare{Left: matched.Columns[shared], Op: "=", Right: plan.Whole(int64(mark))}
		matched.Steps = []plan.Step{plan.Filter{Keep: hasMark}}
	}
	matched.Columns = matched.Columns[:shared]
	join := &plan.Join{
		Left:  &plan.Feed{From: links.group, Columns: slices.Concat(links.bounds, links.keys)},
		Right: matched, Keys: shared, Pairs: true,
	}
	joined := inputs(join.Types())
	return &plan.Feed{From: join, Columns: slices.Concat(joined[:m.Partition], joined[shared:])}
}
