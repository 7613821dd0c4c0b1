package graph

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{
		Name:    "enrich",
		Kind:    syntax.GraphStep,
		Parse:   parseMeasure,
		Compile: enrichStep,
		Example: "community = louvain(), rank = bin(pagerank(), 0.01)",
	})
}

func enrichStep(q *state.Query, s *syntax.Step) {
	g := Begin(q, s, plan.EachLevel)
	for _, a := range s.Assignments {
		g.Measures = append(g.Measures, readGraphMeasure(q, g, a.Value))
	}
	Connect(q, g)

	var levels []newLevel
	for i, a := range s.Assignments {
		levels = append(levels, newLevel{name: nameOf(a), numeric: !g.Measures[i].NamesNode})
	}
	rows, hidesTime := rowsToEnrich(q, q.At+1)
	q.EndGraph(enrichRows(q, s.Word, rows, hidesTime, &plan.Enrich{Values: plan.ReadAll(g.Graph), Partition: g.Partition}, partitions, levels))
}

// newLevel is a level that the nodes of some rows gain.
type newLevel struct {
	name    syntax.Token
	numeric bool
	// only, if set, is the one dimension that has it, and above names the new levels that it lies above.
	only  *graphoid.Dimension
	above []string
}

func enrichRows(q *state.Query, word syntax.Token, rows relation.Rows, hidesTime bool, enrich *plan.Enrich, inPartition func(relation.Field) bool, levels []newLevel) relation.Rows {
	rows = q.Merger.Flatten(rows)
	// The operator wants the partition first, then the roles, each written as the graph's nodes are.
	rows.Fields = slices.Clone(rows.Fields)
	order := func(f relation.Field) int {
		return slices.Index([]bool{inPartition(f), f.IsRole(), true}, true)
	}
	slices.SortStableFunc(rows.Fields, func(a, b relation.Field) int { return order(a) - order(b) })
	keys := rows.Keys()
	bounds := rows.Window.Bounds()
	node := relation.Unite(word, rows.Fields)
	for i, f := range rows.Fields {
		if f.IsRole() {
			keys[i] = node.NodesOf(f.Parts)
			enrich.Roles = enrich.Roles + 1
		}
	}
	// Values that are the same in every window have no partition, and the bounds then follow the other columns.
	first, last := bounds, []plan.Expr(nil)
	if enrich.Partition == 0 {
		first, last = nil, bounds
	}
	enrich.Rows = rows.Feed(slices.Concat(first, keys, rows.MeasureValues(), last))

	columns := plan.Inputs(enrich.Types())
	firstMeasure := len(first) + len(keys)
	firstNumber := len(enrich.Rows.Columns)
	bounds = slices.Concat(columns[:len(first)], columns[firstNumber-len(last):firstNumber])
	enriched := q.Merger.Reading(&rows, enrich, bounds, columns[len(first):firstMeasure], columns[firstMeasure:firstNumber-len(last)])
	addLevels(q, node, levels, &enriched, columns[firstNumber:])
	q.Merger.ClimbByEdges(&enriched, rows.Fields)
	if rows.OwnTime != nil {
		q.Merger.KeepOwnTime(&enriched)
	}
	enriched.KeepFields(func(f relation.Field) bool {
		return !hidesTime || !f.IsTime() || f.Level != graphoid.ExactTime
	})
	enriched.SortFields()
	return enriched
}

