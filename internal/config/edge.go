package config

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// addedColumns are the columns that a query's rows can have beside an edge's own.
var addedColumns = []string{"time", "window_start", "window_end"}

func (r *reader) readEdge(declaration entry) {
	e := &graphoid.EdgeType{Name: r.declare(r.declared, declaration.key, "edge type")}
	r.cube.Schema.Edges = append(r.cube.Schema.Edges, e)
	what, problemsBefore := fmt.Sprintf("edge type %q", e.Name), len(r.problems)
	options := r.options(declaration.value, what, "from", "to", "time", "labels", "measures", "key", "valid_until")
	columns := names{}
	from := r.entries(options["from"], "from")
	to := r.entries(options["to"], "to")
	labels := r.entries(options["labels"], "labels")
	members := slices.Concat(from, to, labels)
	for i, role := range members[:len(from)+len(to)] {
		e.Roles = append(e.Roles, r.readRole(columns, role, i < len(from)))
	}
	if len(e.Roles) == 0 && len(r.problems) == problemsBefore {
		r.fail(declaration.key.place, "%s has no role; add one under from or to, as in from: {caller: Phone}", what)
	}
	for _, label := range labels {
		name, dimension := r.declareColumn(columns, label.key, "label"), r.dimensionNamed(label.value, plainLabel)
		if dimension == plainLabel {
			dimension = ""
		}
		e.Labels = append(e.Labels, graphoid.Label{Name: name, Dimension: dimension})
	}
	r.checkDimensionNamesakes(e, members)
	for _, measure := range r.items(options["measures"], "measures") {
		e.Measures = append(e.Measures, r.declareColumn(columns, measure, "measure"))
	}
	e.Time, e.Key = r.text(options["time"], "time"), r.text(options["key"], "key")
	e.ValidUntil = r.text(options["valid_until"], "valid_until")
	switch {
	case e.ValidUntil == "":
	case options["time"] == nil:
		r.fail(options["valid_until"].place,
			"valid_until ends an edge that has no start; add time with the field that starts it")
	case e.ValidUntil == e.Time:
		r.fail(options["valid_until"].place,
			"valid_until and time name the same field, so no edge would last; name the field that ends it")
	}
}

func (r *reader) readRole(columns names, declaration entry, from bool) graphoid.Role {
	role := graphoid.Role{Name: r.declareColumn(columns, declaration.key, "role"), From: from}
	dimension := declaration.value
	role.List = dimension.kind == list
	if role.List {
		if len(dimension.items) != 1 {
			r.fail(dimension.place, "role %q must hold one dimension, as in [Phone]; give each dimension a role of its own",
				role.Name)
			return role
		}
		dimension = dimension.items[0]
	}
	role.Dimension = r.dimensionNamed(dimension)
	return role
}

func (r *reader) declareColumn(columns names, v *value, noun string) string {
	name := r.declare(columns, v, noun)
	if slices.Contains(addedColumns, name) {
		r.fail(
			v.place, "queries add a column named %s; call this %s edge_%[1]s, and give its source fields: {edge_%[1]s: %[1]s}",
			name, noun)
	}
	return name
}

// dimensionNamed reads the name of a declared dimension, or one of the alternatives.
func (r *reader) dimensionNamed(v *value, alternatives ...string) string {
	name := r.text(v, "the dimension")
	if name == "" || r.declared[name].noun == "dimension" || slices.Contains(alternatives, name) {
		return name
	}
	r.fail(v.place, "unknown dimension %q; %s", name,
		r.remedy(name, "choices", append(r.dimensionNames(), alternatives...)))
	return ""
}

func (r *reader) dimensionNames() []string {
	var known []string
	for _, d := range r.cube.Schema.Dimensions {
		known = append(known, d.Name)
	}
	return known
}

// checkDimensionNamesakes refuses a role or label named like a dimension, unless a query
// means the same by both. The declarations are those of the roles, then of the labels.
func (r *reader) checkDimensionNamesakes(e *graphoid.EdgeType, declarations []entry) {
	var dimensions []string
	for _, role := range e.Roles {
		dimensions = append(dimensions, role.Dimension)
	}
	for _, label := range e.Labels {
		dimensions = append(dimensions, label.Dimension)
	}
	for i, declaration := range declarations {
		name := declaration.key.text
		if r.declared[name].noun != "dimension" {
			continue
		}
		if slices.Index(dimensions, name) != i || slices.Contains(dimensions[i+1:], name) {
			r.fail(declaration.key.place, "a query could not tell %q from the dimension of that name; "+
				"rename it, and map its field under the source's fields", name)
		}
	}
}
