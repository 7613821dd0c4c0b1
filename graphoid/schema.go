package graphoid

import (
	"slices"
	"time"
)

// Schema declares the node and edge types of a cube.
type Schema struct {
	Dimensions []*Dimension
	Edges      []*EdgeType
	// Zone places calendar levels, and times written without a zone.
	Zone *time.Location
}

// Dimension returns the dimension of that name, or nil.
func (s *Schema) Dimension(name string) *Dimension {
	for _, d := range s.Dimensions {
		if d.Name == name {
			return d
		}
	}
	return nil
}

// Edge returns the edge type of that name, or nil.
func (s *Schema) Edge(name string) *EdgeType {
	for _, e := range s.Edges {
		if e.Name == name {
			return e
		}
	}
	return nil
}

// Dimension is a node type with its hierarchies.
type Dimension struct {
	Name string
	// Key names the bottom level.
	Key string
	// Hierarchies each climb from the key, which they leave out.
	Hierarchies [][]string
	Measures    []string
	// Paths gives, for each level that is found along edges, the pattern that leads from a member to its value.
	Paths map[string]string
	// ValidFrom names the field that dates a member's versions. Empty means no history.
	ValidFrom string
	// DeclaredOnly stores just the declared fields of each record, so that no other can become a level later.
	DeclaredOnly bool
}

// Levels lists the key, then every other level once, in order of first mention.
// A level's place in this list is its number.
func (d *Dimension) Levels() []string {
	levels := []string{d.Key}
	for _, hierarchy := range d.Hierarchies {
		for _, level := range hierarchy {
			if !slices.Contains(levels, level) {
				levels = append(levels, level)
			}
		}
	}
	return levels
}

// Climbs reports whether level to is level from, or lies above it.
func (d *Dimension) Climbs(from, to string) bool {
	if from == to || from == d.Key {
		return true
	}
	reached := []string{from}
	for i := 0; i < len(reached); i++ {
		for _, hierarchy := range d.Hierarchies {
			at := slices.Index(hierarchy, reached[i])
			if at >= 0 && at+1 < len(hierarchy) && !slices.Contains(reached, hierarchy[at+1]) {
				reached = append(reached, hierarchy[at+1])
			}
		}
	}
	return slices.Contains(reached, to)
}

// EdgeType is a kind of hyperedge. A [Batch] of its edges has one column for each
// role, then for each label, then the time and the end, then one for each measure.
type EdgeType struct {
	Name string
	// Roles holds the from side, then the to side.
	Roles    []Role
	Labels   []Label
	Measures []string
	// Time, Key and ValidUntil name fields. Each may be empty.
	Time, Key, ValidUntil string
}

// Role is a place that nodes take in a hyperedge.
type Role struct {
	Name      string
	Dimension string
	// From is set on the from side.
	From bool
	// List is set when the role holds any number of nodes, rather than one or none.
	List bool
}

// Label is an attribute of an edge. It always holds one value, [Unknown] when blank.
type Label struct {
	Name string
	// Dimension is what the label climbs along. Empty means plain text.
	Dimension string
}

// LabelColumn is the batch column of the i-th label.
func (e *EdgeType) LabelColumn(i int) int { return len(e.Roles) + i }

// TimeColumn is the batch column of the edge's time: [NoTime] if the type has none.
func (e *EdgeType) TimeColumn() int { return len(e.Roles) + len(e.Labels) }

// EndColumn is the batch column of the edge's end: [NoTime] if it is blank or undeclared.
func (e *EdgeType) EndColumn() int { return e.TimeColumn() + 1 }

// MeasureColumn is the batch column of the i-th measure.
func (e *EdgeType) MeasureColumn(i int) int { return e.EndColumn() + 1 + i }

// NewBatch returns an empty batch with this type's columns.
func (e *EdgeType) NewBatch() *Batch {
	batch := &Batch{Columns: make([]Vector, e.MeasureColumn(len(e.Measures)))}
	for i := range e.TimeColumn() {
		batch.Columns[i].Offsets = []uint32{0}
	}
	return batch
}
