package match

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/graph"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{
		Name:    "match",
		Kind:    syntax.GraphStep,
		Parse:   (*syntax.Parser).Match,
		Compile: matchStep,
		Example: "(a:Phone)-[e:Call]->(b)-->(c), not (c)-->(a) where e.duration > 60",
		Hints: map[string]string{
			"in within": "in order and within are part of match or paths, so leave out the | before them",
		},
	})
}

// matching gathers the columns of a match step, which its patterns share by name.
type matching struct {
	*graph.Builder
	q       *state.Query
	columns []matchColumn
	// repeats is set where two matches can look alike.
	repeats bool
	// marked are the edges whose hyperedges dice match has to test one by one.
	// An edge's mark is its place here, from 1.
	marked []markedEdge
	// takesGaps is set where tests of time in where may go into the search.
	takesGaps bool
}

func beginMatching(q *state.Query, s *syntax.Step, subject plan.Subject) *matching {
	g := graph.Begin(q, s, subject)
	graph.Connect(q, g)
	return &matching{Builder: g, q: q}
}

func (m *matching) columnIndex(name string) int {
	return slices.IndexFunc(m.columns, func(known matchColumn) bool { return known.word.Text == name })
}

// matchColumn is a role, a label or, if its field is nil, a measure.
type matchColumn struct {
	word  syntax.Token
	field *relation.Field
	of    plan.Type
	// dimensions are those that a role's nodes can have.
	dimensions []string
	timedBy    []string
	edges      relation.NodeEdges
	ambiguity  string
}

func (m *matching) column(c matchColumn) int {
	at := m.columnIndex(c.word.Text)
	if at < 0 {
		m.columns = append(m.columns, c)
		m.Matches = append(m.Matches, c.of)
		return len(m.columns) - 1
	}
	known := &m.columns[at]
	if known.of != c.of || known.field != nil && known.field.Kind != c.field.Kind {
		c.word.Fail("%s would name two kinds of column; choose another alias", c.word.Text)
	}
	known.dimensions = append(known.dimensions, c.dimensions...)
	known.timedBy = append(known.timedBy, c.timedBy...)
	known.edges.Own = append(known.edges.Own, c.edges.Own...)
	known.edges.All = append(known.edges.All, c.edges.All...)
	known.ambiguity = cmp.Or(known.ambiguity, c.ambiguity)
	return at
}

func matchStep(q *state.Query, s *syntax.Step) {
	m := beginMatching(q, s, plan.EachMatch)
	first := s.Patterns[0].Name
	if first.IsSet() {
		first.Text = "pattern"
		label := graph.PatternLabel(q)
		m.column(matchColumn{word: first, field: &label, of: plan.PlainSet})
	}
	m.takesGaps = !slices.ContainsFunc(s.Patterns, hasUntimedPath)
	var later []*syntax.Term
	for i, parsed := range s.Patterns {
		requireDistinctName(s, i)
		b := bindPattern(m, parsed)
		rest := b.pushDown(parsed.Where)
		if rest != nil {
			later = append(later, onlyFor(parsed.Name, rest))
		}
		b.takeFollowingDices(parsed.Name)
		m.Patterns = append(m.Patterns, b.compile())
		q.Names.EdgeAliases = append(q.Names.EdgeAliases, b.edgeAliases()...)
	}
	if m.IsTimed() {
		m.relateEveryEdge()
	}
	q.GroupsOnNumbers = q.GroupsOnNumbers || s.HasTiming()
	warnOfReusedAliases(q, m)
	q.EndGraph(matchRows(q, m))
	graph.AddPathLevels(q, q.At+1, later...)
	for _, condition := range later {
		q.Exprs.Filter(&q.Rows, condition.Renamed(q.Names.EdgeColumn))
	}
}

// warnOfReusedAliases is for those who expect a second match to go on from the first, as in Cypher.
func warnOfReusedAliases(q *state.Query, m *matching) {
	for _, f := range q.Rows.Fields {
		if f.Matched && f.IsRole() && m.columnIndex(f.Name) >= 0 {
			q.Warnings.Add(fmt.Sprintf("a second match searches the graph of the first one's rows, so its %s is a new node; "+
				"to join two patterns, put them in one match with a comma between", f.Name))
			return
		}
	}
}

func requireDistinctName(s *syntax.Step, i int) {
	name := s.Patterns[i].Name
	if !name.IsSet() && len(s.Patterns) > 1 {
		first := s.Patterns[i].Paths[0].Nodes[0].Word
		first.Fail("several patterns each need a name, as in match pair = (a)-->(b) or match chain = (a)-->(b)-->(c)")
	}
	for _, earlier := range s.Patterns[:i] {
		if earlier.Name.Text == name.Text {
			name.Fail("there is already a pattern %v; choose another name", name)
		}
	}
}

// onlyFor lets the matches of the other patterns pass a condition.
func onlyFor(name syntax.Token, condition *syntax.Term) *syntax.Term {
	if !name.IsSet() {
		return condition
	}
	return syntax.Operation(name, "or", testPattern("!=", name), condition)
}

// testPattern compares the label pattern with a pattern's name.
func testPattern(comparison string, name syntax.Token) *syntax.Term {
	label, text := name, name
	label.Text = "pattern"
	text.Kind = syntax.TextToken
	return syntax.Operation(name, comparison, &syntax.Term{Word: label}, &syntax.Term{Word: text})
}

// matchRows describes the graph's rows. In a later graph step the first alias links to each of the others.
func matchRows(q *state.Query, m *matching) relation.Rows {
	r := m.RowsOf(m.Types())
	side := relation.FromSide
	for i, column := range m.columns {
		name := column.word.Text
		if column.field == nil {
			alias, isHops := strings.CutSuffix(name, "_hops")
			r.AddMeasure(column.word, name, isHops && slices.Contains(q.Names.EdgeAliases, alias))
			continue
		}
		f := *column.field
		f.Name = name
		f.Rank = len(q.Rows.Input) + i
		f.Matched = true
		f.TimedBy = column.timedBy
		f.Ambiguity = column.ambiguity
		f.Edges = nil
		if column.edges.All != nil {
			f.Edges = &column.edges
		}
		if f.IsRole() {
			f.Side = side
			side = relation.ToSide
		}
		r.AddField(column.word, f)
	}
	r.Shape.Unique = !m.repeats
	rows := graph.Read(q, r, m.Graph)
	q.Merger.ClimbByEdges(&rows, r.Shape.Fields)
	for _, column := range m.columns {
		if column.dimensions != nil {
			role := rows.Field(column.word.Text)
			*role = relation.OnlyTypes(*role, column.dimensions)
		}
	}
	return rows
}
