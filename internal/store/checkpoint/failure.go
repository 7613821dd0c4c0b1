package checkpoint

import (
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Failure says that a view did not fit in memory. Its next checkpoint ends that.
type Failure struct {
	// Conditions is a digest of the view's plan and settings, and of the limit.
	Conditions string `json:"conditions"`
	Error      string `json:"error"`
}

// SaveFailure leaves the view's checkpoint as it is, if it has one. None may be on its way.
func (v *Views) SaveFailure(id ViewID, name string, failure Failure) error {
	m, err := kv.GetJSON[marker](v.db, id.key(codec.MarkerKind))
	if err != nil {
		return err
	}
	m.Name = name
	m.Failure = failure
	return kv.PutJSON(v.db, kv.WriteMarker, id.key(codec.MarkerKind), m)
}

// Failure returns the zero value for a view that has not failed.
func (v *Views) Failure(id ViewID) (Failure, error) {
	m, err := kv.GetJSON[marker](v.db, id.key(codec.MarkerKind))
	return m.Failure, err
}
