package cells

import (
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// Finished returns a group with the rows of a plan's, for an operator that folds them itself and calls [Group.Set].
func Finished(r *exec.Run, spec *plan.Group) *Group {
	folds := slices.Clone(spec.Folds)
	for i, fold := range folds {
		if fold.Kind != plan.Sum {
			// The least of one value is that value.
			folds[i] = plan.Fold{Kind: plan.Min}
		}
	}
	return newGroup(r, spec.Types()[:spec.Keys], folds, 1)
}

// Set gives cells new values in the place of their own. No key may be in the stretch twice.
func (g *Group) Set(stretch *Stretch) error {
	if err := g.askToGrow(len(stretch.Keys)); err != nil {
		return err
	}
	cells := g.cellsOf(stretch.Keys)
	for _, c := range cells {
		g.clear(c)
	}
	g.mergeInto(cells, stretch)
	if g.Table.Cells >= maxCells || len(g.Table.chunks) >= maxChunks {
		return errTooManyCells
	}
	g.Charge()
	return g.Run.Check()
}
