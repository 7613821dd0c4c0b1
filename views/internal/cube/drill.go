package cube

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{
		Name:    "drilldown",
		Kind:    syntax.Regrouping,
		Parse:   (*syntax.Parser).NameList,
		Compile: regrouping(drilldown),
		Example: levelsExample,
	})
	state.Define(state.Step{
		Name:    "drillthrough",
		Compile: drillthrough,
	})
}

func drilldown(q *state.Query, s *syntax.Step) {
	chooser := q.RowsChosenBy
	if chooser != nil {
		s.Word.Fail("drilldown cannot follow %s, which chose rows by their aggregates; move it before that step",
			chooser.Word.Text)
	}
	if s.Implied && nextKeepsOnlyRoles(q) {
		q.KeepRolesIfFirst()
	}
	for _, barrier := range barriersOf(q, s) {
		if barrier.Is("across") {
			s.Word.Fail("drilldown cannot reach behind across; give both sides the finer level before they are joined")
		}
		if !slices.Contains(s.DrilledPast, barrier) {
			s.DrilledPast = append(s.DrilledPast, barrier)
			implied := &syntax.Step{Word: s.Word, Kind: s.Kind, Names: namesBefore(q, s.Names), Implied: true}
			q.Steps = slices.Insert(slices.Clone(q.Steps), slices.Index(q.Steps, barrier), implied)
			return
		}
	}
	before := q.Rows.Fields
	for _, name := range s.Names {
		if q.Names.Find(q.Rows.Fields, name) == nil {
			bringBack(q, name)
			continue
		}
		for _, t := range q.Names.Find(q.Rows.Fields, name) {
			if !t.Bare {
				drillTo(q, t, before, s.Implied || s.Checked)
			}
		}
	}
	s.Checked = true
}

func nextKeepsOnlyRoles(q *state.Query) bool {
	next := q.At
	for q.Steps[next].Implied {
		next++
	}
	return q.Steps[next].Is("subsets") || q.Steps[next].IsGraphStep()
}

// barriersOf lists the earlier steps that have to see the finer levels too.
func barriersOf(q *state.Query, s *syntax.Step) []*syntax.Step {
	var barriers []*syntax.Step
	for _, name := range s.Names {
		fields := q.Rows.Fields
		if q.Names.Find(fields, name) == nil {
			fields = q.Rows.Input
		}
		targets := q.Names.Find(fields, name)
		if q.Rows.NodesFixedBy != nil && targets != nil && fields[targets[0].Field].IsRole() {
			barriers = append(barriers, q.Rows.NodesFixedBy)
		}
		beyondInput := func(t scope.Target) bool { return !inputReaches(q, fields[t.Field], t) }
		if q.Rows.FixedBy != nil && (targets == nil || slices.ContainsFunc(targets, beyondInput)) {
			barriers = append(barriers, q.Rows.FixedBy)
		}
	}
	return barriers
}

func inputReaches(q *state.Query, f relation.Field, t scope.Target) bool {
	switch {
	case t.Bare:
		return true
	case t.Level.IsEnriched():
		return slices.ContainsFunc(t.Part.Held, t.Level.Same)
	case f.IsTime():
		return timeBelow(q.Rows.Input, t.TimeLevel) >= 0
	}
	return q.Levels.AnyClimbs(t.Part.Dimension, t.Part.Held, t.Level)
}

// timeBelow finds a field whose time can climb to a level, or returns -1.
func timeBelow(fields []relation.Field, level graphoid.TimeLevel) int {
	return slices.IndexFunc(fields, func(f relation.Field) bool { return f.IsTime() && f.Held.Climbs(level) })
}

// namesBefore rewrites nodes.city and node.city for the place where those roles do not exist yet.
func namesBefore(q *state.Query, names []*syntax.Term) []*syntax.Term {
	var earlier []*syntax.Term
	for _, name := range names {
		targets := q.Names.Find(q.Rows.Fields, name)
		role := name.Owner.Text
		madeByStep := slices.Contains([]string{"nodes", "node", "source", "target"}, role) && !q.Records.Declares(role)
		if targets == nil || !madeByStep {
			earlier = append(earlier, name)
			continue
		}
		for _, t := range targets {
			renamed := *name
			renamed.Owner.Text = t.Part.Dimension.Name
			earlier = append(earlier, &renamed)
		}
	}
	return earlier
}

