package registry

import (
	"fmt"

	"github.com/graphcube/graphcube/internal/store"
)

// The first release stored some views with cells that are too coarse for their exact rows. Such a view has another id,
// and so is built again. Once retention has cut the log that would lose counts, so it goes on under its fallback plan.

// storedAsFallback reports whether a view's only checkpoint is that of its fallback plan.
func (r *Registry) storedAsFallback(v *View, checkpointed map[store.ViewID]string) bool {
	if v.query == nil || v.query.Fallback == nil {
		return false
	}
	_, exact := checkpointed[v.ID]
	_, coarse := checkpointed[r.ViewID(v.Definition, v.query.Fallback)]
	return coarse && !exact
}

// keepCoarseViews runs at the start, before any view has cells.
func (r *Registry) keepCoarseViews() error {
	checkpointed, err := r.env.Store.Checkpointed()
	if err != nil {
		return err
	}
	for i, v := range r.views {
		_, _, cut := r.config.Retention.FirstCut(v.Types)
		switch {
		case !r.storedAsFallback(v, checkpointed):
		case !cut:
			r.env.Log.Info("a view that an earlier release stored is built again from the log, for exact rows",
				"view", v.Name)
		case r.env.InCluster() && r.isCarried(v.Definition, v.query.Fallback):
			// The cluster knows such a view by a signature that the new columns have changed.
			return fmt.Errorf("the view %s goes on with the cells of an earlier release, which a cluster cannot "+
				"carry over to new columns. Nothing was changed. Undo the change to the edge type; "+
				"or give the view another name, which lets go of its earlier rows", v.Name)
		case r.env.InCluster():
			// The cluster keeps such views only if its cube file still has the retention.
			r.env.Log.Warn("a view that an earlier release stored is built again for exact rows, "+
				"and loses the edges that retention has cut from the log", "view", v.Name)
		default:
			r.env.Log.Warn("a view that an earlier release stored keeps its inexact rows, "+
				"since retention has cut the log; `graphcube status` says more", "view", v.Name)
			r.views[i] = r.newView(v.Definition, v.query.Fallback)
		}
	}
	return nil
}
