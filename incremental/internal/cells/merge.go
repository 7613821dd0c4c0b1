package cells

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Plus merges two sums if sign is 0, and else two extremes of that sign.
func (s FoldState) Plus(other FoldState, sign int) FoldState {
	switch {
	case other.Value.Missing():
		return s
	case s.Value.Missing():
		return other
	case sign == 0 && s.Count+other.Count == 0:
		return FoldState{}
	case sign == 0:
		return FoldState{s.Value.Add(other.Value), s.Count + other.Count}
	case sign*other.Value.Compare(s.Value) < 0:
		return other
	}
	return s
}

// SetFold is for a group that takes no rows, and so keeps only the best value of an extreme.
func (g *Group) SetFold(c Cell, fold int, state FoldState) {
	if g.Folds[fold].Kind == plan.Sum {
		g.Wide.store(c.Accumulator(fold), state.Value, state.Count)
	} else {
		g.Wide.store(c.Accumulator(g.Extremes[fold].Slots[0]), state.Value, 1)
	}
}

// FoldState is a sum with the count of its values, or a min or max.
type FoldState struct {
	Value graphoid.Number
	Count int64
}

func (g *Group) FoldOf(c Cell, fold int) FoldState {
	if g.Folds[fold].Kind == plan.Sum {
		return FoldState{g.Wide.Load(c.Accumulator(fold)), c.Accumulator(fold).count()}
	}
	best, _ := g.Extremes[fold].best(&g.Wide, c)
	return FoldState{Value: best}
}
