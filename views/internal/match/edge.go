package match

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/expr"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func edgeTypeNames(q *state.Query) (names []string) {
	for _, source := range q.Records.Scan.Sources {
		if q.Schema.Edge(source.Name) != nil {
			names = append(names, source.Name)
		}
	}
	return names
}

func edgeTypeOf(q *state.Query, name syntax.Token) *graphoid.EdgeType {
	edge := q.Schema.Edge(name.Text)
	switch {
	case edge == nil:
		name.Fail("unknown edge type %v; %s", name, suggest.Remedy(name.Text, "types here", edgeTypeNames(q)))
	case !slices.Contains(edgeTypeNames(q), name.Text):
		name.Fail("the query does not read %s; list it at the start, as in %s, %[1]s | match ...",
			name.Text, q.Records.Word.Text)
	case q.Rows.EdgeType == nil && len(edgeTypeNames(q)) > 1:
		name.Fail("the edges' types are gone by this step; move it before the steps that merge or enrich them")
	}
	return edge
}

// onlyEdgesOf filters the rows by their type.
func onlyEdgesOf(q *state.Query, rows *relation.Rows, types []syntax.Token) {
	if types == nil || len(q.Records.Scan.Sources) == 1 {
		return
	}
	test := plan.Junction{Any: true}
	for _, name := range types {
		number := plan.Whole(int64(slices.Index(edgeTypeNames(q), name.Text)))
		test.Of = append(test.Of, plan.Compare{Left: rows.EdgeType, Op: "=", Right: number})
	}
	rows.AddStep(plan.Filter{Keep: expr.Simplest(test)})
}

func (b *boundPattern) compileEdge(e boundEdge) plan.PatternEdge {
	edge := plan.PatternEdge{
		Part: e.part, From: e.from, To: e.to, Relation: plan.AllLinks, HopsColumn: plan.NoColumn,
		EitherWay: e.Forwards == e.Backwards && !b.Undirected, Least: max(e.Least, 1), Most: max(e.Most, 1),
		Each: b.standsForEach(e), Timing: e.Timing.Timing,
	}
	if e.Named() && e.Most > 0 && b.isShown(e.part) {
		edge.HopsColumn = b.column(matchColumn{word: columnOf(e.Alias, "hops"), of: plan.NumberType})
	}
	links := b.Linking
	if edge.Each || e.endTests != nil || e.Timing.IsSet() {
		// One hyperedge must count once, even if it links the two nodes both ways. And a test must know its end.
		links.BothWays, edge.EitherWay = edge.EitherWay, false
	}
	var values []plan.Expr
	if e.Timing.IsSet() {
		values = b.timeOf(e)
	} else if edge.Each {
		values, edge.Columns = b.showEdge(e)
	}
	edge.HasTime = values != nil && b.hasTime(e) && values[0].String() == b.Seconds(b.q).String()
	switch {
	case edge.Each:
		edge.Relation = b.relation(e, links, e.endTests, values)
		b.repeats = true
	case e.endTests != nil && edge.Most > 1:
		edge.Relation = b.relation(e, links, nil, values)
		edge.Ends = b.endRelations(e, links, values)
	case e.Timing.IsSet() || e.endTests != nil || e.Conditions != nil ||
		e.Types != nil && len(b.q.Records.Scan.Sources) > 1:
		edge.Relation = b.relation(e, links, e.endTests, values)
	}
	if b.Subject == plan.MatchedLink && e.part == mainPart && e.endTests != nil {
		b.marked = append(b.marked, markedEdge{b, e, links})
		edge.Mark = len(b.marked)
	}
	return edge
}

// endRelations are those of a path's first link, its last, and the link of a path of one, which a ring never is.
func (b *boundPattern) endRelations(e boundEdge, links plan.Links, values []plan.Expr) []int {
	// A ring's node is the source of the first link, and the target of the last.
	leaving := e
	leaving.to = -1
	first := b.relation(leaving, links, e.testsOf(e.from), values)
	last := b.relation(e, links, e.testsOf(e.to), values)
	return []int{first, last, b.relation(e, links, e.endTests, values)}
}

// relation gives the graph the links that an edge can stand for, with some values of their rows, and returns its index.
func (b *boundPattern) relation(e boundEdge, links plan.Links, tests []endTest, values []plan.Expr) int {
	rows := b.edgesOf(e)
	ends := b.testedLinks(&rows, links, e, tests)
	keys := slices.Concat(rows.Keys(), ends, values)
	m := b.q.Merger.Merge(&rows, keys, relation.CountRows(), false)
	feed := &plan.Feed{From: m.Group, Columns: slices.Concat(m.Bounds, m.Keys)}
	if b.standsForEach(e) {
		feed.Steps = []plan.Step{plan.Repeat{Count: m.Values[0]}}
	}
	return b.relationOf(feed)
}

