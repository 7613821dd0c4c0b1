package cube

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

const levelsExample = "Phone.city, Time.day"

func init() {
	state.Define(state.Step{
		Name:    "by",
		Kind:    syntax.Regrouping,
		Parse:   parseBy,
		Compile: regrouping(by),
		Example: levelsExample,
		Hints:   map[string]string{"group groupby": "to group, write by Phone.city | aggregate count()"},
	})
	for _, name := range []string{"rollup", "climb"} {
		state.Define(state.Step{
			Name:    name,
			Kind:    syntax.Regrouping,
			Parse:   (*syntax.Parser).NameList,
			Compile: regrouping(rollup),
			Example: levelsExample,
		})
	}
}

// regrouping makes a step of a function that changes the fields of the base edges.
func regrouping(change func(*state.Query, *syntax.Step)) func(*state.Query, *syntax.Step) {
	return func(q *state.Query, s *syntax.Step) {
		if s.Implied {
			q.Reopen()
		} else {
			beginRegrouping(q, s)
		}
		change(q, s)
		q.Rows.SortFields()
	}
}

// beginRegrouping decides what a regrouping works on: the rows of the last aggregate
// if a new aggregate follows at once, and else the edges behind them.
func beginRegrouping(q *state.Query, s *syntax.Step) {
	var next *syntax.Step
	for _, later := range q.Later() {
		if !later.Regroups() {
			next = later
			break
		}
	}
	switch {
	case next.Is("aggregate"):
		q.Settle()
	case q.Rows.FixedBy.Is("across") && q.Aggregates == nil && !next.IsGraphStep():
		s.Word.Fail("joined rows cannot be merged again as they are; "+
			"regroup both sides before across, or follow %s with an aggregate", s.Word.Text)
	}
	q.Reopen()
	if s.Is("undirected", "subsets") {
		q.KeepRolesIfFirst()
	}
	q.Regrouped, q.EverRegrouped = true, true
	q.Rows.Unique = false
}

func parseBy(p *syntax.Parser, s *syntax.Step) {
	if !p.Accept("*") {
		p.NameList(s)
	}
}

func by(q *state.Query, s *syntax.Step) {
	if s.Names == nil {
		return
	}
	var targets []scope.Target
	var fields []relation.Field
	for _, name := range s.Names {
		if label, ok := measureAsLabel(q, name); ok {
			fields = append(fields, label)
		} else {
			targets = append(targets, q.Names.ResolveUpward(&q.Rows, name)...)
		}
	}
	for i, f := range q.Rows.Fields {
		named := targetsOf(targets, i)
		if named != nil {
			f.Measured, f.OfEdge = false, false
			fields = append(fields, relevel(q, onlyNamedTypes(f, named), named, noLevel)...)
		} else if f.Measured {
			fields = append(fields, f)
		}
	}
	q.Rows.Fields = withoutRepeats(fields)
}

// onlyNamedTypes takes the other types out of a field that is named by dimension, and not by its own name.
func onlyNamedTypes(f relation.Field, named []scope.Target) relation.Field {
	return f.Without(func(part plan.Part) bool {
		return !slices.ContainsFunc(named, func(t scope.Target) bool {
			return t.Name.Head().Is(f.Name) || t.Part.Dimension == part.Dimension
		})
	})
}

// measureAsLabel lets `by` group on a derived measure.
func measureAsLabel(q *state.Query, name *syntax.Term) (relation.Field, bool) {
	if !name.IsBareName() || q.Rows.HasField(name.Word.Text) {
		return relation.Field{}, false
	}
	m, found := q.Current().Measure(name.Word.Text)
	isAggregate := q.Aggregates != nil && (found || q.Current().HasMeasured(name.Word.Text))
	q.Merged = nil // The step is about to change what the rows are merged by.
	if isAggregate {
		name.Word.Fail("%s is worked out from the aggregates, so they cannot be merged by it; "+
			"follow this step with a new aggregate", name.Word.Text)
	}
	if !found || !m.Derived {
		return relation.Field{}, false
	}
	q.Rows.KeepMeasures(func(other relation.Measure) bool { return other.Name != m.Name })
	label := q.NewLabel(m.Name, relation.TextPart(plan.Apply{Function: plan.Spell, Of: m.Value}))
	label.Numeric = q.GroupsOnNumbers
	return label, true
}

// levelTest picks among the levels that a part has now.
type levelTest func(plan.Part, plan.Level) bool

func noLevel(plan.Part, plan.Level) bool { return false }

func targetsOf(targets []scope.Target, field int) []scope.Target {
	var named []scope.Target
	for _, t := range targets {
		if t.Field == field {
			named = append(named, t)
		}
	}
	return named
}

func withoutRepeats(fields []relation.Field) []relation.Field {
	var kept []relation.Field
	for _, f := range fields {
		repeated := slices.ContainsFunc(kept, func(k relation.Field) bool { return k.Name == f.Name && k.Kind == f.Kind })
		if !repeated {
			kept = append(kept, f)
		}
	}
	return kept
}

// relevel gives a field the levels named for it, and those of its current ones that stay.
// A time field becomes one field for each level named.
func relevel(q *state.Query, f relation.Field, named []scope.Target, stays levelTest) []relation.Field {
	if f.IsTime() {
		var fields []relation.Field
		for _, t := range named {
			fields = append(fields, f.WithTimeLevel(t.TimeLevel))
		}
		return fields
	}
	for _, part := range f.Types() {
		var levels []plan.Level
		for _, t := range named {
			switch {
			case t.Part.Dimension != part.Dimension:
			case t.Bare:
				levels = append(levels, part.Levels...)
			default:
				levels = append(levels, t.Level)
			}
		}
		if levels == nil {
			continue
		}
		for _, level := range part.Levels {
			if stays(part, level) {
				levels = append(levels, level)
			}
		}
		f = f.WithLevels(part.Dimension, q.Levels.InOrder(part.Dimension, levels))
	}
	return []relation.Field{f}
}

// rollup also compiles climb, which keeps the levels that it climbs from.
func rollup(q *state.Query, s *syntax.Step) {
	var targets []scope.Target
	for _, name := range s.Names {
		targets = append(targets, q.Names.ResolveUpward(&q.Rows, name)...)
	}
	keepsLower := s.Is("climb")
	var fields []relation.Field
	for i, f := range q.Rows.Fields {
		named := targetsOf(targets, i)
		if f.IsTime() && (keepsLower || !timeRollsUp(q, f, targets)) {
			fields = append(fields, f)
		}
		stays := func(part plan.Part, level plan.Level) bool {
			return keepsLower || !slices.ContainsFunc(named, func(t scope.Target) bool {
				return t.Part.Dimension == part.Dimension && !t.Bare && q.Levels.Climbs(part.Dimension, level, t.Level)
			})
		}
		fields = append(fields, relevel(q, f, named, stays)...)
	}
	q.Rows.Fields = withoutRepeats(fields)
}

func timeRollsUp(q *state.Query, f relation.Field, targets []scope.Target) bool {
	return slices.ContainsFunc(targets, func(t scope.Target) bool {
		return q.Rows.Fields[t.Field].IsTime() && !t.Bare && f.Level.Climbs(t.TimeLevel)
	})
}
