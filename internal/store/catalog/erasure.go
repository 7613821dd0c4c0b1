package catalog

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// MemberIDs lists the IDs that members of a dimension are stored under, whether or not they still count.
func (c *Catalog) MemberIDs(dimension string) (ids []uint32) {
	for _, stored := range c.Sources {
		if stored.Into != dimension || !stored.Reading.Members {
			continue
		}
		ids = append(ids, stored.ID)
		for _, earlier := range stored.Earlier {
			ids = append(ids, earlier.ID)
		}
	}
	return ids
}

// Unlisted names the stored sources that the cube file no longer lists.
func (b *Binding) Unlisted() (names []string) {
	for _, stored := range b.Catalog.Sources {
		if !slices.ContainsFunc(b.Sources, func(bound Bound) bool { return bound.ID == stored.ID }) {
			names = append(names, stored.Name)
		}
	}
	return names
}

// StoredEdge returns an edge type with all the columns of an epoch's segments, also those that are no longer read.
func (s *Bound) StoredEdge(epoch uint64) *graphoid.EdgeType {
	at := len(s.Layouts) - 1
	for s.Layouts[at].FromEpoch > epoch {
		at--
	}
	columns := s.Layouts[at].Columns
	sets := slices.Index(columns, "time")
	labels := make([]graphoid.Label, sets)
	return &graphoid.EdgeType{Labels: labels, Measures: columns[sets+2:], ValidUntil: s.Edge.ValidUntil}
}
