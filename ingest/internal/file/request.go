package file

import (
	"os"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
)

// request says which files to read, and what is wanted of their records.
type request struct {
	spec.FileOptions
	// name is the path as the user wrote it.
	name, path string
	columns    []string
	// input or copy may stand in for the files. input holds JSON Lines, and can be read only once.
	input *stream.Window
	copy  *os.File

	paths []string
	tree  *scan.Tree
	// These are slots: of the fields that a header should have, and of those whose spelling matters.
	required, measures, times, keys, texts, lists []int
	// checked are the slots for which a table must have a column. A source's own fields are checked apart.
	checked []int
	// origins are the slots of the single roles that a hyperedge comes from.
	origins []int
}

func newRequest(m *spec.Mapping) *request {
	s := m.Source
	r := &request{FileOptions: s.FileOptions, name: s.Name, path: s.File, columns: s.Columns, paths: m.Paths, tree: m.Tree}
	r.required = slotsOf(m.Required...)
	r.measures = slotsOf(m.Measures...)
	r.texts = slotsOf(m.Texts...)
	if s.TimeFormat == "" {
		r.times = slotsOf(m.Time, m.Until)
	}
	r.keys = slotsOf(m.Roles...)
	if m.Edge == nil {
		r.keys = slotsOf(m.Key)
	}
	for i, f := range m.Roles {
		role := m.Edge.Roles[i]
		if role.List {
			r.lists = append(r.lists, f.Slot)
		} else if role.From {
			r.origins = append(r.origins, f.Slot)
		}
	}
	return r
}

func requestFor(source spec.Source, schema *graphoid.Schema) (*request, error) {
	m, err := spec.NewMapping(source, schema)
	if err != nil {
		return nil, err
	}
	return newRequest(m), nil
}

func slotsOf(fields ...spec.Field) (slots []int) {
	for _, f := range fields {
		if f.Declared() && !slices.Contains(slots, f.Slot) {
			slots = append(slots, f.Slot)
		}
	}
	return slots
}

// want adds a field to read, and returns its slot.
func (r *request) want(path string) int {
	if !slices.Contains(r.paths, path) {
		r.paths = append(slices.Clip(r.paths), path)
		r.tree = scan.NewTree(r.paths)
	}
	return slices.Index(r.paths, path)
}

// require adds a field that a table must have, and returns its slot.
func (r *request) require(path string) int {
	slot := r.want(path)
	r.required = union(r.required, []int{slot})
	r.checked = union(r.checked, []int{slot})
	return slot
}

// table gives what the request says of a table's layout.
func (r *request) table() tabular.Wanted {
	w := tabular.Wanted{Columns: r.columns, Separator: spec.SeparatorOf(r.FileOptions)}
	for _, slot := range r.required {
		w.Required = append(w.Required, r.paths[slot])
	}
	return w
}
