package graph

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
	"github.com/graphcube/graphcube/views/internal/window"
)

// wantedPathLevels picks those that the rows can have, and that a step reads before new rows are made.
func wantedPathLevels(q *state.Query, next int, conditions []*syntax.Term) (wanted []scope.PathLevel) {
	var names []*syntax.Term
	for _, condition := range conditions {
		names = append(names, condition.Names()...)
	}
	for _, s := range q.Steps[next:] {
		if !s.Is("match") {
			names = append(names, s.NamesUsed()...)
		}
		if s.MakesRows() {
			break
		}
	}
	for _, level := range q.Levels.Paths {
		isKey := func(part plan.Part) bool {
			return part.Dimension == level.Dimension && len(part.Levels) == 1 && part.Levels[0].IsKey()
		}
		atKey := slices.ContainsFunc(q.Rows.Fields, func(f relation.Field) bool {
			return f.IsRole() && slices.ContainsFunc(f.Parts, isKey)
		})
		namesLevel := func(name *syntax.Term) bool { return !name.IsBareName() && name.Word.Is(level.Name.Text) }
		if atKey && slices.ContainsFunc(names, namesLevel) {
			wanted = append(wanted, level)
		}
	}
	return wanted
}

// AddPathLevels has the nodes of the rows carry the path levels that the conditions, or the steps from next on, read.
func AddPathLevels(q *state.Query, next int, conditions ...*syntax.Term) {
	levels := wantedPathLevels(q, next, conditions)
	if levels == nil {
		return
	}
	at := q.FirstStep("window")
	windowedLater := at >= next && q.Rows.FixedBy == nil && q.Rows.Window == nil
	if windowedLater && q.Records.SpanWindows() {
		window.ApplyEarly(q, at, "these records get a path level window by window")
	}
	e := enrichment{word: q.Steps[min(next, len(q.Steps)-1)].Word}
	for _, level := range levels {
		added := newLevel{name: level.Name, only: level.Dimension}
		for _, other := range levels {
			if continues(level, other) {
				added.above = append(added.above, other.Name.Text)
			}
		}
		e.levels = append(e.levels, added)
	}
	e.node = &plan.Enrich{Values: pathValues(q, relation.Unite(e.word, q.Rows.Fields), levels)}
	rows := e.apply(q, next)
	rows.Input = slices.Clone(rows.Fields)
	rows.FixedBy = q.Rows.FixedBy
	q.Rows = rows
}

// continues reports whether one level's path starts with another's, so that it lies above that level.
func continues(longer, shorter scope.PathLevel) bool {
	long, short := longer.Path().Edges, shorter.Path().Edges
	if longer.Dimension != shorter.Dimension || len(long) <= len(short) {
		return false
	}
	return slices.EqualFunc(long[:len(short)], short, func(a, b syntax.Element) bool {
		return a.Forwards == b.Forwards && a.Backwards == b.Backwards && a.Least == b.Least && a.Most == b.Most &&
			slices.EqualFunc(a.Types, b.Types, func(x, y syntax.Token) bool { return x.Text == y.Text })
	})
}

// pathValues gives each node, for each level, the symbol at the end of its paths:
// (mixed) if they differ, and none if it has no path.
func pathValues(q *state.Query, node relation.Field, levels []scope.PathLevel) *plan.Feed {
	absent := plan.Absent(plan.NumberType)
	ends := &plan.Group{Keys: 1, Folds: slices.Repeat([]plan.Fold{{Kind: plan.Min}, {Kind: plan.Max}}, len(levels))}
	columns := []plan.Expr{plan.Input{Of: node.Nodes().Type()}}
	for i, level := range levels {
		rows := PathEnds(q, level)
		least, greatest := 2*i, 2*i+1
		codes := slices.Repeat([]plan.Expr{absent}, len(ends.Folds))
		codes[least] = plan.Apply{Function: plan.NodeCode, Of: rows.Field("end").Value()}
		codes[greatest] = codes[least]
		start := node.NodesOf(rows.Field("start").Parts)
		ends.Feeds = append(ends.Feeds, rows.Feed(append([]plan.Expr{start}, codes...)))
		columns = append(columns, plan.Calculate(ends.Value(least), plan.SameOrMixed, ends.Value(greatest)), absent)
	}
	return &plan.Feed{From: ends, Columns: columns}
}

// PathEnds compiles the query that matches a level's path, with the roles start and end.
func PathEnds(q *state.Query, level scope.PathLevel) relation.Rows {
	path := level.Path()
	first := path.Nodes[0].Word
	if path.Edges == nil {
		first.Fail("a path needs an edge, as in ()-[:In]->()")
	}
	sources := typesAlong(q.Schema, path)
	path.Nodes = slices.Clone(path.Nodes)
	start, end := &path.Nodes[0], &path.Nodes[len(path.Nodes)-1]
	if start.Named() || end.Named() {
		first.Fail("the ends of a level's path take no alias; write (:Type) or ()")
	}
	start.Alias = first.AsName("start")
	start.Types = []syntax.Token{first.AsName(level.Dimension.Name)}
	end.Alias = first.AsName("end")
	match := &syntax.Step{Word: first.AsName("match"), Kind: syntax.GraphStep}
	match.Patterns = []syntax.Pattern{{Paths: []syntax.Path{path}}}
	rows := q.Subquery(&syntax.Pipeline{Sources: sources, Steps: append(q.AsofSteps(), match)}).Rows
	if len(rows.Field("end").Types()) > 1 {
		end.Word.Fail("this path can end at several types of node; name one, as in (:Type)")
	}
	return rows
}

// typesAlong lists the edge types of a path, each once.
func typesAlong(schema *graphoid.Schema, path syntax.Path) (types []syntax.Token) {
	for _, edge := range path.Edges {
		if edge.Types == nil {
			edge.Word.Fail("each edge of a level's path needs its type, as in -[:In]->")
		}
		for _, name := range edge.Types {
			if schema.Edge(name.Text) == nil {
				remedy := suggest.Remedy(name.Text, "edge types", scope.DeclaredEdgeTypes(schema))
				name.Fail("unknown edge type %v; %s", name, remedy)
			}
			listed := slices.ContainsFunc(types, func(known syntax.Token) bool { return known.Text == name.Text })
			if !listed {
				types = append(types, name)
			}
		}
	}
	return types
}
