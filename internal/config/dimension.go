package config

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

const (
	defaultKey = "id"
	// plainLabel stands where a label would name its dimension.
	plainLabel = "text"
	// maxLevelMentions bounds the search for cycles.
	maxLevelMentions = 128
)

func (r *reader) readDimension(declaration entry) {
	d := &graphoid.Dimension{Name: r.declare(r.declared, declaration.key, "dimension"), Key: defaultKey}
	r.cube.Schema.Dimensions = append(r.cube.Schema.Dimensions, d)
	if d.Name == plainLabel {
		r.fail(declaration.key.place, "the name text is taken by labels of plain text; rename this dimension")
	}
	options := r.options(declaration.value, fmt.Sprintf("dimension %q", d.Name), "key", "hierarchies", "paths", "measures",
		"valid_from", "store")
	columns := names{}
	if key := options["key"]; key != nil {
		d.Key = r.declare(columns, key, "level")
	} else {
		columns[d.Key] = declaredAs{"key", declaration.key.line}
	}
	mentions := 0
	for _, hierarchy := range r.items(options["hierarchies"], "hierarchies") {
		if hierarchy.kind == scalar {
			r.fail(hierarchy.place, "each hierarchy is a list of its own; write hierarchies: [[city, country], [operator]]")
			break
		}
		mentions += len(hierarchy.items)
		if mentions > maxLevelMentions {
			r.fail(hierarchy.place, "the hierarchies of %q are past the limit of %d levels; remove some", d.Name,
				maxLevelMentions)
			break
		}
		r.readHierarchy(d, columns, r.items(hierarchy, "a hierarchy"))
	}
	for _, path := range r.entries(options["paths"], "paths") {
		if d.Paths == nil {
			d.Paths = map[string]string{}
		}
		d.Paths[r.declare(columns, path.key, "level")] = r.text(path.value, "a path")
	}
	for _, measure := range r.items(options["measures"], "measures") {
		d.Measures = append(d.Measures, r.declare(columns, measure, "measure"))
	}
	d.ValidFrom = r.text(options["valid_from"], "valid_from")
	if d.ValidFrom != "" && d.ValidFrom == d.Key {
		r.fail(options["valid_from"].place, "valid_from names the key; name the field that says when a version starts")
	}
	switch stored := r.text(options["store"], "store"); stored {
	case "", "all":
	case "declared":
		d.DeclaredOnly = true
	default:
		r.fail(options["store"].place, "store is %q; write all, to keep every field of a record, or declared", stored)
	}
}

func (r *reader) readHierarchy(d *graphoid.Dimension, columns names, levels []*value) {
	var path []string
	for i, level := range levels {
		name := r.text(level, "a level")
		switch {
		case name == "" || name == d.Key && i == 0:
		case name == d.Key:
			r.fail(level.place, "the key %q is the bottom level and cannot lie above another; remove it here", name)
		case name == "All":
			r.fail(level.place, "All is implied on top of every hierarchy; remove it")
		case slices.Contains(path, name):
			r.fail(level.place, "level %q is in this hierarchy twice; remove one", name)
		default:
			below := slices.IndexFunc(path, func(lower string) bool { return d.Climbs(name, lower) })
			if below >= 0 {
				r.fail(level.place, "%q lies above %q here, but below it by the earlier hierarchies; "+
					"list levels from fine to coarse in each", name, path[below])
				continue
			}
			if _, shared := columns[name]; !shared {
				r.declare(columns, level, "level")
			}
			path = append(path, name)
		}
	}
	if len(path) > 0 {
		d.Hierarchies = append(d.Hierarchies, path)
	}
}
