package views

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

func (c *compiler) drilldown(s *step) {
	if chooser := c.rowsChosenBy; chooser != nil {
		s.word.fail("drilldown cannot follow %s, which chose rows by their aggregates; move it before that step", chooser.word.text)
	}
	if s.implied && c.nextKeepsOnlyRoles() {
		c.keepRolesIfFirst()
	}
	for _, barrier := range c.barriers(s) {
		if barrier.word.is("across") {
			s.word.fail("drilldown cannot reach behind across; give both sides the finer level before they are joined")
		}
		if !slices.Contains(s.drilledPast, barrier) {
			s.drilledPast = append(s.drilledPast, barrier)
			implied := &step{word: s.word, names: c.namesBefore(s.names), implied: true}
			c.steps = slices.Insert(slices.Clone(c.steps), slices.Index(c.steps, barrier), implied)
			return
		}
	}
	before := c.rows.fields
	for _, name := range s.names {
		if c.find(c.rows.fields, name) == nil {
			c.bringBack(name)
			continue
		}
		for _, t := range c.find(c.rows.fields, name) {
			if !t.bare {
				c.drillTo(t, before, s.implied || s.checked)
			}
		}
	}
	s.checked = true
}

func (c *compiler) nextKeepsOnlyRoles() bool {
	next := c.at
	for c.steps[next].implied {
		next++
	}
	return c.steps[next].word.is("subsets") || c.steps[next].isGraphStep()
}

// barriers lists the earlier steps that have to see the finer levels too.
func (c *compiler) barriers(s *step) []*step {
	var barriers []*step
	for _, name := range s.names {
		fields := c.rows.fields
		if c.find(fields, name) == nil {
			fields = c.rows.input
		}
		targets := c.find(fields, name)
		if c.rows.nodesFixedBy != nil && targets != nil && fields[targets[0].field].kind == roleField {
			barriers = append(barriers, c.rows.nodesFixedBy)
		}
		beyondInput := func(t target) bool { return !c.inputReaches(fields[t.field], t) }
		if c.rows.fixedBy != nil && (targets == nil || slices.ContainsFunc(targets, beyondInput)) {
			barriers = append(barriers, c.rows.fixedBy)
		}
	}
	return barriers
}

func (c *compiler) inputReaches(f field, t target) bool {
	switch {
	case t.bare:
		return true
	case t.level.IsEnriched():
		return slices.ContainsFunc(t.part.Held, t.level.Same)
	case f.kind == timeField:
		return slices.ContainsFunc(c.rows.input, func(in field) bool { return in.kind == timeField && in.held.Climbs(t.timeLevel) })
	}
	return c.anyClimbs(t.part.Dimension, t.part.Held, t.level)
}

// namesBefore rewrites nodes.city and node.city for the place where those roles do not exist yet.
func (c *compiler) namesBefore(names []*term) []*term {
	var earlier []*term
	for _, name := range names {
		targets := c.find(c.rows.fields, name)
		if targets == nil || !slices.Contains([]string{"nodes", "node", "source", "target"}, name.owner.text) || c.records.declares(name.owner.text) {
			earlier = append(earlier, name)
			continue
		}
		for _, t := range targets {
			renamed := *name
			renamed.owner.text = t.part.Dimension.Name
			earlier = append(earlier, &renamed)
		}
	}
	return earlier
}

// bringBack restores a role, label or time that an earlier step dropped.
func (c *compiler) bringBack(name *term) {
	if c.find(c.rows.input, name) == nil && c.find(c.records.fields, name) != nil {
		failOnCoarserInput(name)
	}
	targets := c.resolveUpward(&space{fields: c.rows.input, measures: c.rows.measures}, name)
	for i, f := range c.rows.input {
		if named := targetsOf(targets, i); named != nil {
			f.measured = false
			c.rows.fields = append(slices.Clip(c.rows.fields), c.relevel(f, named, func(plan.Part, plan.Level) bool { return false })...)
		}
	}
}

func failOnCoarserInput(name *term) {
	name.word.fail("the rows here are made from coarser ones, which cannot give %s; keep it in the steps before", name.word.text)
}

// drillTo replaces the levels above the target with it. Only the fields that were there before the step
// can make it point the wrong way, since one drilldown may name a level and the one above it.
func (c *compiler) drillTo(t target, before []field, mayBeFiner bool) {
	f := c.rows.fields[t.field]
	if !c.inputReaches(f, t) {
		failOnCoarserInput(t.name)
	}
	alreadyFiner := func(earlier field) bool {
		if f.kind == timeField {
			return earlier.kind == timeField && earlier.level != t.timeLevel && earlier.level.Climbs(t.timeLevel)
		}
		return earlier.name == f.name && slices.ContainsFunc(earlier.parts, func(part plan.Part) bool {
			return part.Dimension == t.part.Dimension && c.anyClimbs(part.Dimension, part.Levels, t.level) && !slices.ContainsFunc(part.Levels, t.level.Same)
		})
	}
	switch {
	case slices.ContainsFunc(before, alreadyFiner) && mayBeFiner:
	case slices.ContainsFunc(before, alreadyFiner):
		t.name.word.fail("%s lies above the current level; use rollup to go up", t.name.word.text)
	case f.kind == timeField:
		source := slices.IndexFunc(c.rows.input, func(in field) bool { return in.kind == timeField && in.held.Climbs(t.timeLevel) })
		c.rows.keepFields(func(other field) bool { return other.kind != timeField || !t.timeLevel.Climbs(other.level) })
		c.rows.fields = append(c.rows.fields, c.rows.input[source].withTimeLevel(t.timeLevel))
	default:
		c.rows.fields = slices.Clone(c.rows.fields)
		c.rows.fields[t.field] = c.relevel(f, []target{t}, func(part plan.Part, level plan.Level) bool {
			return !c.climbs(part.Dimension, t.level, level)
		})[0]
	}
}

// drillthrough goes from merged rows back to the records behind them.
func (c *compiler) drillthrough(s *step) {
	switch {
	case c.rows.fixedBy != nil:
		s.word.fail("the records behind these rows are out of reach after %s; drill through before it", c.rows.fixedBy.word.text)
	case c.aggregates == nil:
		s.word.fail("drillthrough needs merged rows; put an aggregate before it")
	}
	c.reopen()
	fields := slices.Clone(c.records.fields)
	if at := fieldIndex(c.rows.fields, "nodes"); at >= 0 && countExpansions(c.rows.steps) > 0 {
		subset := c.rows.fields[at]
		subset.rank = len(fields)
		fields = append(fields, subset)
	}
	c.rows.fields, c.rows.measures, c.rows.unique = fields, c.records.measures, false
	c.rows.sortFields()
	c.aggregates, c.afterMerge, c.order, c.regrouped = nil, nil, nil, false
}
