package graph

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{
		Name:    "paths",
		Kind:    syntax.GraphStep,
		Parse:   parsePaths,
		Compile: pathsStep,
		Example: "from Phone.city = 'Salta' to Phone.id = '7' weight = min(duration) with path",
		Hints: map[string]string{
			"shortest_path bfs": "for shortest paths, write paths from Phone.id = '7' to Phone.id = '9' with path",
		},
	})
}

func pathsStep(q *state.Query, s *syntax.Step) {
	g := Begin(q, s, plan.EachPath)
	if s.WithLinks {
		g.Subject = plan.PathLink
	}
	g.Paths = plan.Paths{Weight: -1, WithPath: s.WithPath}
	if s.Argument != nil {
		g.Paths.Weight = readWeight(q, g, s.Argument)
	}
	Connect(q, g)
	if s.Timing.IsSet() {
		followTime(q, g, s)
	}
	by, counted := onlyCounts(q, g)
	g.Paths.Counted = counted && s.Argument == nil && !s.WithPath && !s.WithLinks && !s.Timing.IsSet()
	for end, condition := range s.Ends {
		nodes := g.endRows(q, end)
		if condition != nil {
			g.Paths.Ends[end] = g.readEnd(q, &nodes, condition)
		}
		if g.Paths.Counted {
			g.Paths.Classes[end] = classesOf(q, &nodes, by)
		}
	}
	if s.WithLinks {
		endLinks(q, g, "paths", g.Undirected)
		return
	}

	r := g.RowsOf(g.Types())
	r.AddField(s.Word, g.end(0))
	r.AddField(s.Word, g.end(1))
	r.AddMeasure(s.Word, "hops", true)
	if s.Argument != nil {
		r.AddMeasure(s.Word, "distance", false)
	} else {
		r.rest = r.rest[1:]
	}
	if s.WithPath {
		path := nodeMeasure(q, g, "path", 0)
		path.List, path.Sequence = true, true
		r.AddField(s.Word, path)
	}
	rows := Read(q, r, g.Graph)
	rows.Unique = !g.Paths.Counted
	q.EndGraph(rows)
}

// onlyCounts reports whether the steps after paths aggregate the pairs and see no more of their
// ends than the levels of one by step, which it returns. The pairs then need never be listed.
func onlyCounts(q *state.Query, g *Builder) (by []*syntax.Term, ok bool) {
	namesEnd := func(name *syntax.Term) bool {
		head := name.Head().Text
		return head == "source" || head == "target" || g.Node.Holds(head)
	}
	seesEnds := func(t *syntax.Term) bool { return t != nil && (t.Calls("size") || t.Mentions(namesEnd)) }
	aggregated := false
	for _, s := range q.Later() {
		assignsEnds := slices.ContainsFunc(s.Assignments, func(a syntax.Assignment) bool { return seesEnds(a.Value) })
		switch {
		case s.Is("by") && slices.ContainsFunc(s.Names, q.Levels.NamesPathLevel):
			return nil, false
		case s.Is("by") && by == nil && !aggregated && s.Names != nil:
			by = s.Names
		case s.Patterns != nil, s.Is("top") && s.Names != nil, seesEnds(s.Argument), assignsEnds:
			return nil, false
		case s.Is("aggregate"):
			aggregated = true
		case s.Is("dice", "derive", "project", "sort", "asof"), s.Is("top") && aggregated:
		default:
			return nil, false
		}
	}
	return by, aggregated
}

// classesOf are the levels of one end that a by step keeps.
func classesOf(q *state.Query, nodes *relation.Rows, by []*syntax.Term) (classes []plan.Expr) {
	for _, name := range by {
		for _, t := range q.Names.Find(nodes.Fields, name) {
			f := nodes.Fields[t.Field]
			if !f.IsRole() {
				continue
			}
			// A level that cannot be reached is left for the by step to report.
			if !t.Bare && !t.Level.IsEnriched() && q.Levels.AnyClimbs(t.Part.Dimension, t.Part.Levels, t.Level) {
				f = f.WithLevels(t.Part.Dimension, []plan.Level{t.Level})
			}
			classes = append(classes, f.Value())
		}
	}
	return classes
}

const placeOfTiming = "straight after from and to, as in paths from Phone.id = '7' in order within 1d"

func parsePaths(p *syntax.Parser, s *syntax.Step) {
	for end, word := range []string{"from", "to"} {
		if p.Accept(word) {
			s.Ends[end] = p.Term()
		}
	}
	s.Timing = p.Timing()
	if s.Timing.IsSet() && (p.At("from") || p.At("to")) {
		s.Timing.Word.Fail("in order and within go %s", placeOfTiming)
	}
	parseWeight(p, s)
	if p.Accept("with") {
		parseShown(p, s)
	}
	p.RefuseTiming(placeOfTiming)
}

func parseShown(p *syntax.Parser, s *syntax.Step) {
	s.WithLinks, s.WithPath = p.At("links"), p.At("path")
	if !s.WithLinks && !s.WithPath {
		p.Unexpected("path or links")
	}
	p.Next()
}

func parseWeight(p *syntax.Parser, s *syntax.Step) {
	if p.Accept("weight") {
		p.Expect("=")
		s.Argument = p.Sum()
	}
}