// rowsToEnrich drops the measures that no later step reads, since rows that differ only in those can be held as one.
// It adds the edges' time where they still need it, to climb or to be windowed.
func rowsToEnrich(q *state.Query, from int) (rows relation.Rows, addedTime bool) {
	rows, later := q.Rows, q.Steps[from:]
	at := slices.IndexFunc(later, func(s *syntax.Step) bool { return s.Is("aggregate") })
	if at >= 0 && !slices.ContainsFunc(later[:at], func(s *syntax.Step) bool {
		return !s.Regroups() && !s.Is("dice", "derive") || s.Patterns != nil
	}) && q.FirstStep("drillthrough") < from && (from == 0 || !q.Steps[from-1].Is("match")) {
		rows.Measures = slices.DeleteFunc(slices.Clone(rows.Measures), func(m relation.Measure) bool {
			return !rows.ClimbsBy(m.Name) && !slices.ContainsFunc(later, func(s *syntax.Step) bool { return s.Mentions(m.Name) })
		})
	}
	hasHistory := func(f relation.Field) bool {
		return slices.ContainsFunc(f.Parts, func(part plan.Part) bool { return part.At != nil })
	}
	needsTime := q.Records.Asof == nil && slices.ContainsFunc(rows.Fields, hasHistory) || slices.ContainsFunc(later, func(s *syntax.Step) bool { return s.Is("window") })
	addedTime = needsTime && rows.OwnTime != nil && !q.Records.Members && !slices.ContainsFunc(rows.Fields, func(f relation.Field) bool {
		return f.IsTime() && f.Level == graphoid.ExactTime
	})
	if addedTime {
		rows.Fields = append(slices.Clip(rows.Fields), relation.Field{Name: graphoid.ExactTime.String(), Kind: relation.TimeField, Time: rows.OwnTime})
	}
	return rows, addedTime
}

// addLevels declares new levels of the nodes' dimensions, and tells the roles that they hold them.
func addLevels(q *state.Query, node relation.Field, levels []newLevel, rows *relation.Rows, numbers []plan.Expr) {
	types := node.Types()
	added := map[*graphoid.Dimension][]plan.Level{}
	longest := 0
	padding := plan.Level{Derived: &plan.Derivation{Measure: -1, Enriched: -1}}
	for _, part := range types {
		longest = max(longest, len(part.Levels))
		for _, l := range levels {
			level := padding
			if l.only == nil || l.only == part.Dimension {
				level = declareLevel(q, part, l)
			}
			added[part.Dimension] = append(added[part.Dimension], level)
		}
		for _, l := range levels {
			for _, lower := range added[part.Dimension] {
				name := part.Dimension.Name + "." + l.name.Text
				if l.only == part.Dimension && slices.Contains(l.above, lower.Name) {
					q.Levels.EnrichedOver[name] = append(slices.Clip(q.Levels.EnrichedOver[name]), lower)
				}
			}
		}
	}
	rows.NodeNumbers = map[string]plan.Expr{}
	for i, f := range rows.Fields {
		if !f.IsRole() {
			continue
		}
		for j, part := range f.Parts {
			part.SourceTag = plan.NoTag
			if len(types) > 1 {
				part.SourceTag = slices.IndexFunc(types, func(t plan.Part) bool { return t.Dimension == part.Dimension })
			}
			part.Held = slices.Concat(part.Levels, slices.Repeat([]plan.Level{padding}, longest-len(part.Levels)), added[part.Dimension])
			part.Added = len(part.Held) - len(part.Levels)
			f.Parts[j] = part
		}
		rows.Fields[i].Ready = nil
		for j, l := range levels {
			if !f.List && l.numeric {
				rows.NodeNumbers[f.Name+"."+l.name.Text] = numbers[j]
			}
		}
		numbers = numbers[len(levels):]
	}
}

func declareLevel(q *state.Query, part plan.Part, l newLevel) plan.Level {
	known := q.Levels.Of(part.Dimension)
	at := slices.Index(relation.NamesOfLevels(known), l.name.Text)
	switch {
	case at >= 0 && l.only != nil:
		// Rows before a graph step had this path level too.
		return known[at]
	case at >= 0:
		l.name.Fail("%s already has a level %v; choose another name", part.Dimension.Name, l.name)
	}
	level := plan.Level{Name: l.name.Text, Base: part.Levels[0].Base, Derived: &plan.Derivation{Measure: -1, Enriched: len(known)}}
	q.Levels.EnrichedOver[part.Dimension.Name+"."+l.name.Text] = part.Levels
	q.Levels.DerivedLevels[part.Dimension.Name] = append(q.Levels.DerivedLevels[part.Dimension.Name], level)
	return level
}
