package cube

import (
	"slices"
	"strconv"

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
		if !a.Name.IsSet() {
			a.Value.Word.Fail("this needs a name, as in derive minutes = duration / 60")
		}
		if a.Value.Path != nil {
			continue // The source has read it.
		}
		if a.Value.IsName() && readsNodes(q, a.Value) {
			copyToLabel(q, a.Name, a.Value)
			continue
		}
		if a.Value.Call && (a.Value.Word.Is("prefix") || a.Value.Word.Is("bin") && len(a.Value.Arguments) > 0 && readsNodes(q, a.Value.Arguments[0].Value)) {
			deriveLevel(q, a.Name, a.Value)
			continue
		}
		q.ChangeMeasures(func(rows *relation.Rows) {
			requireNewColumn(rows, a.Name)
			rows.Measures = append(slices.Clip(rows.Measures), relation.Measure{Name: a.Name.Text, Value: q.Exprs.Number(rows, a.Value), Derived: true, Factors: expr.CountFactors(rows, a.Value)})
		})
	}
}

func requireNewColumn(rows *relation.Rows, name syntax.Token) {
	if slices.Contains(relation.ColumnNames(rows.Columns()), name.Text) || relation.IsWindowBound(name.Text) {
		name.Fail("there is already a column %v; choose another name", name)
	}
}

// readsNodes reports whether a term is a level, a member's measure or a label.
func readsNodes(q *state.Query, first *syntax.Term) bool {
	if !first.IsName() {
		return false
	}
	if _, isNumber := q.Current().NodeNumbers[first.Owner.Text+"."+first.Word.Text]; isNumber || expr.MemberMeasure(q.Current(), first) != nil {
		return false
	}
	return !first.IsBareName() || relation.FieldIndex(q.Current().Fields, first.Word.Text) >= 0
}

// copyToLabel makes a label of a role's node, so that each of its values has a graph of its own.
func copyToLabel(q *state.Query, name syntax.Token, level *syntax.Term) {
	requireNewColumn(q.Current(), name)
	q.Exprs.Single(q.Current(), level)
	q.Reopen()
	label := q.NewLabel(name.Text, q.Exprs.Single(&q.Rows, level).Parts...)
	q.Rows.AddFields(label)
}

func deriveLevel(q *state.Query, name syntax.Token, call *syntax.Term) {
	derivation := &plan.Derivation{Measure: -1}
	var subject *syntax.Term
	if call.Word.Is("prefix") {
		arguments := syntax.Positional(call, 2, "prefix(Phone.id, 3)")
		length, err := strconv.Atoi(arguments[1].Word.Text)
		if err != nil || length < 1 {
			arguments[1].Word.Fail("a prefix has a whole number of characters, 1 or more")
		}
		subject = arguments[0]
		derivation.Prefix = length
	} else {
		subject, derivation.Bins = expr.ReadBins(call)
	}
	if !subject.IsName() {
		subject.Word.Fail("prefix reads a level or a label, as in prefix(Phone.id, 3)")
	}
	level := plan.Level{Name: name.Text, Derived: derivation}
	if subject.IsBareName() {
		deriveLabel(q, name, subject, level)
		return
	}
	dimension := q.Schema.Dimension(subject.Owner.Text)
	if dimension == nil {
		subject.Owner.Fail("a derived level belongs to a dimension; write the dimension's name before the dot")
	}
	level.Base = slices.Index(dimension.Levels(), subject.Word.Text)
	derivation.Measure = slices.Index(dimension.Measures, subject.Word.Text)
	switch {
	case q.Levels.EnrichedOver[dimension.Name+"."+subject.Word.Text] != nil:
		subject.Word.Fail("no level can be derived from one that enrich gives; bin it there, as in enrich %s = bin(degree(), 10)", subject.Word.Text)
	case level.Base < 0 && derivation.Measure < 0:
		known := slices.Concat(dimension.Levels(), dimension.Measures)
		subject.Word.Fail("%s declares no level or measure %v; %s", dimension.Name, subject.Word, suggest.Remedy(subject.Word.Text, "names", known))
	case slices.Contains(q.Levels.Names(dimension), name.Text):
		name.Fail("%s already has a level %v; choose another name", dimension.Name, name)
	}
	level.Base = max(level.Base, 0)
	q.Levels.DerivedLevels[dimension.Name] = append(q.Levels.DerivedLevels[dimension.Name], level)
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
	text := relation.BottomPart(label.Value(), nil, nil)
	text.Levels = []plan.Level{level}
	derived := relation.BottomPart(plan.Nodes{Parts: []plan.Part{text}, Width: 1}, nil, nil)
	q.Rows.AddFields(q.NewLabel(name.Text, derived))
	expr.RequireSmall(name, derived.Source)
}
