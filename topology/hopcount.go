package topology

import (
	"cmp"
	"context"
	"math/bits"
	"slices"
)

// HopCount is the number of ordered pairs of distinct nodes, from one class to another, that are so many hops apart.
type HopCount struct {
	SourceClass, TargetClass, Hops int32
	Pairs                          int64
}

// CountHops counts connected pairs without listing them. The classes are parallel to the nodes:
// a negative one leaves its node out, and nil puts all nodes in class 0.
// The counts are above 0, and sorted by source class, target class and hops.
func (g *Graph) CountHops(ctx context.Context, sourceClasses, targetClasses []int32) ([]HopCount, error) {
	if err := checkPerNode(g, sourceClasses, targetClasses); err != nil {
		return nil, err
	}
	from, to := g.classify(sourceClasses), g.classify(targetClasses)
	// With a class's sources on adjacent bits, one popcount covers them.
	sources := g.chosen(from.marks)
	targets := g.targets(to.marks)
	slices.SortStableFunc(sources, func(a, b uint32) int { return cmp.Compare(from.of[a], from.of[b]) })
	waves := chunks(len(sources), waveWidth)
	counters := perWorker(g.workersForPasses(waves), func() *hopCounter {
		return &hopCounter{
			wave: newWave(&g.out, &g.in), from: from, to: to, pairs: map[hopKey]int64{},
			heads: slices.Repeat([]uint32{noNode}, len(to.names)), chain: make([]uint32, g.nodes),
		}
	})
	err := spread(ctx, len(counters), waves, func(worker, task int) {
		counters[worker].count(ctx, chunk(sources, waveWidth, task), targets)
	})
	if err != nil {
		return nil, err
	}
	pairs := counters[0].pairs
	for _, other := range counters[1:] {
		for key, count := range other.pairs {
			pairs[key] += count
		}
	}
	counts := make([]HopCount, 0, len(pairs))
	for key, count := range pairs {
		counts = append(counts, HopCount{from.names[key.source], to.names[key.target], key.hops, count})
	}
	slices.SortFunc(counts, func(a, b HopCount) int {
		return cmp.Or(cmp.Compare(a.SourceClass, b.SourceClass), cmp.Compare(a.TargetClass, b.TargetClass),
			cmp.Compare(a.Hops, b.Hops))
	})
	return counts, nil
}

// PathLengths returns the most and the mean hops over all connected ordered pairs
// of distinct nodes. Without such a pair they are 0 and NaN.
func (g *Graph) PathLengths(ctx context.Context) (diameter int32, mean float64, err error) {
	counts, err := g.CountHops(ctx, nil, nil)
	var pairs, hops float64
	for _, count := range counts {
		diameter = count.Hops
		pairs += float64(count.Pairs)
		hops += float64(float64(count.Pairs) * float64(count.Hops))
	}
	return diameter, hops / pairs, err
}

// classes numbers the classes in use from 0.
type classes struct {
	names []int32
	of    []int32
	marks []bool
}

func (g *Graph) classify(given []int32) classes {
	c := classes{of: make([]int32, g.nodes)}
	if given == nil {
		c.names = []int32{0}
		return c
	}
	c.marks = make([]bool, g.nodes)
	numbers := map[int32]int32{}
	for node, name := range given {
		if name < 0 {
			continue
		}
		number, known := numbers[name]
		if !known {
			number = int32(len(c.names))
			numbers[name] = number
			c.names = append(c.names, name)
		}
		c.of[node] = number
		c.marks[node] = true
	}
	return c
}

type hopKey struct{ source, target, hops int32 }

type hopCounter struct {
	wave     *wave
	from, to classes
	pairs    map[hopKey]int64
	// heads and chain link the front's targets by class, and met lists the classes that have any.
	heads, chain []uint32
	met          []int32
}

func (c *hopCounter) count(ctx context.Context, sources []uint32, targets targetSet) {
	// classmates holds, for each bit, the bits of its class.
	var classmates [waveWidth]uint64
	for bit, source := range sources {
		for other, mate := range sources {
			classmates[bit] |= uint64(oneIf(c.from.of[source] == c.from.of[mate])) << other
		}
	}
	// sums is kept under the lowest bit of each class.
	var sums [waveWidth]int64
	c.wave.run(ctx, sources, targets, func(hops int32) {
		c.chainFront(targets)
		for _, class := range c.met {
			var used uint64
			for node := c.heads[class]; node != noNode; node = c.chain[node] {
				for rest := c.wave.fresh[node]; rest != 0; {
					mates := classmates[bits.TrailingZeros64(rest)]
					sums[bits.TrailingZeros64(mates)] += int64(bits.OnesCount64(rest & mates))
					used |= mates & -mates
					rest &^= mates
				}
			}
			for ; used != 0; used &= used - 1 {
				bit := bits.TrailingZeros64(used)
				c.pairs[hopKey{c.from.of[sources[bit]], class, hops}] += sums[bit]
				sums[bit] = 0
			}
			c.heads[class] = noNode
		}
	})
}

func (c *hopCounter) chainFront(targets targetSet) {
	c.met = c.met[:0]
	for _, node := range c.wave.front {
		if targets.has(node) {
			class := c.to.of[node]
			if c.heads[class] == noNode {
				c.met = append(c.met, class)
			}
			c.chain[node], c.heads[class] = c.heads[class], node
		}
	}
}
