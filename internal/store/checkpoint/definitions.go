package checkpoint

import (
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Definition is a change to the views that was made on a running server, rather than in the cube file.
type Definition struct {
	Name string `json:"name"`
	// Query is empty where a view of the cube file was dropped.
	Query           string `json:"query,omitempty"`
	RefreshMillis   int64  `json:"refresh_ms,omitempty"`
	LatenessMillis  int64  `json:"lateness_ms,omitempty"`
	RetentionMillis int64  `json:"retention_ms,omitempty"`
	// Serial tells apart the definitions of one name.
	Serial int64 `json:"serial,omitempty"`
	// Pending marks a successor that has yet to take over.
	Pending bool `json:"pending,omitempty"`
	// Overrides is the query that the cube file had under this name. Once that changes, the file holds again.
	Overrides string `json:"overrides,omitempty"`
	// Adopted marks a view that has since been written into the cube file. It keeps its serial, and so its checkpoint.
	Adopted bool `json:"adopted,omitempty"`
}

// SaveDefinitions replaces the stored list.
func (v *Views) SaveDefinitions(definitions []Definition) error {
	return kv.PutJSON(v.db, kv.WriteDefinitions, []byte{codec.DefinitionKind}, definitions)
}

// Definitions returns the stored list.
func (v *Views) Definitions() ([]Definition, error) {
	return kv.GetJSON[[]Definition](v.db, []byte{codec.DefinitionKind})
}