func (m *matching) relationOf(feed *plan.Feed) int {
	at := plan.IndexOf(m.Relations, feed)
	if at < 0 {
		at = len(m.Relations)
		m.Relations = append(m.Relations, feed)
	}
	return at
}

func (b *boundPattern) standsForEach(e boundEdge) bool {
	return e.Named() && e.Most == 0 && b.isShown(e.part)
}

func columnOf(alias syntax.Token, name string) syntax.Token {
	alias.Text += "_" + name
	return alias
}

// edgesOf keeps the rows that an edge of the pattern can stand for. Its conditions see them as they came in.
func (b *boundPattern) edgesOf(e boundEdge) relation.Rows {
	rows := b.Base
	onlyEdgesOf(b.q, &rows, e.Types)
	if e.Conditions == nil {
		return rows
	}
	condition := syntax.Operation(e.Word, "and", e.Conditions...).Renamed(func(name *syntax.Term) *syntax.Term {
		head := name.Head()
		switch {
		case e.Named() && name.Owner.Is(e.Alias.Text):
			return &syntax.Term{Word: name.Word}
		case b.isAlias(head.Text) && !b.q.Records.Declares(head.Text):
			head.Fail("a condition inside an edge tests that edge alone; move this into where, after the pattern")
		}
		return name
	})
	rows.Fields = rows.Input
	b.q.Exprs.Filter(&rows, condition)
	rows.Fields = b.Base.Fields
	return rows
}

// edgeValue is the time, a label or a measure of the hyperedge behind a named edge.
type edgeValue struct {
	name  string
	value plan.Expr
	// label is nil for a number.
	label *relation.Field
}

func (m *matching) valuesOf(e boundEdge) (all []edgeValue) {
	if m.hasTime(e) {
		all = append(all, edgeValue{"time", m.Seconds(m.q), nil})
	}
	for _, f := range m.Base.Input {
		if f.IsLabel() && !f.Sequence {
			f.Measured = false
			f.OfEdge = true
			all = append(all, edgeValue{f.Name, f.Value(), &f})
		}
	}
	for _, measure := range m.Base.Measures {
		all = append(all, edgeValue{measure.Name, measure.Value, nil})
	}
	return slices.DeleteFunc(all, func(v edgeValue) bool { return !typesDeclare(m.q, e.Types, v.name) })
}

// showEdge gives a named edge's time, labels and measures their columns. It leaves out those that
// an aggregate will drop unread, since rows that differ only in them can be held as one.
func (b *boundPattern) showEdge(e boundEdge) (values []plan.Expr, columns []int) {
	all := b.valuesOf(e)
	read := namesReadOf(b.q, e.Alias.Text)
	// A name that the edge lacks is an error later, whose remedy needs all the others.
	misnamed := slices.ContainsFunc(read, func(name string) bool {
		return !slices.ContainsFunc(all, func(v edgeValue) bool { return v.name == name })
	})
	keepsAll := misnamed || !aggregatesNext(b.q)
	var timedBy []string
	if b.isTimed(e) {
		timedBy = []string{e.Alias.Text}
	}
	for _, v := range all {
		kept := keepsAll || slices.Contains(read, v.name) || e.isBounded && v.name == "time"
		if !kept && v.name == "time" && timedBy != nil {
			kept = b.q.Pass.KeepsTime(e.Alias.Text)
		}
		if kept {
			column := matchColumn{word: columnOf(e.Alias, v.name), field: v.label, of: v.value.Type(), timedBy: timedBy}
			values = append(values, v.value)
			columns = append(columns, b.column(column))
		}
	}
	return values, columns
}

// typesDeclare is false for a column of the records that only other edge types than these have.
func typesDeclare(q *state.Query, types []syntax.Token, name string) bool {
	if types == nil || name != "time" && !q.Records.Declares(name) {
		return true
	}
	return slices.ContainsFunc(types, func(t syntax.Token) bool {
		edge := q.Schema.Edge(t.Text)
		return name == "time" && edge.Time != "" || slices.Contains(edge.Measures, name) ||
			slices.ContainsFunc(edge.Labels, func(label graphoid.Label) bool { return label.Name == name })
	})
}

// namesReadOf lists what this and the later steps read of an edge, as e.name or as e_name.
func namesReadOf(q *state.Query, alias string) (names []string) {
	for _, s := range q.Steps[q.At:] {
		for _, n := range s.NamesUsed() {
			if name, isColumn := strings.CutPrefix(n.Head().Text, alias+"_"); isColumn {
				names = append(names, name)
			} else if n.Owner.Is(alias) {
				names = append(names, n.Word.Text)
			}
		}
	}
	return names
}

// aggregatesNext reports whether the rows after this step go through nothing that shows them whole before an aggregate.
func aggregatesNext(q *state.Query) bool {
	for _, s := range q.Later() {
		readsOnlyNamed := s.Is("by") && s.Names != nil || s.Is("dice", "derive") && s.Patterns == nil
		if !readsOnlyNamed {
			return s.Is("aggregate")
		}
	}
	return false
}
