package graph

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
	"github.com/graphcube/graphcube/views/internal/window"
)

// wantedPathLevels picks those that the rows can have, and that a step reads before new rows are made.
func wantedPathLevels(q *state.Query, from int, conditions []*syntax.Term) (wanted []scope.PathLevel) {
	for _, s := range q.Steps[from:] {
		if !s.Is("match") {
			conditions = append(conditions, s.Terms()...)
		}
		if s.MakesRows() {
			break
		}
	}
	for _, level := range q.Levels.PathLevels {
		atKey := slices.ContainsFunc(q.Rows.Fields, func(f relation.Field) bool {
			return f.IsRole() && slices.ContainsFunc(f.Parts, func(part plan.Part) bool {
				return part.Dimension == level.Dimension && len(part.Levels) == 1 && part.Levels[0].IsKey()
			})
		})
		if atKey && slices.ContainsFunc(conditions, func(t *syntax.Term) bool {
			return t != nil && t.Mentions(func(name *syntax.Term) bool { return !name.IsBareName() && name.Word.Is(level.Name.Text) })
		}) {
			wanted = append(wanted, level)
		}
	}
	return wanted
}

// AddPathLevels has the nodes of the rows carry the path levels that the steps from one on will read.
func AddPathLevels(q *state.Query, from int, conditions ...*syntax.Term) {
	levels := wantedPathLevels(q, from, conditions)
	if levels == nil {
		return
	}
	at := q.FirstStep("window")
	if at >= from && q.Rows.FixedBy == nil && q.Rows.Window == nil && (q.Records.Lasting || q.Records.Timeless || q.Records.Members) {
		window.ApplyEarly(q, at, "these records get a path level window by window")
	}
	word := q.Steps[min(from, len(q.Steps)-1)].Word
	var added []newLevel
	for _, level := range levels {
		// A path level lies above those whose paths it continues.
		lower := slices.DeleteFunc(slices.Clone(levels), func(other scope.PathLevel) bool { return !continues(level, other) })
		added = append(added, newLevel{name: level.Name, only: level.Dimension})
		for _, other := range lower {
			added[len(added)-1].above = append(added[len(added)-1].above, other.Name.Text)
		}
	}
	regrouped, order := q.Regrouped, q.Order
	rows, hidesTime := rowsToEnrich(q, from)
	node := relation.Unite(word, rows.Fields)
	rows = enrichRows(q, word, rows, hidesTime, &plan.Enrich{Values: pathValues(q, node, levels)}, func(relation.Field) bool { return false }, added)
	rows.Input = slices.Clone(rows.Fields)
	rows.FixedBy = q.Rows.FixedBy
	q.Rows = rows
	q.Regrouped = regrouped
	q.Order = order
}

func pathOf(level scope.PathLevel) syntax.Path {
	if level.Path.Nodes != nil {
		return level.Path
	}
	return syntax.ParsePath(level.Dimension.Paths[level.Name.Text])
}

func continues(longer, shorter scope.PathLevel) bool {
	long, short := pathOf(longer).Edges, pathOf(shorter).Edges
	return longer.Dimension == shorter.Dimension && len(long) > len(short) && slices.EqualFunc(long[:len(short)], short, func(a, b syntax.Element) bool {
		return a.Forwards == b.Forwards && a.Backwards == b.Backwards && a.Least == b.Least && a.Most == b.Most &&
			slices.EqualFunc(a.Types, b.Types, func(x, y syntax.Token) bool { return x.Text == y.Text })
	})
}

// pathValues gives each node, for each level, the symbol at the end of its paths: (mixed) if they differ, and none if it has no path.
func pathValues(q *state.Query, node relation.Field, levels []scope.PathLevel) *plan.Feed {
	ends := &plan.Group{Keys: 1}
	for range levels {
		ends.Folds = append(ends.Folds, plan.Fold{Kind: plan.Min}, plan.Fold{Kind: plan.Max})
	}
	columns := []plan.Expr{plan.Input{Of: node.Nodes().Type()}}
	for i, level := range levels {
		rows := PathEnds(q, level)
		start := rows.Fields[relation.FieldIndex(rows.Fields, "start")]
		end := rows.Fields[relation.FieldIndex(rows.Fields, "end")]
		feed := append([]plan.Expr{node.NodesOf(start.Parts)}, slices.Repeat([]plan.Expr{plan.Absent(plan.NumberType)}, len(ends.Folds))...)
		code := plan.Apply{Function: plan.NodeCode, Of: end.Value()}
		feed[1+2*i], feed[2+2*i] = code, code
		ends.Feeds = append(ends.Feeds, rows.Feed(feed))
	}
	for i := range levels {
		columns = append(columns, plan.Arithmetic{Op: plan.SameOrMixed, Left: ends.Value(2 * i), Right: ends.Value(2*i + 1)}, plan.Absent(plan.NumberType))
	}
	return &plan.Feed{From: ends, Columns: columns}
}

// PathEnds compiles the query that matches a level's path, with the roles start and end.
func PathEnds(q *state.Query, level scope.PathLevel) relation.Rows {
	path := pathOf(level)
	first := path.Nodes[0].Word
	if path.Edges == nil {
		first.Fail("a path needs an edge, as in ()-[:In]->()")
	}
	word := func(text string) syntax.Token {
		named := first
		named.Kind = syntax.NameToken
		named.Text = text
		return named
	}
	matches := &syntax.Pipeline{}
	for _, edge := range path.Edges {
		if edge.Types == nil {
			edge.Word.Fail("each edge of a level's path needs its type, as in -[:In]->")
		}
		for _, name := range edge.Types {
			if q.Schema.Edge(name.Text) == nil {
				name.Fail("unknown edge type %v; %s", name, suggest.Remedy(name.Text, "edge types", scope.DeclaredEdgeTypes(q.Schema)))
			}
			if !slices.ContainsFunc(matches.Sources, func(known syntax.Token) bool { return known.Text == name.Text }) {
				matches.Sources = append(matches.Sources, name)
			}
		}
	}
	path.Nodes = slices.Clone(path.Nodes)
	start, end := &path.Nodes[0], &path.Nodes[len(path.Nodes)-1]
	if start.Named() || end.Named() {
		first.Fail("the ends of a level's path take no alias; write (:Type) or ()")
	}
	start.Alias = word("start")
	start.Types = []syntax.Token{word(level.Dimension.Name)}
	end.Alias = word("end")
	at := q.FirstStep("asof")
	if at >= 0 {
		matches.Steps = []*syntax.Step{q.Steps[at]}
	}
	matches.Steps = append(matches.Steps, &syntax.Step{Word: word("match"), Kind: syntax.GraphStep, Patterns: []syntax.Pattern{{Paths: []syntax.Path{path}}}})
	rows := q.Subquery(matches).Rows
	if len(rows.Fields[relation.FieldIndex(rows.Fields, "end")].Types()) > 1 {
		end.Word.Fail("this path can end at several types of node; name one, as in (:Type)")
	}
	return rows
}
