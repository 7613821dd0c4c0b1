package cube

import (
	"errors"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cellstore"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/graph"
	"github.com/graphcube/graphcube/incremental/internal/op"
	"github.com/graphcube/graphcube/internal/plan"
)

// holdNeighbourhood starts a query from the links around its pattern's anchor, if it reads nothing else and a view has
// them in its adjacency. It reports whether it has.
func (c *Cube) holdNeighbourhood(e *evaluation, named string) (bool, error) {
	for _, node := range plan.InOrder(e.query.Result, nil) {
		spec, isGraph := node.(*plan.Graph)
		if !isGraph || !readsOnlyThrough(e.query, spec) {
			continue
		}
		around := graph.NeighbourhoodOf(spec)
		if around == nil {
			continue
		}
		for _, holder := range c.holdersOf(around, named) {
			held, err := e.holdLinks(spec, around, holder)
			if held || err != nil {
				return held, err
			}
		}
	}
	return false, nil
}

// readsOnlyThrough reports whether all the records that a query reads come to it through one graph step.
func readsOnlyThrough(query *plan.Query, spec *plan.Graph) bool {
	isStep := func(node plan.Node) bool { return node.String() == spec.String() }
	return !slices.ContainsFunc(plan.InOrder(query.Result, isStep), op.IsLeaf)
}

// adjacencyHolder is a graph step of a view in memory.
type adjacencyHolder struct {
	view   *View
	memory *cellstore.Memory
	step   *plan.Graph
}

// holdersOf leaves out the views that work a graph out from scratch, since a question would have to wait for that.
func (c *Cube) holdersOf(around *graph.Neighbourhood, named string) (holders []adjacencyHolder) {
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	if source := c.views[named]; source != nil && !source.isComplete() {
		return nil
	}
	for _, v := range c.viewsByName() {
		memory, inMemory := v.store.(*cellstore.Memory)
		if !inMemory || v.lag != nil || !v.isComplete() || graph.IsRecomputed(v.state.Query) {
			continue
		}
		for _, node := range plan.InOrder(v.state.Query.Result, nil) {
			if step, isGraph := node.(*plan.Graph); isGraph && around.LiesIn(step) {
				holders = append(holders, adjacencyHolder{v, memory, step})
			}
		}
	}
	return holders
}

func (e *evaluation) holdLinks(spec *plan.Graph, around *graph.Neighbourhood, holder adjacencyHolder) (bool, error) {
	links := &cells.Rows{}
	e.sources = append(e.sources, holder.view)
	at, err := holder.memory.ReadFlow(e.run.Ctx, func(flow *op.Flow) error {
		return around.Copy(flow.Graph(holder.step), func(b *graphoid.Batch) error {
			_ = links.Keep(b) // It does not fail.
			return e.run.Take(batch.Bytes(b))
		})
	})
	// There is no telling which of a view's warnings would be the query's too.
	if errors.Is(err, cellstore.ErrMoved) || err == nil && len(at.Warnings) > 0 {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	e.setEpoch(at.Position.AsOf, at.Members)
	e.held[spec.Links.From.String()] = links
	e.readings = []exec.Reading{{View: holder.view.state.Name, Rows: links.Len}}
	return true, nil
}
