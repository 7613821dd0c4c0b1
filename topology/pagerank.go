package topology

import (
	"context"
	"fmt"
	"math"
	"slices"
)

const (
	// rankAccuracy is the relative error that a converged rank stays within.
	rankAccuracy = 1e-9
	// maxConvergingDamping keeps convergence within about 50,000 iterations.
	maxConvergingDamping = 0.999
)

// PageRankOptions says how to compute PageRank.
type PageRankOptions struct {
	// Damping is the chance of following a link, from 0 to 1. It has no default; 0.85 is usual.
	Damping float64
	// Iterations is the number of steps. With 0 they go on until every rank has
	// a relative error below 1e-9, which needs a damping of at most 0.999.
	Iterations int
	// Weights is parallel to the links given to [New], or nil for equal weights. NaN or a negative
	// weight leaves its link out. A node whose weights sum to 0 has no way out.
	Weights []float64
	// Seeds, if not nil, marks the nodes that the walk starts and restarts at. Without a mark every rank is NaN.
	Seeds []bool
}

// Check reports a damping or a number of iterations that no graph can be ranked with.
func (o PageRankOptions) Check() error {
	switch {
	case math.IsNaN(o.Damping) || o.Damping < 0 || o.Damping > 1:
		return fmt.Errorf("a damping of %v is not between 0 and 1; 0.85 is usual", o.Damping)
	case o.Iterations < 0:
		return fmt.Errorf("%d iterations cannot be run; give 1 or more, or leave them out to run to convergence",
			o.Iterations)
	case o.Iterations == 0 && o.Damping > maxConvergingDamping:
		return fmt.Errorf("a damping above %v may not converge; lower it, or give a number of iterations",
			maxConvergingDamping)
	}
	return nil
}

// PageRank returns each node's rank. Ranks start evenly on the seeds, by default all nodes, and so is the rank of
// nodes with no way out spread. It fails if the options are wrong or the context ends.
func (g *Graph) PageRank(ctx context.Context, options PageRankOptions) ([]float64, error) {
	if err := options.Check(); err != nil {
		return nil, err
	}
	if err := g.checkWeights(options.Weights); err != nil {
		return nil, err
	}
	if err := checkPerNode(g, options.Seeds); err != nil {
		return nil, err
	}
	seeds := g.nodes
	if options.Seeds != nil {
		seeds = len(g.chosen(options.Seeds))
	}
	if seeds == 0 {
		return append([]float64{}, slices.Repeat([]float64{math.NaN()}, g.nodes)...), nil
	}
	walk := newRankWalk(g, options, seeds)
	iterations := options.Iterations
	if iterations == 0 {
		iterations = iterationsToConverge(g.nodes, options.Damping)
	}
	advance := walk.advance
	for range iterations {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		g.eachBlock(advance)
		moved := walk.endStep()
		if !moved && options.Iterations == 0 {
			break
		}
	}
	return walk.ranks, nil
}

// iterationsToConverge is enough for any graph: the total error starts below 2 and shrinks
// by the damping at each step, and no rank is below (1-damping)/nodes. From seeds, a rank that is lower than that
// has the absolute error of one that is not.
func iterationsToConverge(nodes int, damping float64) int {
	return 1 + int(math.Log(rankAccuracy*(1-damping)/float64(2*nodes))/math.Log(damping))
}

// rankWalk is a power iteration in which each node pulls rank from its in-neighbours.
// Products are wrapped in float64(), which stops some processors from fusing them
// into sums and rounding differently.
type rankWalk struct {
	damping float64
	// tolerance is the relative change of a rank in one step that counts as none.
	tolerance float64
	in        weighted
	// shares is the part of a node's rank that a unit of weight carries, and 0 with no way out.
	shares []float64
	ranks  []float64
	// offers holds rank times share, as of the last step.
	offers, nextOffers []float64
	// isSeed is nil where all nodes are seeds.
	isSeed []bool
	seeds  float64
	// base is what every seed receives in this step without a link.
	base    float64
	tallies []rankTally
}

// rankTally is what one block found in a step.
type rankTally struct {
	stranded float64
	moved    bool
}

func newRankWalk(g *Graph, options PageRankOptions, seeds int) *rankWalk {
	n := g.nodes
	scratch := make([]float64, 3*n)
	w := &rankWalk{
		in: weighted{adjacency: g.in}, damping: options.Damping,
		isSeed: options.Seeds, seeds: float64(seeds),
		// What is still to come is at most about log(n)/(1-damping) times the last change.
		tolerance: rankAccuracy * (1 - options.Damping) / 32,
		ranks:     make([]float64, n),
		shares:    scratch[:n], offers: scratch[n : 2*n], nextOffers: scratch[2*n:],
		tallies: make([]rankTally, len(g.blocks)),
	}
	totals := w.shares
	if options.Weights != nil {
		w.in.weights = g.scaleWeights(options.Weights, totals)
	} else {
		for node := range totals {
			totals[node] = float64(len(g.out.of(node)))
		}
	}
	for node, total := range totals {
		w.ranks[node] = w.ifSeed(node, 1/w.seeds)
		if total == 0 {
			w.tallies[0].stranded += w.ifSeed(node, 1)
			continue
		}
		w.shares[node] = 1 / total
		w.nextOffers[node] = w.ranks[node] * w.shares[node]
	}
	w.tallies[0].stranded /= w.seeds
	w.endStep()
	return w
}

// scaleWeights puts the weights in the order of the in-lists, and adds up each node's outgoing
// ones in totals. It divides them by their source's heaviest, so that no total overflows.
func (g *Graph) scaleWeights(given, totals []float64) []float64 {
	weights := make([]float64, len(given))
	heaviest := make([]float64, g.nodes)
	for at, source := range g.in.neighbours {
		weight := given[g.in.links[at]]
		if weight > 0 {
			weights[at] = min(weight, math.MaxFloat64)
			heaviest[source] = max(heaviest[source], weights[at])
		}
	}
	for at, source := range g.in.neighbours {
		if weights[at] > 0 {
			weights[at] /= heaviest[source]
			totals[source] += weights[at]
		}
	}
	return weights
}

func (w *rankWalk) ifSeed(node int, rank float64) float64 {
	if w.isSeed == nil || w.isSeed[node] {
		return rank
	}
	return 0
}

func (w *rankWalk) advance(index int, nodes block) {
	var tally rankTally
	for node := nodes.first; node < nodes.end; node++ {
		rank := w.ifSeed(node, w.base) + float64(w.damping*w.in.dot(node, w.offers))
		tally.moved = tally.moved || math.Abs(rank-w.ranks[node]) > w.tolerance*rank
		w.ranks[node], w.nextOffers[node] = rank, rank*w.shares[node]
		if w.shares[node] == 0 {
			tally.stranded += rank
		}
	}
	w.tallies[index] = tally
}

// endStep readies the next step, and reports whether any rank moved in this one.
func (w *rankWalk) endStep() (moved bool) {
	var stranded float64
	for _, tally := range w.tallies {
		stranded += tally.stranded
		moved = moved || tally.moved
	}
	w.base = (1 - w.damping + float64(w.damping*stranded)) / w.seeds
	w.offers, w.nextOffers = w.nextOffers, w.offers
	return moved
}
