package engine

import (
	"slices"

	"github.com/graphcube/graphcube/internal/store"
)

// The first release stored some views with cells that are too coarse for their exact rows. Such a view has another id,
// and so is built again. Once retention has cut the log that would lose counts, so it goes on under its fallback plan.

// storedAsFallback reports whether a view's only checkpoint is that of its fallback plan.
func (e *Engine) storedAsFallback(v *view, checkpointed map[store.ViewID]string) bool {
	if v.query == nil || v.query.Fallback == nil {
		return false
	}
	_, exact := checkpointed[v.id]
	_, coarse := checkpointed[e.viewID(v.Definition, v.query.Fallback)]
	return coarse && !exact
}

// keepCoarseViews runs at the start, before any view has cells.
func (e *Engine) keepCoarseViews() error {
	checkpointed, err := e.store.Checkpointed()
	if err != nil {
		return err
	}
	isCut := func(edge string) bool {
		_, cut := e.cut[edge]
		return cut
	}
	for i, v := range e.views {
		switch {
		case !e.storedAsFallback(v, checkpointed):
		case !slices.ContainsFunc(v.sources, isCut):
			e.log.Info("a view that an earlier release stored is built again from the log, for exact rows", "view", v.Name)
		case e.options.share != nil:
			// The cluster keeps such views only if its cube file still has the retention.
			e.log.Warn("a view that an earlier release stored is built again for exact rows, "+
				"and loses the edges that retention has cut from the log", "view", v.Name)
		default:
			e.log.Warn("a view that an earlier release stored keeps its inexact rows, since retention has cut the log; "+
				"`graphcube status` says more", "view", v.Name)
			e.views[i] = e.newView(v.Definition, v.query.Fallback)
		}
	}
	return nil
}
