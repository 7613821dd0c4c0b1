package views

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

func (c *compiler) enrich(s *step) {
	g := c.beginGraph(s, plan.EachLevel)
	for _, a := range s.assignments {
		g.Measures = append(g.Measures, c.readGraphMeasure(g, a.value))
	}
	c.connect(g)

	var levels []newLevel
	for i, a := range s.assignments {
		levels = append(levels, newLevel{name: nameOf(a), numeric: !g.Measures[i].NamesNode()})
	}
	rows, hidesTime := c.rowsToEnrich(c.at + 1)
	c.endGraph(c.enrichRows(s.word, rows, hidesTime, &plan.Enrich{Values: readAll(g.Graph), Partition: g.Partition}, partitions, levels))
}

// newLevel is a level that the nodes of some rows gain.
type newLevel struct {
	name    token
	numeric bool
	// only, if set, is the one dimension that has it, and above names the new levels that it lies above.
	only  *graphoid.Dimension
	above []string
}

func (c *compiler) enrichRows(word token, rows space, hidesTime bool, enrich *plan.Enrich, inPartition func(field) bool, levels []newLevel) space {
	rows = c.flatten(rows)
	// The operator wants the partition first, then the roles, each written as the graph's nodes are.
	rows.fields = slices.Clone(rows.fields)
	order := func(f field) int {
		return slices.Index([]bool{inPartition(f), f.kind == roleField, true}, true)
	}
	slices.SortStableFunc(rows.fields, func(a, b field) int { return order(a) - order(b) })
	keys, bounds, node := rows.keys(), rows.window.bounds(), unite(word, rows.fields)
	for i, f := range rows.fields {
		if f.kind == roleField {
			keys[i], enrich.Roles = node.nodesOf(f.parts), enrich.Roles+1
		}
	}
	// Values that are the same in every window have no partition, and the bounds then follow the other columns.
	first, last := bounds, []plan.Expr(nil)
	if enrich.Partition == 0 {
		first, last = nil, bounds
	}
	enrich.Rows = rows.feed(slices.Concat(first, keys, rows.measureValues(), last))

	columns := inputs(enrich.Types())
	firstMeasure, firstNumber := len(first)+len(keys), len(enrich.Rows.Columns)
	bounds = slices.Concat(columns[:len(first)], columns[firstNumber-len(last):firstNumber])
	enriched := c.reading(&rows, enrich, bounds, columns[len(first):firstMeasure], columns[firstMeasure:firstNumber-len(last)])
	c.addLevels(node, levels, &enriched, columns[firstNumber:])
	c.climbByEdges(&enriched, rows.fields)
	if rows.ownTime != nil {
		c.keepOwnTime(&enriched)
	}
	enriched.keepFields(func(f field) bool { return !hidesTime || f.kind != timeField || f.level != graphoid.ExactTime })
	enriched.sortFields()
	return enriched
}

// rowsToEnrich drops the measures that no later step reads, since rows that differ only in those can be held as one.
// It adds the edges' time where they still need it, to climb or to be windowed.
func (c *compiler) rowsToEnrich(from int) (rows space, addedTime bool) {
	rows, later := c.rows, c.steps[from:]
	if at := slices.IndexFunc(later, func(s *step) bool { return s.word.is("aggregate") }); at >= 0 && !slices.ContainsFunc(later[:at], func(s *step) bool {
		return regroupings[s.word.text] == nil && !s.word.is("dice") && !s.word.is("derive") || s.patterns != nil
	}) && c.firstStep("drillthrough") < from && (from == 0 || !c.steps[from-1].word.is("match")) {
		rows.measures = slices.DeleteFunc(slices.Clone(rows.measures), func(m measure) bool {
			return !rows.climbsBy(m.name) && !slices.ContainsFunc(later, func(s *step) bool { return s.mentions(m.name) })
		})
	}
	hasHistory := func(f field) bool {
		return slices.ContainsFunc(f.parts, func(part plan.Part) bool { return part.At != nil })
	}
	needsTime := c.records.asof == nil && slices.ContainsFunc(rows.fields, hasHistory) || slices.ContainsFunc(later, func(s *step) bool { return s.word.is("window") })
	if addedTime = needsTime && rows.ownTime != nil && !c.records.members && !slices.ContainsFunc(rows.fields, func(f field) bool {
		return f.kind == timeField && f.level == graphoid.ExactTime
	}); addedTime {
		rows.fields = append(slices.Clip(rows.fields), field{name: graphoid.ExactTime.String(), kind: timeField, time: rows.ownTime})
	}
	return rows, addedTime
}

// mentions reports whether a step uses a name. It can write the column e_time as e.time.
func (s *step) mentions(name string) bool {
	return slices.ContainsFunc(s.terms(), func(t *term) bool {
		return t != nil && t.mentions(func(n *term) bool { return n.word.is(name) || n.owner.text+"_"+n.word.text == name })
	})
}

// addLevels declares new levels of the nodes' dimensions, and tells the roles that they hold them.
func (c *compiler) addLevels(node field, levels []newLevel, rows *space, numbers []plan.Expr) {
	types, added, longest := node.types(), map[*graphoid.Dimension][]plan.Level{}, 0
	padding := plan.Level{Derived: &plan.Derivation{Measure: -1, Enriched: -1}}
	for _, part := range types {
		longest = max(longest, len(part.Levels))
		for _, l := range levels {
			level := padding
			if l.only == nil || l.only == part.Dimension {
				level = c.declareLevel(part, l)
			}
			added[part.Dimension] = append(added[part.Dimension], level)
		}
		for _, l := range levels {
			for _, lower := range added[part.Dimension] {
				if name := part.Dimension.Name + "." + l.name.text; l.only == part.Dimension && slices.Contains(l.above, lower.Name) {
					c.enrichedOver[name] = append(slices.Clip(c.enrichedOver[name]), lower)
				}
			}
		}
	}
	rows.nodeNumbers = map[string]plan.Expr{}
	for i, f := range rows.fields {
		if f.kind != roleField {
			continue
		}
		for j, part := range f.parts {
			if part.SourceTag = plan.NoTag; len(types) > 1 {
				part.SourceTag = slices.IndexFunc(types, func(t plan.Part) bool { return t.Dimension == part.Dimension })
			}
			part.Held = slices.Concat(part.Levels, slices.Repeat([]plan.Level{padding}, longest-len(part.Levels)), added[part.Dimension])
			part.Added = len(part.Held) - len(part.Levels)
			f.parts[j] = part
		}
		rows.fields[i].ready = nil
		for j, l := range levels {
			if !f.list && l.numeric {
				rows.nodeNumbers[f.name+"."+l.name.text] = numbers[j]
			}
		}
		numbers = numbers[len(levels):]
	}
}

func (c *compiler) declareLevel(part plan.Part, l newLevel) plan.Level {
	known := c.levels(part.Dimension)
	switch at := slices.Index(namesOfLevels(known), l.name.text); {
	case at >= 0 && l.only != nil:
		// Rows before a graph step had this path level too.
		return known[at]
	case at >= 0:
		l.name.fail("%s already has a level %v; choose another name", part.Dimension.Name, l.name)
	}
	level := plan.Level{Name: l.name.text, Base: part.Levels[0].Base, Derived: &plan.Derivation{Measure: -1, Enriched: len(known)}}
	c.enrichedOver[part.Dimension.Name+"."+l.name.text] = part.Levels
	c.derivedLevels[part.Dimension.Name] = append(c.derivedLevels[part.Dimension.Name], level)
	return level
}
