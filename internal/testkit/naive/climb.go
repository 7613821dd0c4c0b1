package naive

import (
	"cmp"
	"slices"
	"time"
)

// moment is the time whose member versions the fact climbs through; nil stands for the last.
func (t *table) moment(f fact) *time.Time {
	switch {
	case t.asof != nil:
		return t.asof
	case f.own != nil:
		return f.own
	case f.window != nil:
		return f.window.lastInstant()
	}
	return nil
}

// nodesOf gives the sorted set of the fact's nodes in the column, at the column's levels.
func (t *table) nodesOf(f fact, c Column) []node {
	var nodes []node
	for _, n := range f.nodes[c.Name] {
		if held, ok := c.held(n.dimension); ok {
			nodes = append(nodes, t.climbNode(f, n, held))
		}
	}
	return nodeSet(c.Types, nodes)
}

// nodesAt gives the distinct nodes in these places, at the places' levels, by id.
func (t *table) nodesAt(f fact, places []place) map[string]node {
	nodes := map[string]node{}
	for _, p := range places {
		for _, n := range t.nodesOf(f, Column{Name: p.column, Types: []Held{p.Held}}) {
			nodes[n.id()] = n
		}
	}
	return nodes
}

func (s Shape) rolePlaces() []place {
	var places []place
	for _, c := range s.Roles() {
		places = append(places, s.places(c.Name)...)
	}
	return places
}

func (t *table) climbNode(f fact, n node, held Held) node {
	climbed := node{dimension: n.dimension, levels: map[string]string{}}
	for _, level := range held.Levels {
		climbed.levels[level] = t.valueAt(n, level, t.moment(f))
	}
	return climbed
}

func (t *table) valueAt(n node, level string, at *time.Time) string {
	if value, ok := n.levels[level]; ok {
		return value
	}
	if value, ok := n.enriched[level]; ok {
		return value
	}
	at = cmp.Or(n.seenAt, at)
	dimension, _ := t.cube.Dimension(n.dimension)
	key, hasKey := n.levels[dimension.Key]
	member, live := t.data.versionAt(n.dimension, key, at)
	derived, isDerived := t.derivedLevel(n.dimension, level)
	if derived.over != nil {
		refuse("the nodes no longer carry the level %s", level)
	}
	switch {
	case isDerived && !derived.fromMeasure:
		value := t.valueAt(n, derived.reads, at)
		if value == unknown || value == mixed {
			return value
		}
		return derived.apply(value)
	case !hasKey:
		return t.commonParent(n, level, at)
	case !live:
		return unknown
	case !isDerived:
		return member.levels[level]
	case member.measures[derived.reads] == nil:
		return unknown
	}
	return derived.apply(decimal(member.measures[derived.reads]))
}

// commonParent climbs a node that has lost its key, by asking every member that it may stand for.
func (t *table) commonParent(n node, level string, at *time.Time) string {
	var values []string
	for held, value := range n.levels {
		if _, derived := t.derivedLevel(n.dimension, held); !derived {
			values = append(values, value)
		}
	}
	if slices.Contains(values, mixed) {
		return mixed
	}
	if !slices.ContainsFunc(values, func(value string) bool { return value != unknown }) {
		return unknown
	}
	var parents []string
	for key := range t.data.members[n.dimension] {
		member, matches := t.data.versionAt(n.dimension, key, at)
		for held, value := range n.levels {
			if own, declared := member.levels[held]; declared && own != value {
				matches = false
			}
		}
		if matches {
			parents = union(parents, []string{member.levels[level]})
		}
	}
	switch len(parents) {
	case 0:
		return unknown
	case 1:
		return parents[0]
	}
	return mixed
}

func nodeSet(types []Held, nodes []node) []node {
	slices.SortFunc(nodes, func(a, b node) int { return compareNodes(types, a, b) })
	return slices.CompactFunc(nodes, func(a, b node) bool { return compareNodes(types, a, b) == 0 })
}

func compareNodes(types []Held, a, b node) int {
	return slices.CompareFunc(nodeTexts(types, a), nodeTexts(types, b), compareText)
}

// nodeTexts gives a node's text at each held level, after its type where there can be several.
func nodeTexts(types []Held, n node) []string {
	held, _ := Column{Types: types}.held(n.dimension)
	var texts []string
	for _, level := range held.Levels {
		texts = append(texts, n.levels[level])
	}
	if len(types) > 1 {
		texts[0] = n.dimension + ":" + texts[0]
	}
	return texts
}
