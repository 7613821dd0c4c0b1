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

	rows, hidesTime := c.rowsToEnrich()
	rows = c.flatten(rows)
	// The operator wants the partition first, then the roles, each written as the graph's nodes are.
	rows.fields = slices.Clone(rows.fields)
	order := func(f field) int {
		return slices.Index([]bool{partitions(f), f.kind == roleField, true}, true)
	}
	slices.SortStableFunc(rows.fields, func(a, b field) int { return order(a) - order(b) })
	keys, bounds, node := rows.keys(), rows.window.bounds(), unite(s.word, rows.fields)
	enrich := &plan.Enrich{Values: readAll(g.Graph), Partition: g.Partition}
	for i, f := range rows.fields {
		if f.kind == roleField {
			keys[i], enrich.Roles = node.nodesOf(f.parts), enrich.Roles+1
		}
	}
	enrich.Rows = rows.feed(slices.Concat(bounds, keys, rows.measureValues()))

	columns := inputs(enrich.Types())
	firstMeasure, firstNumber := len(bounds)+len(keys), len(enrich.Rows.Columns)
	enriched := c.reading(&rows, enrich, columns[:len(bounds)], columns[len(bounds):firstMeasure], columns[firstMeasure:firstNumber])
	c.addLevels(g, &enriched, columns[firstNumber:])
	if rows.ownTime != nil {
		c.keepOwnTime(&enriched)
	}
	enriched.keepFields(func(f field) bool { return !hidesTime || f.kind != timeField || f.level != graphoid.ExactTime })
	enriched.sortFields()
	c.endGraph(enriched)
}

// rowsToEnrich drops the measures that no later step reads, since rows that differ only in those can be held as one.
// It adds the edges' time where they still need it, to climb or to be windowed.
func (c *compiler) rowsToEnrich() (rows space, addedTime bool) {
	rows, later := c.rows, c.steps[c.at+1:]
	if at := slices.IndexFunc(later, func(s *step) bool { return s.word.is("aggregate") }); at >= 0 && !slices.ContainsFunc(later[:at], func(s *step) bool {
		return regroupings[s.word.text] == nil && !s.word.is("dice") && !s.word.is("derive")
	}) {
		rows.measures = slices.DeleteFunc(slices.Clone(rows.measures), func(m measure) bool {
			return !slices.ContainsFunc(later, func(s *step) bool { return s.mentions(m.name) })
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

// mentions reports whether a step uses a name.
func (s *step) mentions(name string) bool {
	terms := append(slices.Clone(s.names), s.argument)
	for _, a := range s.assignments {
		terms = append(terms, a.value)
	}
	return slices.ContainsFunc(terms, func(t *term) bool {
		return t != nil && t.mentions(func(n *term) bool { return n.word.is(name) })
	})
}

// addLevels declares the measures as levels of the graph's dimensions, and tells the roles that they hold them.
func (c *compiler) addLevels(g *graphStep, rows *space, numbers []plan.Expr) {
	types, added, longest := g.node.types(), map[*graphoid.Dimension][]plan.Level{}, 0
	for _, part := range types {
		longest = max(longest, len(part.Levels))
		for _, a := range g.step.assignments {
			name, known := nameOf(a), c.levels(part.Dimension)
			if name.is("bin") && a.name.kind == endToken {
				name.fail("this needs a name, as in rank = bin(pagerank(), 0.01)")
			}
			if slices.Contains(namesOfLevels(known), name.text) {
				name.fail("%s already has a level %v; choose another name", part.Dimension.Name, name)
			}
			level := plan.Level{Name: name.text, Base: part.Levels[0].Base, Derived: &plan.Derivation{Measure: -1, Enriched: len(known)}}
			c.enrichedOver[part.Dimension.Name+"."+name.text] = part.Levels
			c.derivedLevels[part.Dimension.Name], added[part.Dimension] = append(c.derivedLevels[part.Dimension.Name], level), append(added[part.Dimension], level)
		}
	}
	padding := plan.Level{Derived: &plan.Derivation{Measure: -1, Enriched: -1}}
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
		for j, a := range g.step.assignments {
			if !f.list && !g.Measures[j].NamesNode() {
				rows.nodeNumbers[f.name+"."+nameOf(a).text] = numbers[j]
			}
		}
		numbers = numbers[len(g.Measures):]
	}
}
