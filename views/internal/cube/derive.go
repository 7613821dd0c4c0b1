package cube

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/expr"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{
		Name:    "derive",
		Parse:   parseDerive,
		Compile: derive,
		Example: "minutes = duration / 60",
	})
}

func parseDerive(p *syntax.Parser, s *syntax.Step) {
	s.Assignments = syntax.CommaSeparated(p, p.Derivation)
}

func derive(q *state.Query, s *syntax.Step) {
	for _, a := range s.Assignments {
		switch {
		case !a.Name.IsSet():
			a.Value.Word.Fail("this needs a name, as in derive minutes = duration / 60")
		case a.Value.Path != nil: // The source has read it.
		case readsNodes(q, a.Value):
			copyToLabel(q, a.Name, a.Value)
		default:
			deriveValue(q, a.Name, a.Value)
		}
	}
}

// deriveValue adds a measure, a label or a level, by what the value is and reads.
func deriveValue(q *state.Query, name syntax.Token, value *syntax.Term) {
	subject, how := expr.ReadLevel(value, func(t *syntax.Term) bool { return readsNodes(q, t) })
	level := plan.Level{Name: name.Text, Derived: &how}
	switch {
	case subject == nil:
		q.ChangeMeasures(func(rows *relation.Rows) {
			requireNewColumn(rows, name)
			m := relation.Measure{Name: name.Text, Value: q.Exprs.Number(rows, value), Derived: true}
			m.Factors = expr.CountFactors(rows, value)
			rows.Measures = append(slices.Clip(rows.Measures), m)
		})
	case subject.IsBareName():
		deriveLabel(q, name, subject, level)
	default:
		deriveLevel(q, name, subject, level)
	}
}

func requireNewColumn(rows *relation.Rows, name syntax.Token) {
	if rows.Reserves(name.Text) {
		name.Fail("there is already a column %v; choose another name", name)
	}
}

// readsNodes reports whether a term is a level, a member's measure or a label.
func readsNodes(q *state.Query, t *syntax.Term) bool {
	if !t.IsName() {
		return false
	}
	rows := q.Current()
	_, isNumber := rows.NodeNumbers[t.Owner.Text+"."+t.Word.Text]
	if isNumber || expr.MemberMeasure(rows, t) != nil {
		return false
	}
	return !t.IsBareName() || rows.HasField(t.Word.Text)
}

// copyToLabel makes a label of a role's node, so that each of its values has a graph of its own.
func copyToLabel(q *state.Query, name syntax.Token, level *syntax.Term) {
	requireNewColumn(q.Current(), name)
	q.Exprs.Single(q.Current(), level)
	q.Reopen()
	label := q.NewLabel(name.Text, q.Exprs.Single(&q.Rows, level).Parts...)
	q.Rows.AddFields(label)
}

func deriveLevel(q *state.Query, name syntax.Token, subject *syntax.Term, level plan.Level) {
	dimension := q.Schema.Dimension(subject.Owner.Text)
	if dimension == nil {
		subject.Owner.Fail("a derived level belongs to a dimension; write the dimension's name before the dot")
	}
	word := subject.Word
	base := slices.Index(dimension.Levels(), word.Text)
	level.Base = max(base, 0)
	level.Derived.Measure = slices.Index(dimension.Measures, word.Text)
	switch {
	case q.Levels.IsEnriched(dimension, word.Text):
		word.Fail("no level can be derived from one that enrich gives; bin it there, as in enrich %s = bin(degree(), 10)",
			word.Text)
	case base < 0 && level.Derived.Measure < 0:
		remedy := suggest.Remedy(word.Text, "names", slices.Concat(dimension.Levels(), dimension.Measures))
		word.Fail("%s declares no level or measure %v; %s", dimension.Name, word, remedy)
	case slices.Contains(q.Levels.Names(dimension), name.Text):
		name.Fail("%s already has a level %v; choose another name", dimension.Name, name)
	}
	q.Levels.Derive(dimension, level)
}

func deriveLabel(q *state.Query, name syntax.Token, subject *syntax.Term, level plan.Level) {
	requireNewColumn(q.Current(), name)
	q.Reopen()
	if _, isMeasure := q.Rows.Measure(subject.Word.Text); isMeasure {
		subject.Word.Fail("prefix reads a level or a label; for a measure, write bin(%s, 10)", subject.Word.Text)
	}
	label := q.Rows.Fields[q.Names.Resolve(&q.Rows, subject)[0].Field]
	if !label.IsLabel() || label.Value().Type() != plan.PlainSet {
		subject.Word.Fail("expected a label at one level; for a role, name its dimension's level, as in Phone.id")
	}
	text := relation.TextPart(label.Value())
	text.Levels = []plan.Level{level}
	derived := relation.TextPart(plan.Nodes{Parts: []plan.Part{text}, Width: 1})
	q.Rows.AddFields(q.NewLabel(name.Text, derived))
	expr.RequireSmall(name, derived.Source)
}
