package registry

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// ViewStatus describes a view. One that is being replaced is listed twice, the second time with Replaces set.
type ViewStatus struct {
	Name  string `json:"name"`
	Query string `json:"query"`
	// State is "backfilling", "live" or "failed".
	State    string `json:"state"`
	Replaces bool   `json:"replaces,omitempty"`
	// Behind is set while a live view restates or repairs beside ingest, and has yet to catch up.
	Behind bool `json:"behind,omitempty"`
	// Progress runs from 0 to 1 during a backfill.
	Progress float64 `json:"progress"`
	// Epoch is the one that the view's rows were last worked out for.
	Epoch uint64 `json:"epoch"`
	Cells int    `json:"cells"`
	Bytes int    `json:"bytes"`
	// Paged is set once the cells are on disk. Cells is then the most that there can be.
	Paged         bool     `json:"paged,omitempty"`
	ClosedThrough string   `json:"closed_through,omitempty"`
	Error         string   `json:"error,omitempty"`
	Warnings      []string `json:"warnings,omitempty"`
}

// Measure takes the live views' sizes and warnings for [Registry.Status]. It waits for the cube's lock.
func (r *Registry) Measure() {
	r.measuring.Lock()
	defer r.measuring.Unlock()
	for _, v := range r.All() {
		if r.StateOf(v) == Live {
			r.measure(v)
		}
	}
}

func (r *Registry) measure(v *View) {
	stats := v.Cells.Stats()
	r.mu.Lock()
	defer r.mu.Unlock()
	v.stats = stats
}

// Status describes the views as they were last measured.
func (r *Registry) Status() []ViewStatus {
	r.mu.Lock()
	defer r.mu.Unlock()
	all := make([]ViewStatus, len(r.views))
	for i, v := range r.views {
		all[i] = r.describe(v)
	}
	return all
}

// describe needs the lock.
func (r *Registry) describe(v *View) ViewStatus {
	status := ViewStatus{Name: v.Name, Query: v.Query, State: string(v.state), Replaces: v.Pending}
	switch {
	case v.fault != nil:
		status.Error = v.fault.Error()
		if v.holdsLog() {
			status.Warnings = []string{"its stored cells are kept, and retention deletes no more edges " +
				"until it runs again or is dropped"}
		}
	case v.state == Live:
		status.Progress = 1
		status.Epoch, status.Behind = v.stats.RowsEpoch, v.stats.Behind
		status.Cells, status.Bytes, status.Paged = v.stats.Cells, v.stats.Bytes, v.stats.Paged
		status.Warnings = slices.Clone(v.stats.Warnings)
		if closed := r.closedOf(v); closed != graphoid.NoTime {
			status.ClosedThrough = r.env.TimeText(closed.Seconds)
		}
	case v.totalRows > 0:
		status.Progress = min(float64(v.countedRows)/float64(v.totalRows), 1)
	}
	return status
}
