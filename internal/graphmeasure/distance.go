package graphmeasure

import (
	"context"
	"math"

	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/pqueue"
)

func init() {
	define(Function{
		Name: "hops", Subject: plan.EachNode, Gives: Count, Options: []Option{start},
		Compute: fromSeeds, Maintain: newDistances,
	})
	define(Function{
		Name: "distance", Subject: plan.EachNode, Options: []Option{start, weight},
		Compute: fromSeeds, Maintain: newDistances,
	})
}

func fromSeeds(ctx context.Context, g *Graph, call Call) (Values, error) {
	lengths, unit := Lengths(call.Weights)
	found, err := g.Built.DistancesFromNearest(ctx, call.Seeds, lengths)
	for i := range found {
		found[i] /= unit
	}
	return Values{Numbers: found}, err
}

// distances keeps a tree of shortest paths from each seed, in which a node's depth is its distance.
// A change costs the links of the nodes whose distance it changes, and of those that need another parent.
type distances struct {
	*Live
	forest
	weight int
	tally  unitTally
	// unit is what a weight of 1 is as a depth.
	unit float64
	// shortened are the links from nodes in reach that are new or lighter, and some that have gone again.
	shortened [][2]uint32
	queue     pqueue.Queue
}

func newDistances(g *Live, measure plan.GraphMeasure) Maintainer {
	return &distances{Live: g, forest: forest{links: g.Links}, weight: measure.Weight, unit: 1}
}

func (d *distances) Grow(nodes int) { d.grow(nodes, math.NaN()) }

func (d *distances) Value(node uint32) float64 { return d.depths[node] / d.unit }

func (d *distances) Link(change *Change) {
	before, after := change.weights(d.weight)
	if before == after {
		return
	}
	if d.weight >= 0 {
		d.tally.add(before, -1)
		d.tally.add(after, 1)
	}
	switch {
	case after < 0, before >= 0 && after > before:
		d.cut(change.From, change.To)
	case !math.IsNaN(d.depths[change.From]):
		d.shortened = append(d.shortened, [2]uint32{change.From, change.To})
	}
}

func (d *distances) Settle(_ context.Context, seeds Seeds) error {
	for _, node := range seeds.Changed {
		if !seeds.Has[node] && d.depths[node] == 0 && d.parents[node] == noNode {
			d.orphan(node)
		}
	}
	var detached []uint32
	if unit := d.tally.unit(); unit != d.unit {
		d.unit = unit
		detached = d.detachAll()
	} else {
		detached = d.detach(func(parent, child uint32) bool { return d.through(parent, child) == d.depths[child] })
	}
	for _, node := range detached {
		d.Touch(node)
		d.plant(node, seeds)
		for neighbour := range d.Links.Neighbours(node) {
			d.relax(neighbour, node)
		}
	}
	for _, node := range seeds.Changed {
		d.plant(node, seeds)
	}
	for _, link := range d.shortened {
		d.relax(link[0], link[1])
	}
	d.shortened = nil
	d.search()
	return nil
}

// detachAll serves a change of the unit, which can change how every sum is rounded.
func (d *distances) detachAll() (detached []uint32) {
	for node, depth := range d.depths {
		if !math.IsNaN(depth) {
			d.attach(uint32(node), noNode, math.NaN())
			detached = append(detached, uint32(node))
		}
	}
	d.orphans = nil
	return detached
}

// plant makes a node a root, if it is a seed.
func (d *distances) plant(node uint32, seeds Seeds) {
	if seeds.Has[node] {
		d.improve(node, noNode, 0)
	}
}

// through returns a node's depth over the link from another. It is NaN if that leads nowhere.
func (d *distances) through(from, to uint32) float64 {
	if math.IsNaN(d.depths[from]) {
		return math.NaN()
	}
	ways := d.Links.Ways(from, to)
	if ways&adjacency.Out == 0 {
		return math.NaN()
	}
	weight := usableWeight(ways, d.Links.Weights(from, to), d.weight)
	if weight < 0 {
		return math.NaN()
	}
	return d.depths[from] + lengthOf(weight, d.unit)
}

func (d *distances) relax(from, to uint32) {
	// No link is shorter than 0, so most are ruled out without a look-up.
	if d.depths[to] <= d.depths[from] {
		return
	}
	depth := d.through(from, to)
	if !math.IsNaN(depth) && !(d.depths[to] <= depth) {
		d.improve(to, from, depth)
	}
}

func (d *distances) improve(node, parent uint32, depth float64) {
	d.attach(node, parent, depth)
	d.Touch(node)
	d.queue.Push(pqueue.Entry{Distance: depth, Node: node})
}

// search is Dijkstra's, from the nodes that have come nearer.
func (d *distances) search() {
	for len(d.queue) > 0 {
		here := d.queue.Pop()
		if here.Distance != d.depths[here.Node] {
			continue
		}
		for neighbour, ways := range d.Links.Neighbours(here.Node) {
			if ways&adjacency.Out != 0 {
				d.relax(here.Node, neighbour)
			}
		}
	}
	d.queue = nil
}
