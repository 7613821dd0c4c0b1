package views

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
)

// target is one field that a name applies to.
type target struct {
	name  *term
	field int
	// part stands for the field's nodes of one dimension. It is unset for time.
	part plan.Part
	// bare is set when the name gives no level, and so means the current ones.
	bare      bool
	level     plan.Level
	timeLevel graphoid.TimeLevel
}

// levels lists a dimension's declared levels, then those that the query has derived.
func (c *compiler) levels(dimension *graphoid.Dimension) []plan.Level {
	var levels []plan.Level
	for number, name := range dimension.Levels() {
		levels = append(levels, plan.Level{Name: name, Base: number})
	}
	return append(levels, c.derivedLevels[dimension.Name]...)
}

func levelNames(levels []plan.Level) string { return strings.Join(namesOfLevels(levels), " and ") }

func namesOfLevels(levels []plan.Level) []string {
	names := make([]string, len(levels))
	for i, level := range levels {
		names[i] = level.Name
	}
	return names
}

// inOrder sorts levels as their dimension lists them, and drops repeats.
func (c *compiler) inOrder(dimension *graphoid.Dimension, levels []plan.Level) []plan.Level {
	if dimension == nil {
		return levels[:1]
	}
	all := namesOfLevels(c.levels(dimension))
	levels = slices.Clone(levels)
	slices.SortStableFunc(levels, func(a, b plan.Level) int { return slices.Index(all, a.Name) - slices.Index(all, b.Name) })
	return slices.CompactFunc(levels, func(a, b plan.Level) bool { return a.Name == b.Name })
}

func (c *compiler) climbs(dimension *graphoid.Dimension, from, to plan.Level) bool {
	if to.IsEnriched() && !from.Same(to) {
		return slices.ContainsFunc(c.enrichedOver[dimension.Name+"."+to.Name], from.Same)
	}
	if from.Same(to) || from.Derived != nil {
		return from.Same(to)
	}
	declared := dimension.Levels()
	return dimension.Climbs(declared[from.Base], declared[to.Base])
}

func (c *compiler) anyClimbs(dimension *graphoid.Dimension, from []plan.Level, to plan.Level) bool {
	return slices.ContainsFunc(from, func(level plan.Level) bool { return c.climbs(dimension, level, to) })
}

func timeLevels() []string {
	var names []string
	for level := graphoid.ExactTime; level <= graphoid.HourOfDay; level++ {
		names = append(names, level.String())
	}
	return names
}

// find returns the fields that a name applies to, or none.
func (c *compiler) find(fields []field, name *term) []target {
	head := name.head().text
	var owners []int
	if at := fieldIndex(fields, head); at >= 0 && fields[at].kind != timeField {
		owners = []int{at}
	}
	dimension := c.schema.Dimension(head)
	if dimension != nil {
		owners = holders(fields, roleField, head)
		if owners == nil {
			owners = holders(fields, labelField, head)
		}
	}
	if owners == nil {
		return c.findTime(fields, name)
	}
	var targets []target
	var known []string
	for _, owner := range owners {
		for _, part := range fields[owner].types() {
			switch {
			case dimension != nil && part.Dimension != dimension:
			case name.isBareName():
				targets = append(targets, target{name: name, field: owner, part: part, bare: true})
			case part.Dimension == nil:
				name.word.fail("%s is plain text and has no levels; write %[1]s alone", head)
			default:
				levels := c.levels(part.Dimension)
				for _, level := range append(namesOfLevels(levels), c.pathLevelsOf(part.Dimension)...) {
					if !slices.Contains(known, level) {
						known = append(known, level)
					}
				}
				if at := slices.Index(namesOfLevels(levels), name.word.text); at >= 0 {
					targets = append(targets, target{name: name, field: owner, part: part, level: levels[at]})
				}
			}
		}
	}
	if targets == nil {
		c.failIfMembersMeasure(fields, name)
		failIfAll(name)
		if slices.Contains(known, name.word.text) {
			name.word.fail("%s is found along a path, which these rows cannot follow; name it while the nodes are at their key, "+
				"and before enrich or top, as in climb %s.%[1]s", name.word.text, head)
		}
		name.word.fail("%s has no level %v; %s", head, name.word, suggest.Remedy(name.word.text, "levels", known))
	}
	return targets
}

