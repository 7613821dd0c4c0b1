package naive

import (
	"slices"
	"time"
)

// Cube is the schema, with the queries of its views by name.
type Cube struct {
	// Erased lists, by dimension, the keys whose records, and the records of edges that name them, count as never sent.
	Erased     map[string][]string
	Zone       *time.Location
	Dimensions []Dimension
	Edges      []EdgeType
	Views      map[string]string
}

// Dimension is a node type. Key is its bottom level and must be set.
type Dimension struct {
	Name        string
	Key         string
	Hierarchies [][]string
	Measures    []string
	ValidFrom   string
}

// EdgeType is a kind of hyperedge. Time, Key and ValidUntil name fields, and may be empty.
type EdgeType struct {
	Name       string
	Roles      []Role // the from side first
	Labels     []Label
	Measures   []string
	Time       string
	Key        string
	ValidUntil string
}

// Role is a place for nodes in a hyperedge.
type Role struct {
	Name      string
	Dimension string
	List      bool
	To        bool
}

// Label is an edge's attribute: plain text if Dimension is empty.
type Label struct {
	Name      string
	Dimension string
}

// Source is a file or a topic, with its records in order.
type Source struct {
	Into    string
	Fields  map[string]string
	CSV     bool // a list role's text splits at semicolons
	Records []Record
}

// Record is one line of a file or one Kafka record.
type Record struct {
	Value     []byte // JSON; nil is a tombstone
	Key       []byte
	Partition int
	Timestamp time.Time
}

// Levels lists the key and then the other levels, in order of first mention.
func (d Dimension) Levels() []string {
	levels := []string{d.Key}
	for _, hierarchy := range d.Hierarchies {
		levels = union(levels, hierarchy)
	}
	return levels
}

// OneSided tells whether all roles are on one side, which makes all nodes of an edge neighbours.
func (e EdgeType) OneSided() bool {
	return !slices.ContainsFunc(e.Roles, func(r Role) bool { return r.To != e.Roles[0].To })
}

func (e EdgeType) toSide() map[string]bool {
	sides := map[string]bool{}
	for _, role := range e.Roles {
		sides[role.Name] = role.To
	}
	return sides
}

// Dimension finds a dimension by name.
func (c Cube) Dimension(name string) (Dimension, bool) {
	return find(c.Dimensions, func(d Dimension) bool { return d.Name == name })
}

// EdgeType finds an edge type by name.
func (c Cube) EdgeType(name string) (EdgeType, bool) {
	return find(c.Edges, func(e EdgeType) bool { return e.Name == name })
}

func find[T any](items []T, wanted func(T) bool) (T, bool) {
	if i := slices.IndexFunc(items, wanted); i >= 0 {
		return items[i], true
	}
	var none T
	return none, false
}

func filter[T any](items []T, keep func(T) bool) []T {
	var kept []T
	for _, item := range items {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

func union(a, b []string) []string {
	all := slices.Clone(a)
	for _, item := range b {
		if !slices.Contains(all, item) {
			all = append(all, item)
		}
	}
	return all
}
