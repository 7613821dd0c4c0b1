package scope

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Scope finds what the names in a step stand for, and explains those that stand for nothing.
type Scope struct {
	Schema   *graphoid.Schema
	Cursor   *syntax.Cursor
	Records  *Records
	Levels   *Levels
	Warnings *Warnings
	// EdgeAliases are those of the match steps so far.
	EdgeAliases []string
}

// Target is one field that a name applies to.
type Target struct {
	Name  *syntax.Term
	Field int
	// Part stands for the field's nodes of one dimension. It is unset for time.
	Part plan.Part
	// Bare is set when the name gives no level, and so means the current ones.
	Bare      bool
	Level     plan.Level
	TimeLevel graphoid.TimeLevel
}

// Find returns the fields that a name applies to, or none.
func (sc *Scope) Find(fields []relation.Field, name *syntax.Term) []Target {
	head := name.Head().Text
	dimension := sc.Schema.Dimension(head)
	owners := ownersOf(fields, head, dimension != nil)
	if owners == nil {
		return sc.findTime(fields, name)
	}
	var targets []Target
	var known []string
	for _, owner := range owners {
		for _, part := range fields[owner].Types() {
			switch {
			case dimension != nil && part.Dimension != dimension:
			case name.IsBareName():
				targets = append(targets, Target{Name: name, Field: owner, Part: part, Bare: true})
			case part.Dimension == nil:
				name.Word.Fail("%s is plain text and has no levels; write %[1]s alone", head)
			default:
				known = appendNew(known, sc.Levels.allNames(part.Dimension))
				levels := sc.Levels.Of(part.Dimension)
				at := slices.Index(relation.NamesOfLevels(levels), name.Word.Text)
				if at >= 0 {
					targets = append(targets, Target{Name: name, Field: owner, Part: part, Level: levels[at]})
				}
			}
		}
	}
	if targets == nil {
		sc.failIfMembersMeasure(fields, name)
		failIfAll(name)
		if slices.Contains(known, name.Word.Text) {
			name.Word.Fail("%s is found along a path, which these rows cannot follow; "+
				"name it while the nodes are at their key, and before enrich or top, as in climb %s.%[1]s", name.Word.Text, head)
		}
		name.Word.Fail("%s has no level %v; %s", head, name.Word, suggest.Remedy(name.Word.Text, "levels", known))
	}
	return targets
}

func appendNew(known, names []string) []string {
	for _, name := range names {
		if !slices.Contains(known, name) {
			known = append(known, name)
		}
	}
	return known
}

// ownersOf finds the role or label of that name. A dimension names its roles, or its labels if it has no role.
func ownersOf(fields []relation.Field, name string, isDimension bool) []int {
	if isDimension {
		roles := Holders(fields, relation.RoleField, name)
		if roles == nil {
			return Holders(fields, relation.LabelField, name)
		}
		return roles
	}
	at := relation.FieldIndex(fields, name)
	if at < 0 || fields[at].IsTime() {
		return nil
	}
	return []int{at}
}

// Holders returns the places of the roles, or of the labels, that have nodes of a dimension.
func Holders(fields []relation.Field, kind relation.FieldKind, dimension string) []int {
	var found []int
	for i, f := range fields {
		if f.Kind == kind && !f.Measured && f.Holds(dimension) {
			found = append(found, i)
		}
	}
	return found
}

// findTime reads Time, Time.day, a level's name alone, or the field that time is read from.
// A record's field that is named like a level comes first, unless time is at that level.
// For a level it picks the time field that can climb there, if there is one.
func (sc *Scope) findTime(fields []relation.Field, name *syntax.Term) []Target {
	level := slices.Index(plan.TimeLevelNames(), name.Word.Text)
	head := name.Head().Text
	switch {
	case head == "Time" && name.IsBareName():
	case head == "Time" && level < 0:
		failIfAll(name)
		name.Word.Fail("Time has no level %v; %s",
			name.Word, suggest.Remedy(name.Word.Text, "levels", plan.TimeLevelNames()[1:]))
	case head == "Time":
	case name.IsBareName() && level >= 0:
		if relation.FieldIndex(fields, head) < 0 && sc.Records.Declares(head) {
			return nil
		}
	case name.IsBareName() && slices.Contains(sc.Records.timeNames, head):
		level = int(graphoid.ExactTime)
	default:
		return nil
	}
	var targets []Target
	for i, f := range fields {
		switch {
		case !f.IsTime():
		case level < 0:
			targets = append(targets, Target{Name: name, Field: i, Bare: true, TimeLevel: f.Level})
		case targets == nil || f.Level.Climbs(graphoid.TimeLevel(level)):
			targets = []Target{{Name: name, Field: i, TimeLevel: graphoid.TimeLevel(level)}}
		}
	}
	return targets
}

