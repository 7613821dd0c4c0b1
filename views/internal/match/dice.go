package match

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// markedEdge is an edge of a pattern that tests its ends at each hyperedge's time.
type markedEdge struct {
	pattern *boundPattern
	edge    boundEdge
	links   plan.Links
}

// Dice keeps the hyperedges behind the links that take part in a match. Like any dice, it leaves the aggregates open.
func Dice(q *state.Query, s *syntax.Step) {
	q.Current() // The search and the gate must see the same merged rows.
	// Beginning a graph changes the rows, and this step only filters them.
	before := q.Stage
	matched := matchGate(q, s)
	q.Stage = before
	q.Current().AddGate(matched)
	if q.Aggregates == nil {
		q.Rows.NodesFixedBy = s
		return
	}
	q.Narrowed = true
	q.NoteChoice(s)
}

func matchGate(q *state.Query, s *syntax.Step) relation.Gate {
	m := beginMatching(q, s, plan.MatchedLink)
	for _, parsed := range s.Patterns {
		refuseTiming(parsed.Timing)
		b := bindPattern(m, parsed)
		for _, e := range b.edges {
			refuseTiming(e.Timing)
		}
		rest := b.pushDown(parsed.Where)
		if rest != nil {
			word := syntax.Conjuncts(rest)[0].Word
			if rest.Mentions(q.Levels.NamesPathLevel) {
				word.Fail("after dice, a pattern cannot test a level that is found along a path; use a match step")
			}
			word.Fail("after dice, each part of where tests one node or one edge; to relate several, use a match step")
		}
		at := slices.IndexFunc(b.edges, func(e boundEdge) bool { return e.part == mainPart && e.Most > 0 })
		if at >= 0 {
			b.edges[at].Word.Fail("after dice, a pattern has no paths; write out their edges")
		}
		m.Patterns = append(m.Patterns, b.compile())
	}

	hyperedge := q.Rows
	hyperedge.KeepFields(relation.Field.IsRole)
	keys := hyperedge.Keys()
	if m.marked != nil {
		keys = append(keys, m.Base.OwnTime)
	}
	matched := &plan.Group{Keys: m.Partition + len(keys)}
	for mark := range len(m.marked) + 1 {
		if m.hasMark(mark) {
			matched.Feeds = append(matched.Feeds, behindMatchedLinks(q, m, mark, keys))
		}
	}
	return relation.Gate{
		Keys: append(m.Base.Keys(), keys...), Windowed: m.Base.Window != nil,
		Rows: &plan.Feed{From: matched, Columns: plan.Inputs(matched.Types()[:matched.Keys])},
	}
}

func refuseTiming(timing syntax.Timing) {
	if timing.IsSet() {
		timing.Word.Fail("after dice, a pattern goes by links and cannot order their times; use a match step")
	}
}

// hasMark is true of 0 where no edge has a mark, as in a pattern without edges.
func (m *matching) hasMark(mark int) bool {
	return m.marked == nil || slices.ContainsFunc(m.Patterns, func(p plan.Pattern) bool {
		return slices.ContainsFunc(p.Edges, func(e plan.PatternEdge) bool { return e.Part == mainPart && e.Mark == mark })
	})
}

// behindMatchedLinks yields the partition and the keys of the hyperedges behind the matched links with one mark.
func behindMatchedLinks(q *state.Query, m *matching, mark int, keys []plan.Expr) *plan.Feed {
	marked := markedEdge{pattern: &boundPattern{matching: m}, links: m.Linking}
	if mark > 0 {
		marked = m.marked[mark-1]
	}
	rows := m.Base
	ends := marked.pattern.testedLinks(&rows, marked.links, marked.edge, marked.edge.endTests)
	links := q.Merger.Merge(&rows, slices.Concat(rows.Keys(), ends, keys), nil, false)

	matched := plan.ReadAll(m.Graph)
	shared := m.Partition + 2
	if m.marked != nil {
		hasMark := plan.Compare{Left: matched.Columns[shared], Op: "=", Right: plan.Whole(int64(mark))}
		matched.Steps = []plan.Step{plan.Filter{Keep: hasMark}}
	}
	matched.Columns = matched.Columns[:shared]
	join := &plan.Join{
		Left:  &plan.Feed{From: links.Group, Columns: slices.Concat(links.Bounds, links.Keys)},
		Right: matched, Keys: shared, Pairs: true,
	}
	joined := plan.Inputs(join.Types())
	return &plan.Feed{From: join, Columns: slices.Concat(joined[:m.Partition], joined[shared:])}
}
