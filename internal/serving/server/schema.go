package server

import (
	"net/http"
)

// schemaInfo is the answer of GET /v1/schema.
type schemaInfo struct {
	Dimensions []dimensionInfo `json:"dimensions"`
	Edges      []edgeInfo      `json:"edges"`
	Timezone   string          `json:"timezone"`
	// Admin says whether the one who asks may change things.
	Admin bool `json:"admin"`
}

type dimensionInfo struct {
	Name        string     `json:"name"`
	Levels      []string   `json:"levels"`
	Hierarchies [][]string `json:"hierarchies"`
	Measures    []string   `json:"measures"`
}

type edgeInfo struct {
	Name     string      `json:"name"`
	Roles    []roleInfo  `json:"roles"`
	Labels   []labelInfo `json:"labels"`
	Measures []string    `json:"measures"`
	Time     string      `json:"time,omitempty"`
}

type roleInfo struct {
	Name      string `json:"name"`
	Dimension string `json:"dimension"`
	From      bool   `json:"from"`
	List      bool   `json:"list"`
}

type labelInfo struct {
	Name      string `json:"name"`
	Dimension string `json:"dimension,omitempty"`
}

func (s *Server) getSchema(w http.ResponseWriter, r *http.Request, _ Keeper) error {
	schema := s.cube.Schema
	info := schemaInfo{
		Dimensions: []dimensionInfo{},
		Edges:      []edgeInfo{},
		Timezone:   schema.Zone.String(),
		Admin:      s.guard.check(r, admin) == nil,
	}
	for _, d := range schema.Dimensions {
		dimension := dimensionInfo{d.Name, d.Levels(), orEmpty(d.Hierarchies), orEmpty(d.Measures)}
		info.Dimensions = append(info.Dimensions, dimension)
	}
	for _, e := range schema.Edges {
		edge := edgeInfo{
			Name:     e.Name,
			Roles:    []roleInfo{},
			Labels:   []labelInfo{},
			Measures: orEmpty(e.Measures),
			Time:     e.Time,
		}
		for _, role := range e.Roles {
			edge.Roles = append(edge.Roles, roleInfo{role.Name, role.Dimension, role.From, role.List})
		}
		for _, label := range e.Labels {
			edge.Labels = append(edge.Labels, labelInfo{label.Name, label.Dimension})
		}
		info.Edges = append(info.Edges, edge)
	}
	reply(w, http.StatusOK, info)
	return nil
}

// orEmpty copies a list into one that is never nil, which JSON would write as null.
func orEmpty[T any](list []T) []T { return append([]T{}, list...) }
