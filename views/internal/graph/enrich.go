package graph

import (
	"slices"

	"github.com/graphcube/graphcube/internal/aggregate"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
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

	e := enrichment{word: s.Word, node: &plan.Enrich{Values: plan.ReadAll(g.Graph), Partition: g.Partition}}
	for i, a := range s.Assignments {
		e.levels = append(e.levels, newLevel{name: nameOf(a), numeric: !g.Measures[i].NamesNode})
	}
	q.EndGraph(e.apply(q, q.At+1))
}

// newLevel is a level that the nodes of some rows gain.
type newLevel struct {
	name    syntax.Token
	numeric bool
	// only, if set, is the one dimension that has it, and above names the new levels that it lies above.
	only  *graphoid.Dimension
	above []string
}

// enrichment gives the nodes of the current rows new levels.
type enrichment struct {
	word syntax.Token
	// node has its values and its partition, and gets the rest from apply.
	node   *plan.Enrich
	levels []newLevel
}

// apply returns the enriched rows. The steps from next on will read them.
func (e enrichment) apply(q *state.Query, next int) relation.Rows {
	rows := q.Rows
	dropUnreadMeasures(q, &rows, next)
	borrowsTime := lacksTime(q, next)
	if borrowsTime {
		rows.AddFields(relation.ExactTimeField(rows.OwnTime))
	}
	rows = q.Merger.Flatten(rows)
	enriched := e.read(q, &rows)
	q.Merger.KeepTimes(&enriched, &rows)
	if borrowsTime {
		enriched.KeepFields(func(f relation.Field) bool { return !f.IsExactTime() })
	}
	enriched.SortFields()
	return enriched
}

// read feeds the rows to the node, and describes those that come out.
func (e enrichment) read(q *state.Query, rows *relation.Rows) relation.Rows {
	// The operator wants the partition first, then the roles, each written as the graph's nodes are.
	partitioned := e.node.Partition > 0
	order := func(f relation.Field) int {
		return slices.Index([]bool{partitioned && partitions(f), f.IsRole(), true}, true)
	}
	rows.Fields = slices.Clone(rows.Fields)
	slices.SortStableFunc(rows.Fields, func(a, b relation.Field) int { return order(a) - order(b) })
	keys := rows.Keys()
	nodes := relation.Unite(e.word, rows.Fields)
	for i, f := range rows.Fields {
		if f.IsRole() {
			keys[i] = nodes.NodesOf(f.Parts)
			e.node.Roles++
		}
	}
	// Values that are the same in every window have no partition, and the bounds then follow the other columns.
	var first, last []plan.Expr
	if partitioned {
		first = rows.Window.Bounds()
	} else {
		last = rows.Window.Bounds()
	}
	e.node.Rows = rows.Feed(slices.Concat(first, keys, rows.MeasureValues(), last))

	columns := plan.Inputs(e.node.Types())
	take := func(n int) []plan.Expr {
		taken := columns[:n]
		columns = columns[n:]
		return taken
	}
	first = take(len(first))
	keys = take(len(keys))
	measures := take(len(rows.Measures))
	last = take(len(last))
	enriched := q.Merger.Reading(rows, e.node, slices.Concat(first, last), keys, measures)
	e.addLevels(q.Levels, nodes.Types(), &enriched, columns)
	return enriched
}

// dropUnreadMeasures drops those that an aggregate will drop unread,
// since rows that differ only in them can be held as one.
func dropUnreadMeasures(q *state.Query, rows *relation.Rows, next int) {
	later := q.Steps[next:]
	showsRows := slices.IndexFunc(later, func(s *syntax.Step) bool {
		return !s.Regroups() && !s.Is("dice", "derive") || s.Patterns != nil
	})
	aggregates := showsRows >= 0 && later[showsRows].Is("aggregate")
	followsMatch := next > 0 && q.Steps[next-1].Is("match")
	if !aggregates || followsMatch || q.FirstStep("drillthrough") >= next {
		return
	}
	rows.KeepMeasures(func(m relation.Measure) bool {
		return rows.ClimbsBy(m.Name) || slices.ContainsFunc(later, func(s *syntax.Step) bool { return s.Mentions(m.Name) })
	})
}

