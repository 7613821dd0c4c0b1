package scaffold

import (
	"cmp"
	"slices"
	"strings"
)

const (
	maxRoles = 6
	// maxLabelValues is the most values of a label, unless they repeat a lot.
	maxLabelValues = 50
)

type role struct {
	field
	dimension  *dimension
	from, many bool
}

type edge struct {
	name             string
	table            *table
	roles            []role
	labels, measures []field
	// id tells the records apart, and group the hyperedges where each has several rows.
	time, until, id, group *column
	unused                 []*column
}

// addEdge declares an edge type for some of a table's columns. It reports whether it found a role.
func (c *cube) addEdge(t *table, name []string, columns []*column) bool {
	e := &edge{table: t}
	free := slices.Clone(columns)
	take := func(test func(*column) bool) *column {
		at := slices.IndexFunc(free, test)
		if at < 0 {
			return nil
		}
		taken := free[at]
		free = slices.Delete(free, at, at+1)
		return taken
	}
	var participant *column
	if len(columns) == len(t.columns) {
		e.group, participant = t.findGroups()
		if e.group != nil {
			take(func(c *column) bool { return c == e.group })
		} else if len(free) > 2 {
			e.id = take(
				func(id *column) bool { return id == t.key && id.idNamed() && (t.namesOwn(id) || c.namesRecords(t, id)) })
		}
	}
	starts := func(c *column) bool { return c.time && t.mostlyHas(c) }
	for _, preferred := range []func(*column) bool{
		func(c *column) bool { return starts(c) && !endWords.hasAny(c.words) && !c.small() },
		func(c *column) bool { return starts(c) && !endWords.hasAny(c.words) },
		starts,
	} {
		e.time = take(preferred)
		if e.time != nil {
			break
		}
	}
	if e.time != nil {
		e.until = take(func(c *column) bool { return lastingWords.hasAny(c.words) && (c.time || c.filled == 0) })
	}
	e.unused = c.detailsOfElements(free)
	free = slices.DeleteFunc(free, func(c *column) bool { return slices.Contains(e.unused, c) })
	nodes := c.chooseRoles(free, participant)
	if nodes == nil {
		return false
	}
	names := scope{}
	for _, held := range nodes {
		take(func(c *column) bool { return c == held })
		many := held.list || held == participant
		e.roles = append(e.roles, role{field: field{column: held}, dimension: c.dimensionForRole(held, e.roles), many: many})
	}
	e.name = c.names.unique(typeName(name), "Edge")
	for taken := range c.names {
		names[taken] = true
	}
	for i := range e.roles {
		r := &e.roles[i]
		r.name = names.unique(roleName(r.column), "node")
		r.from = r.fromNamed() || i == 0 && !slices.ContainsFunc(nodes, (*column).fromNamed)
		free = e.describeNodes(*r, free)
	}
	for _, column := range free {
		name := strings.Join(column.words, "_")
		tooMany := len(column.set) > max(maxLabelValues, column.filled/10)
		switch {
		case column.isMeasure():
			e.measures = append(e.measures, field{names.unique(name, "value"), column})
		case column.time || column.list || column.prose || len(column.set) == 0 || tooMany:
			e.unused = append(e.unused, column)
		default:
			e.labels = append(e.labels, field{names.unique(name, "label"), column})
		}
	}
	c.edges = append(c.edges, e)
	return true
}

// detailsOfElements gives the fields that only describe a list's objects, such as people[].name beside people[].id.
func (c *cube) detailsOfElements(columns []*column) (details []*column) {
	names := func(nodes *column) bool {
		_, within, _ := strings.Cut(nodes.path, "[].")
		inner := words(within)
		return nodes.couldBeNodes() &&
			(nodes.idNamed() || fromWords.hasAny(inner) || toWords.hasAny(inner) || c.dimensionOf(nodes) != nil)
	}
	for _, detail := range columns {
		list, _, inList := strings.Cut(detail.path, "[].")
		if inList && !names(detail) && slices.ContainsFunc(columns, func(other *column) bool {
			return strings.HasPrefix(other.path, list+"[].") &&
				(names(other) || other.couldBeNodes() && len(other.set) > len(detail.set))
		}) {
			details = append(details, detail)
		}
	}
	return details
}