func holders(fields []field, kind fieldKind, dimension string) []int {
	var found []int
	for i, f := range fields {
		if f.kind == kind && !f.measured && f.holds(dimension) {
			found = append(found, i)
		}
	}
	return found
}

// findTime reads Time, Time.day, a level's name alone, or the field that time is read from.
// A record's field that is named like a level comes first, unless time is at that level.
// For a level it picks the time field that can climb there, if there is one.
func (c *compiler) findTime(fields []field, name *term) []target {
	level := slices.Index(timeLevels(), name.word.text)
	switch head := name.head().text; {
	case head == "Time" && name.isBareName():
	case head == "Time" && level < 0:
		failIfAll(name)
		name.word.fail("Time has no level %v; %s", name.word, suggest.Remedy(name.word.text, "levels", timeLevels()[1:]))
	case head == "Time":
	case name.isBareName() && level >= 0:
		if fieldIndex(fields, head) < 0 && c.records.declares(head) {
			return nil
		}
	case name.isBareName() && slices.Contains(c.records.timeNames, head):
		level = int(graphoid.ExactTime)
	default:
		return nil
	}
	var targets []target
	for i, f := range fields {
		switch {
		case f.kind != timeField:
		case level < 0:
			targets = append(targets, target{name: name, field: i, bare: true, timeLevel: f.level})
		case targets == nil || f.level.Climbs(graphoid.TimeLevel(level)):
			targets = []target{{name: name, field: i, timeLevel: graphoid.TimeLevel(level)}}
		}
	}
	return targets
}

// resolve is find, but fails where the name applies to nothing.
func (c *compiler) resolve(rows *space, name *term) []target {
	targets := c.find(rows.fields, name)
	if targets == nil {
		c.failOnLevel(rows, name)
	}
	for _, t := range targets {
		if !t.bare {
			c.warnOfAmbiguity(rows.fields[t.field], t.level.Name)
		}
	}
	return targets
}

// resolveUpward is resolve for the steps that only go up a hierarchy.
func (c *compiler) resolveUpward(rows *space, name *term) []target {
	targets := c.resolve(rows, name)
	for _, t := range targets {
		switch f := rows.fields[t.field]; {
		case f.sequence:
			name.head().fail("a path is only shown; group or test by source, target or hops")
		case t.bare:
		case t.level.IsEnriched() && !slices.ContainsFunc(t.part.Held, t.level.Same):
			c.failIfLostToGraph(rows, t)
			name.word.fail("%s no longer carries the level %s here; use it before the rows are aggregated, or keep it with climb %[1]s.%[2]s before that",
				f.name, t.level.Name)
		case f.kind == timeField && !f.level.Climbs(t.timeLevel):
			name.word.fail("time is at %v here, and %v does not lie above that; use drilldown, or keep a finer level earlier", f.level, t.timeLevel)
		case f.kind != timeField && !c.anyClimbs(t.part.Dimension, t.part.Levels, t.level):
			name.word.fail("%s is at %s here, and %s does not lie above that; use drilldown, or keep a finer level earlier",
				f.name, levelNames(t.part.Levels), t.level.Name)
		}
	}
	return targets
}

func columnNames(columns []plan.Column) []string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
	}
	return names
}

// columnIndex finds a column by its name, or by the level that it shows: Time.day is the column day.
func columnIndex(columns []plan.Column, name *term) int {
	if name.isBareName() {
		return slices.Index(columnNames(columns), name.word.text)
	}
	return slices.IndexFunc(columns, func(column plan.Column) bool {
		if name.owner.is("Time") {
			return column.Name == name.word.text && column.Value.Type() == plan.TimeType
		}
		types := column.Format.Types
		return column.Name == name.owner.text && len(types) == 1 && slices.Equal(types[0].Levels, []string{name.word.text})
	})
}

func requireColumn(columns []plan.Column, name *term) int {
	at := columnIndex(columns, name)
	switch {
	case at >= 0:
	case name.isBareName():
		name.word.fail("there is no column %v; %s", name.word, suggest.Remedy(name.word.text, "columns", columnNames(columns)))
	default:
		name.word.fail("no one column shows this level; climb to it first, and name one of the columns %s", strings.Join(columnNames(columns), ", "))
	}
	return at
}