// lacksTime reports whether the rows need the edges' time, to climb or for a later step, and do not show it.
func lacksTime(q *state.Query, next int) bool {
	if q.Rows.OwnTime == nil || q.Records.Members || slices.ContainsFunc(q.Rows.Fields, relation.Field.IsExactTime) {
		return false
	}
	hasHistory := slices.ContainsFunc(q.Rows.Fields, func(f relation.Field) bool {
		return slices.ContainsFunc(f.Parts, func(part plan.Part) bool { return part.At != nil })
	})
	return hasHistory && q.Records.Asof == nil || slices.ContainsFunc(q.Steps[next:], readsOwnTime)
}

func readsOwnTime(s *syntax.Step) bool {
	terms := []*syntax.Term{s.Argument}
	for _, a := range s.Assignments {
		terms = append(terms, a.Value)
	}
	for _, name := range aggregate.Names() {
		calls := func(t *syntax.Term) bool { return t != nil && t.Calls(name) }
		if aggregate.Named(name).Timed && slices.ContainsFunc(terms, calls) {
			return true
		}
	}
	return s.Is("window") || s.HasTiming()
}

// padding fills the place of a level that one type of node lacks, so that all types are equally wide.
var padding = plan.Level{Derived: &plan.Derivation{Measure: -1, Enriched: -1}}

// addLevels declares the new levels, and tells the roles that they hold them.
func (e enrichment) addLevels(known *scope.Levels, types []plan.Part, rows *relation.Rows, numbers []plan.Expr) {
	added := map[*graphoid.Dimension][]plan.Level{}
	longest := 0
	for _, part := range types {
		longest = max(longest, len(part.Levels))
		added[part.Dimension] = e.declare(known, part)
	}
	rows.NodeNumbers = map[string]plan.Expr{}
	for i, f := range rows.Fields {
		if !f.IsRole() {
			continue
		}
		for j, part := range f.Parts {
			gap := slices.Repeat([]plan.Level{padding}, longest-len(part.Levels))
			part.SourceTag = relation.TagOf(types, part.Dimension)
			part.Held = slices.Concat(part.Levels, gap, added[part.Dimension])
			part.Added = len(part.Held) - len(part.Levels)
			f.Parts[j] = part
		}
		rows.Fields[i].Ready = nil
		for j, l := range e.levels {
			if !f.List && l.numeric {
				rows.NodeNumbers[f.Name+"."+l.name.Text] = numbers[j]
			}
		}
		numbers = numbers[len(e.levels):]
	}
}

// declare returns the new levels of one type of node.
func (e enrichment) declare(known *scope.Levels, part plan.Part) (added []plan.Level) {
	for _, l := range e.levels {
		level := padding
		if l.only == nil || l.only == part.Dimension {
			level = l.declare(known, part)
		}
		added = append(added, level)
	}
	for _, l := range e.levels {
		for _, lower := range added {
			if l.only == part.Dimension && slices.Contains(l.above, lower.Name) {
				known.PlaceAbove(part.Dimension, l.name.Text, lower)
			}
		}
	}
	return added
}

func (l newLevel) declare(known *scope.Levels, part plan.Part) plan.Level {
	earlier := known.Of(part.Dimension)
	at := slices.Index(relation.NamesOfLevels(earlier), l.name.Text)
	switch {
	case at >= 0 && l.only != nil:
		// Rows before a graph step had this path level too.
		return earlier[at]
	case at >= 0:
		l.name.Fail("%s already has a level %v; choose another name", part.Dimension.Name, l.name)
	}
	how := &plan.Derivation{Measure: -1, Enriched: len(earlier)}
	level := plan.Level{Name: l.name.Text, Base: part.Levels[0].Base, Derived: how}
	known.Derive(part.Dimension, level)
	known.PlaceAbove(part.Dimension, level.Name, part.Levels...)
	return level
}