// namesRecords reports whether an id identifies records rather than nodes, like order_id in sales.csv.
// Such an id never repeats, no table describes it, and two other fields can be the edge's ends.
func (c *cube) namesRecords(t *table, id *column) bool {
	const leastRecords = 20
	ends := 0
	for _, other := range t.columns {
		ends += count(other != id && other.couldBeNodes() && !other.isMeasure())
	}
	return id.unique() && len(id.rows) >= leastRecords && ends >= 2 && c.dimensionOf(id) == nil
}

func roleName(c *column) string {
	name := c.words
	if len(name) > 1 && (c.idNamed() || strings.Contains(c.path, ".") && plainKeys.hasLast(name)) {
		name = name[:len(name)-1]
	}
	return strings.Join(name, "_")
}

// chooseRoles takes the columns that plainly hold nodes. If those make no pair, it adds the ones with the most values.
func (c *cube) chooseRoles(free []*column, participant *column) []*column {
	chosen := map[*column]bool{}
	named := 0
	for _, nodes := range free {
		if nodes.couldBeNodes() && nodes.roleNamed() {
			named++
		}
	}
	for i, nodes := range free {
		// Beside caller and callee, caller_city and callee_city are no roles.
		paired := named < 2 &&
			slices.ContainsFunc(free, func(other *column) bool { return other != nodes && nodes.peerOf(other) })
		leading := i == 0 && named < 2 && !nodes.numeric && !nodes.mayBeTime()
		likely := nodes.roleNamed() || nodes.list || nodes.idNamed() || paired || leading || c.dimensionOf(nodes) != nil
		if nodes == participant || likely && nodes.couldBeNodes() && len(chosen) < maxRoles {
			chosen[nodes] = true
		}
	}
	rest := slices.DeleteFunc(slices.Clone(free),
		func(nodes *column) bool { return chosen[nodes] || !nodes.couldBeNodes() })
	slices.SortStableFunc(rest, func(a, b *column) int {
		if a.isMeasure() || b.isMeasure() {
			return cmp.Compare(count(a.isMeasure()), count(b.isMeasure()))
		}
		return len(b.set) - len(a.set)
	})
	for _, nodes := range rest {
		rulesOut := func(other *column) bool {
			return chosen[other] && (other.list || len(other.set) < other.filled && other.determines(nodes))
		}
		if len(chosen) < 2 && (!nodes.isMeasure() || slices.Index(free, nodes) < 2) && !slices.ContainsFunc(free, rulesOut) {
			chosen[nodes] = true
		}
	}
	if len(chosen) == 0 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(free), func(nodes *column) bool { return !chosen[nodes] })
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

func (c *cube) dimensionForRole(nodes *column, earlier []role) *dimension {
	d := c.dimensionOf(nodes)
	at := slices.IndexFunc(earlier, func(r role) bool { return nodes.peerOf(r.column) })
	if d == nil && at >= 0 {
		d = earlier[at].dimension
	}
	if d == nil {
		d = c.addBareDimension(nodes)
	}
	if d.table == nil {
		d.keys = append(d.keys, nodes)
	}
	return d
}

// describeNodes moves the columns that a role's node determines to its dimension, if no table describes that.
// Only a node that comes several times can show this.
func (e *edge) describeNodes(r role, free []*column) (left []*column) {
	const leastRepeats = 5
	uses := 0
	for _, other := range e.roles {
		uses += count(other.dimension == r.dimension)
	}
	if r.dimension.table != nil || uses > 1 || r.many || r.filled < len(r.rows) ||
		r.filled-len(r.set) < max(leastRepeats, r.filled/10) {
		return free
	}
	var own []*column
	for _, c := range free {
		if len(c.set) > 1 && !c.isMeasure() && !c.time && !c.list && !c.prose && r.determines(c) {
			own = append(own, c)
		} else {
			left = append(left, c)
		}
	}
	if own != nil {
		r.dimension.describe(e.table, r.column, own)
	}
	return left
}
