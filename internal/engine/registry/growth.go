package registry

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/store"
)

// An id depends on all columns of the edge types that its view reads. So that a new column costs no view its cells,
// one whose cuboids mean what they did goes on under the id that it had.

// Planner compiles a view under another schema.
type Planner func(*graphoid.Schema) (*plan.Query, error)

// carryOver finds the views that are stored under the id of a former schema. It comes before any view has its id.
func (r *Registry) carryOver(defined []Defined) error {
	checkpointed, err := r.env.Store.Checkpointed()
	if err != nil {
		return err
	}
	carried := map[store.ViewID]store.ViewID{}
	for _, former := range r.env.Store.Former() {
		carry := func(d store.Definition, now, was *plan.Query) {
			if now == nil || was == nil || now.Meaning(r.env.Cube.Schema) != was.Meaning(former.Schema()) {
				return
			}
			id, formerID := r.ViewID(d, now), r.digest(d, was, former.Provenance(was.Reads()))
			if checkpointed[id] == "" && checkpointed[formerID] != "" {
				carried[id] = formerID
			}
		}
		for _, d := range defined {
			if d.Fault != nil || d.PlanUnder == nil {
				continue
			}
			was, err := d.PlanUnder(former.Schema())
			if err != nil {
				continue // It names a column that came later.
			}
			carry(d.Definition, d.Plan.Fallback, was.Fallback)
			if d.Plan.IsFallback {
				was = was.Fallback
			}
			carry(d.Definition, d.Plan, was)
		}
	}
	r.carried = carried
	return nil
}

// isCarried reports whether cells are stored under the id of a former schema.
func (r *Registry) isCarried(d store.Definition, query *plan.Query) bool {
	return r.ViewID(d, query) != r.digest(d, query, r.env.Store.Provenance(query.Reads()))
}