// bringBack restores a role, label or time that an earlier step dropped.
func bringBack(q *state.Query, name *syntax.Term) {
	if q.Names.Find(q.Rows.Input, name) == nil && q.Names.Find(q.Records.Fields, name) != nil {
		failOnCoarserInput(name)
	}
	targets := q.Names.ResolveUpward(&relation.Rows{Fields: q.Rows.Input, Measures: q.Rows.Measures}, name)
	for i, f := range q.Rows.Input {
		named := targetsOf(targets, i)
		if named != nil {
			f.Measured = false
			q.Rows.AddFields(relevel(q, f, named, noLevel)...)
		}
	}
}

func failOnCoarserInput(name *syntax.Term) {
	name.Word.Fail("the rows here are made from coarser ones, which cannot give %s; keep it in the steps before",
		name.Word.Text)
}

// drillTo replaces the levels above the target with it. Only the fields that were there before the step
// can make it point the wrong way, since one drilldown may name a level and the one above it.
func drillTo(q *state.Query, t scope.Target, before []relation.Field, mayBeFiner bool) {
	f := q.Rows.Fields[t.Field]
	if !inputReaches(q, f, t) {
		failOnCoarserInput(t.Name)
	}
	dimension := t.Part.Dimension
	liesBelow := func(part plan.Part) bool {
		return part.Dimension == dimension && q.Levels.AnyClimbs(dimension, part.Levels, t.Level) &&
			!slices.ContainsFunc(part.Levels, t.Level.Same)
	}
	alreadyFiner := slices.ContainsFunc(before, func(earlier relation.Field) bool {
		if f.IsTime() {
			return earlier.IsTime() && earlier.Level != t.TimeLevel && earlier.Level.Climbs(t.TimeLevel)
		}
		return earlier.Name == f.Name && slices.ContainsFunc(earlier.Parts, liesBelow)
	})
	switch {
	case alreadyFiner && mayBeFiner:
	case alreadyFiner:
		t.Name.Word.Fail("%s lies above the current level; use rollup to go up", t.Name.Word.Text)
	case f.IsTime():
		source := q.Rows.Input[timeBelow(q.Rows.Input, t.TimeLevel)]
		q.Rows.KeepFields(func(other relation.Field) bool { return !other.IsTime() || !t.TimeLevel.Climbs(other.Level) })
		q.Rows.AddFields(source.WithTimeLevel(t.TimeLevel))
	default:
		stays := func(part plan.Part, level plan.Level) bool { return !q.Levels.Climbs(part.Dimension, t.Level, level) }
		q.Rows.Fields = slices.Clone(q.Rows.Fields)
		q.Rows.Fields[t.Field] = relevel(q, f, []scope.Target{t}, stays)[0]
	}
}

// drillthrough goes from merged rows back to the records behind them.
func drillthrough(q *state.Query, s *syntax.Step) {
	switch {
	case q.Rows.FixedBy != nil:
		s.Word.Fail("the records behind these rows are out of reach after %s; drill through before it",
			q.Rows.FixedBy.Word.Text)
	case q.Aggregates == nil:
		s.Word.Fail("drillthrough needs merged rows; put an aggregate before it")
	}
	q.Reopen()
	fields := slices.Clone(q.Records.Fields)
	at := relation.FieldIndex(q.Rows.Fields, "nodes")
	if at >= 0 && len(plan.Expansions(q.Rows.Steps)) > 0 {
		subset := q.Rows.Fields[at]
		subset.Rank = len(fields)
		fields = append(fields, subset)
	}
	q.Rows.Fields = fields
	q.Rows.Measures = q.Records.Measures
	q.Rows.Unique = false
	q.Rows.SortFields()
	q.Aggregates = nil
	q.AfterMerge = nil
	q.Order = nil
	q.Regrouped = false
}