// Resolve is Find, but fails where the name applies to nothing.
func (sc *Scope) Resolve(rows *relation.Rows, name *syntax.Term) []Target {
	targets := sc.Find(rows.Fields, name)
	if targets == nil {
		sc.failOnLevel(rows, name)
	}
	for _, t := range targets {
		if !t.Bare {
			sc.WarnOfAmbiguity(rows.Fields[t.Field], t.Level.Name)
		}
	}
	return targets
}

// ResolveUpward is Resolve for the steps that only go up a hierarchy.
func (sc *Scope) ResolveUpward(rows *relation.Rows, name *syntax.Term) []Target {
	targets := sc.Resolve(rows, name)
	for _, t := range targets {
		f := rows.Fields[t.Field]
		switch {
		case f.Sequence:
			name.Head().Fail("a path is only shown; group or test by source, target or hops")
		case t.Bare:
		case t.Level.IsEnriched() && !slices.ContainsFunc(t.Part.Held, t.Level.Same):
			sc.failIfLostToGraph(rows, t)
			name.Word.Fail("%s no longer carries the level %s here; "+
				"use it before the rows are aggregated, or keep it with climb %[1]s.%[2]s before that", f.Name, t.Level.Name)
		case f.IsTime() && !f.Level.Climbs(t.TimeLevel):
			name.Word.Fail("time is at %v here, and %v does not lie above that; use drilldown, or keep a finer level earlier",
				f.Level, t.TimeLevel)
		case !f.IsTime() && !sc.Levels.AnyClimbs(t.Part.Dimension, t.Part.Levels, t.Level):
			name.Word.Fail("%s is at %s here, and %s does not lie above that; use drilldown, or keep a finer level earlier",
				f.Name, relation.LevelNames(t.Part.Levels), t.Level.Name)
		}
	}
	return targets
}

// ColumnIndex finds a column by its name, or by the level that it shows: Time.day is the column day.
func ColumnIndex(columns []plan.Column, name *syntax.Term) int {
	if name.IsBareName() {
		return slices.Index(relation.ColumnNames(columns), name.Word.Text)
	}
	return slices.IndexFunc(columns, func(column plan.Column) bool {
		if name.Owner.Is("Time") {
			return column.Name == name.Word.Text && column.Value.Type() == plan.TimeType
		}
		types := column.Format.Types
		return column.Name == name.Owner.Text && len(types) == 1 && slices.Equal(types[0].Levels, []string{name.Word.Text})
	})
}

// RequireColumn is ColumnIndex, but fails where there is no such column.
func RequireColumn(columns []plan.Column, name *syntax.Term) int {
	at := ColumnIndex(columns, name)
	switch {
	case at >= 0:
	case name.IsBareName():
		name.Word.Fail("there is no column %v; %s",
			name.Word, suggest.Remedy(name.Word.Text, "columns", relation.ColumnNames(columns)))
	default:
		name.Word.Fail("no one column shows this level; climb to it first, and name one of the columns %s",
			strings.Join(relation.ColumnNames(columns), ", "))
	}
	return at
}

// EdgeColumn turns e.duration into the column e_duration, where e is an edge of an earlier match.
func (sc *Scope) EdgeColumn(name *syntax.Term) *syntax.Term {
	if name.IsBareName() || !slices.Contains(sc.EdgeAliases, name.Owner.Text) {
		return name
	}
	word := name.Owner
	word.Text = word.Text + "_" + name.Word.Text
	word.Length = name.Word.Offset + name.Word.Length - word.Offset
	return &syntax.Term{Word: word}
}
