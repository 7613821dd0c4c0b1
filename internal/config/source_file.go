package config

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

var fileKeys = []string{"encoding", "separator", "decimal", "sheet", "group_by"}

// readFileOptions reads the keys that say how a source's file is written.
func (r *reader) readFileOptions(options map[string]*value, source ingest.Source) (o ingest.FileOptions) {
	for i, setting := range []*string{&o.Encoding, &o.Separator, &o.Decimal, &o.Sheet, &o.GroupBy} {
		key := fileKeys[i]
		v := options[key]
		switch {
		case v == nil:
		case source.Topic != "" && key == "group_by":
			r.fail(v.place, "group_by is for files, since a topic never shows that a hyperedge has all its rows; "+
				"send one record for each, with its nodes in an array, as `graphcube produce --group-by` does with a file")
		case source.Topic != "":
			r.fail(v.place, "%s is for files, and this source reads a topic; remove it", key)
		case key == "separator" && v.kind == scalar && (v.text == " " || v.text == "\t"):
			*setting = v.text
		default:
			*setting = r.text(v, key)
			if err := o.Check(); err != nil {
				r.fail(v.place, "%v", err)
				*setting = ""
			}
		}
	}
	edge := r.cube.Schema.Edge(source.Into)
	isList := func(role graphoid.Role) bool { return role.List }
	lacksList := r.cube.Schema.Dimension(source.Into) != nil || edge != nil && !slices.ContainsFunc(edge.Roles, isList)
	if o.GroupBy != "" && lacksList {
		r.fail(options["group_by"].place,
			"group_by gathers rows into a list role, and %s has none; declare one, as in to: {callees: [Phone]}", source.Into)
	}
	return o
}
