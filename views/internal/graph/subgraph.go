package graph

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{Name: "motifs", Kind: syntax.GraphStep, Compile: motifs})
	state.Define(state.Step{
		Name:    "spanning_tree",
		Kind:    syntax.GraphStep,
		Parse:   parseWeight,
		Compile: spanningTree,
		Example: "weight = min(duration)",
	})
	for _, name := range []string{"union", "intersect"} {
		state.Define(state.Step{
			Name:    name,
			Kind:    syntax.Combining,
			Parse:   (*syntax.Parser).NameList,
			Compile: combine,
			Example: "network",
		})
	}
}

func motifs(q *state.Query, s *syntax.Step) {
	g := Begin(q, s, plan.EachMotif)
	Connect(q, g)
	r := g.RowsOf(g.Types())
	r.AddField(s.Word, PatternLabel(q))
	r.AddMeasure(s.Word, "count", false)
	q.EndGraph(q.Merger.Hold(Read(q, r, g.Graph)))
}

func spanningTree(q *state.Query, s *syntax.Step) {
	g := Begin(q, s, plan.TreeLink)
	g.Paths.Weight = -1
	if s.Argument != nil {
		g.Paths.Weight = readWeight(q, g, s.Argument)
	}
	Connect(q, g)
	endLinks(q, g, "weight", true)
}

// endLinks ends a graph step whose rows are links with one measure.
func endLinks(q *state.Query, g *Builder, measure string, undirected bool) {
	r := g.RowsOf(g.Types())
	for end := range 2 {
		role := g.end(end)
		if undirected {
			role.Side = relation.MutualSide
		}
		r.AddField(g.step.Word, role)
	}
	r.AddMeasure(g.step.Word, measure, false)
	q.EndGraph(q.Merger.Hold(Read(q, r, g.Graph)))
}

// combine compiles union and intersect.
// Both drop some labels or levels of time, and merge the rows that then look alike.
func combine(q *state.Query, s *syntax.Step) {
	q.Settle()
	rows := q.Rows
	rows.KeepFields(func(f relation.Field) bool { return !f.Measured })
	cells := rows
	for _, name := range s.Names {
		t := q.Names.Resolve(&cells, name)[0]
		cells.Fields = slices.Clone(cells.Fields)
		cells.Fields[t.Field].OfEdge = false
		f := cells.Fields[t.Field]
		asShown := t.Bare || f.IsTime() && t.TimeLevel == f.Level
		if !partitions(f) || !asShown {
			name.Head().Fail("%s takes the labels or levels of time that tell graphs apart, as the rows show them; "+
				"make one of a node's level before the graph step, as in derive home = caller.city", s.Word.Text)
		}
		rows.KeepFields(func(other relation.Field) bool { return other.Name != f.Name || other.Kind != f.Kind })
	}
	counted := countCells(q, cells, rows)
	if s.Is("intersect") {
		counted.AddGate(inEveryCell(q, &counted, cells, rows))
	}
	q.EndGraph(counted)
}

// inEveryCell lets a counted row pass if its count is that of all the cells which were combined.
func inEveryCell(q *state.Query, counted *relation.Rows, cells, rows relation.Rows) relation.Gate {
	// A pattern is what a row of motifs is about, and no cell of its own.
	isCell := func(f relation.Field) bool { return partitions(f) && f.Name != "pattern" }
	cells.KeepFields(func(f relation.Field) bool { return isCell(f) || partitions(f) && !rows.HasField(f.Name) })
	rows.KeepFields(isCell)
	totals := countCells(q, cells, rows)
	keys := []plan.Expr{counted.Measures[0].Value}
	for _, f := range totals.Fields {
		keys = append(keys, counted.Field(f.Name).Value())
	}
	columns := slices.Concat(totals.Window.Bounds(), totals.MeasureValues(), totals.Keys())
	return relation.Gate{Keys: keys, Windowed: totals.Window != nil, Rows: totals.Feed(columns)}
}

// countCells counts, for each row of the coarser kind, the distinct rows of the finer kind behind it.
func countCells(q *state.Query, finer, coarser relation.Rows) relation.Rows {
	distinct := q.Merger.MergeRows(&finer, nil)
	distinct.KeepFields(func(f relation.Field) bool { return coarser.HasField(f.Name) })
	m := q.Merger.Merge(&distinct, distinct.Keys(), relation.CountRows(), false)
	counted := q.Merger.Reading(&distinct, m.Group, m.Bounds, m.Keys, nil)
	counted.Unique = true
	counted.Measures = []relation.Measure{{Name: "graphs", Value: m.Values[0], Derived: true}}
	return counted
}

// PatternLabel is the column that names a motif, or one of several patterns.
func PatternLabel(q *state.Query) relation.Field {
	text := []plan.Part{relation.TextPart(nil)}
	return relation.Field{Name: "pattern", Kind: relation.LabelField, Rank: len(q.Rows.Input), Parts: text}
}
