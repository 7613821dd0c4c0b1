package naive

import (
	"maps"
	"slices"
)

// open makes the table of the query's source, as of the given time if there is one.
func (d *Data) open(q query) *table {
	t := &table{Shape: Shape{cube: d.cube}, data: d, sources: q.sources}
	if len(q.steps) > 0 && q.steps[0].verb == "asof" {
		t.asof = new(d.needTime(q.steps[0].text))
	}
	if dimension, ok := t.sourceDimension(); ok {
		t.addColumn(Column{Name: dimension.Name, Mutual: true}, dimension.Name)
		t.addMeasures(dimension.Measures)
		t.facts = t.memberFacts(dimension, nil)
	} else {
		t.openEdges()
	}
	t.source, t.origin = t.Shape, t.Shape
	return t
}

func (t *table) sourceDimension() (Dimension, bool) {
	dimension, ok := t.cube.Dimension(t.sources[0])
	return dimension, ok && len(t.sources) == 1
}

func (t *table) memberFacts(dimension Dimension, w *window) []fact {
	var facts []fact
	for _, key := range slices.Sorted(maps.Keys(t.data.members[dimension.Name])) {
		f := fact{nodes: map[string][]node{dimension.Name: {t.data.bottomNode(dimension.Name, key)}}, window: w}
		if member, live := t.data.versionAt(dimension.Name, key, t.moment(f)); live {
			f.measures = member.measures
			facts = append(facts, f)
		}
	}
	return facts
}

func (t *table) openEdges() {
	for _, name := range t.sources {
		edgeType, ok := t.cube.EdgeType(name)
		if !ok {
			refuse("%s is not an edge type", name)
		}
		for _, role := range edgeType.Roles {
			t.addColumn(Column{Name: role.Name, List: role.List, To: role.To, Mutual: edgeType.OneSided()}, role.Dimension)
		}
		for _, label := range edgeType.Labels {
			t.addColumn(Column{Name: label.Name, Label: true}, label.Dimension)
		}
		if edgeType.Time != "" {
			t.Times = []string{rawTime}
		}
		t.addMeasures(edgeType.Measures)
		t.facts = append(t.facts, filter(t.data.edges[name], t.standsAtAsof)...)
	}
	t.Columns = rolesFirst(t.Columns)
	for i, f := range t.facts {
		for _, c := range t.Columns {
			if c.Label && f.nodes[c.Name] == nil {
				t.facts[i].nodes = with(t.facts[i].nodes, c.Name, []node{t.data.bottomNode(c.Types[0].Dimension, unknown)})
			}
		}
	}
}

func (t *table) standsAtAsof(f fact) bool {
	return t.asof == nil || (f.own == nil || !f.own.After(*t.asof)) && (f.until == nil || f.until.After(*t.asof))
}

func (t *table) addColumn(c Column, dimension string) {
	for i, known := range t.Columns {
		if known.Name != c.Name {
			continue
		}
		if known.Label != c.Label || known.Types[0].Dimension != dimension {
			refuse("the edge types disagree on what %s is", c.Name)
		}
		t.Columns[i].List, t.Columns[i].Mutual = known.List || c.List, known.Mutual && c.Mutual
		return
	}
	c.Types = []Held{{dimension, t.Levels(dimension)[:1]}}
	t.Columns = append(t.Columns, c)
}

func (t *table) addMeasures(names []string) {
	for _, name := range names {
		if _, known := t.measure(name); !known {
			t.Measures = append(t.Measures, Measure{Name: name})
		}
	}
}

func (t *table) drillthrough() {
	if t.aggregates == nil || t.staged {
		refuse("drillthrough needs rows that are aggregated straight from base edges")
	}
	columns := t.source.Columns
	if nodes, ok := t.Column(nodesColumn); ok && t.subsetted {
		columns = rolesFirst(append(slices.Clone(columns), nodes))
	}
	t.Columns, t.Times, t.Measures = columns, t.source.Times, t.source.Measures
	t.aggregates, t.formulas = nil, nil
}
