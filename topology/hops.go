package topology

import (
	"context"
	"math/bits"
	"slices"
)

// Unreachable is the number of hops to a node that no path leads to.
const Unreachable = -1

// maxHeldPairs bounds the pairs that a worker holds, unless one source alone has more.
const maxHeldPairs = 1 << 22

// Hops gives the least number of links from a node to each node, or [Unreachable].
func (g *Graph) Hops(ctx context.Context, from uint32) ([]int32, error) {
	if err := g.checkNode(from); err != nil {
		return nil, err
	}
	all := slices.Repeat([]int32{Unreachable}, g.nodes)
	all[from] = 0
	w := newWave(&g.out, &g.in)
	w.run(ctx, []uint32{from}, g.targets(nil), func(hops int32) {
		for _, node := range w.front {
			all[node] = hops
		}
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return all, nil
}

// PairHops finds the hops from each source to each other target that it reaches. Sources and
// targets are marks parallel to the nodes, or nil for all nodes.
//
// It calls visit on the caller's goroutine, once for each source that reaches a target. Sources
// and targets come in rising order. The slices are valid during the call, and an error ends the search.
func (g *Graph) PairHops(
	ctx context.Context, sources, targets []bool, visit func(source uint32, targets []uint32, hops []int32) error,
) error {
	if err := checkPerNode(g, sources, targets); err != nil {
		return err
	}
	from := g.chosen(sources)
	to := g.targets(targets)
	width := max(1, min(waveWidth, maxHeldPairs/max(1, to.count)))
	waves := chunks(len(from), width)
	return inOrder(ctx, g.workersForPasses(waves), waves,
		func() *pairList { return &pairList{wave: newWave(&g.out, &g.in), latest: make([]int32, g.nodes)} },
		func(p *pairList, task int) { p.fill(ctx, chunk(from, width, task), to) },
		func(p *pairList) error {
			first := 0
			for bit, source := range p.sources {
				end := p.ends[bit]
				if end > first {
					if err := visit(source, p.targets[first:end:end], p.hops[first:end:end]); err != nil {
						return err
					}
				}
				first = end
			}
			return nil
		})
}

// pairList turns what a wave finds, step by step, into one sorted run for each source.
type pairList struct {
	wave    *wave
	sources []uint32
	// latest points to each target's last arrival. Arrival 0 stands for none.
	latest   []int32
	arrivals []arrival
	reached  []uint32
	// ends is where each source's run ends in targets and hops.
	ends    [waveWidth]int
	targets []uint32
	hops    []int32
}

// arrival is the sources that reached a target in the same step.
type arrival struct {
	sources       uint64
	hops, earlier int32
}

func (p *pairList) fill(ctx context.Context, sources []uint32, targets targetSet) {
	p.sources = sources
	p.arrivals = append(p.arrivals[:0], arrival{})
	p.reached = p.reached[:0]
	p.wave.run(ctx, sources, targets, func(hops int32) {
		for _, node := range p.wave.front {
			if !targets.has(node) {
				continue
			}
			if p.latest[node] == 0 {
				p.reached = append(p.reached, node)
			}
			p.arrivals = append(p.arrivals, arrival{p.wave.fresh[node], hops, p.latest[node]})
			p.latest[node] = int32(len(p.arrivals) - 1)
		}
	})
	sortNodes(p.reached, len(p.latest), func(node int) bool { return p.latest[node] != 0 })
	var cursors [waveWidth]int
	for _, a := range p.arrivals {
		for rest := a.sources; rest != 0; rest &= rest - 1 {
			cursors[bits.TrailingZeros64(rest)]++
		}
	}
	total := 0
	for bit, count := range cursors {
		cursors[bit], total = total, total+count
	}
	nodes := slices.Grow(p.targets[:0], total)[:total]
	hops := slices.Grow(p.hops[:0], total)[:total]
	for _, node := range p.reached {
		for a := p.arrivals[p.latest[node]]; a.sources != 0; a = p.arrivals[a.earlier] {
			for rest := a.sources; rest != 0; rest &= rest - 1 {
				cursor := &cursors[bits.TrailingZeros64(rest)]
				nodes[*cursor] = node
				hops[*cursor] = a.hops
				*cursor++
			}
		}
		p.latest[node] = 0
	}
	p.ends = cursors
	p.targets = nodes
	p.hops = hops
}
