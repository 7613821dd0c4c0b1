package topology

import (
	"context"
	"math/bits"
)

const (
	// A level is done after maxRounds, or after a round that adds less than minRoundGain to modularity.
	maxRounds    = 64
	minRoundGain = 1e-5
	// minMoveGain, as a part of a node's strength, keeps rounding errors from moving it.
	minMoveGain = 1e-12
	// A round is cut into batchesPerRound, unless that leaves each less than minBatchWork.
	batchesPerRound = 32
	minBatchWork    = 1 << 13
	tasksPerBatch   = 32
)

// mover moves a level's nodes to the neighbouring communities that raise modularity most.
//
// In a large round, workers plan the moves of a batch of nodes from the same state, and the moves
// are then checked and made in order. Batches depend on the graph alone, and so does the result.
type mover struct {
	*level
	communities []uint32
	// totals and sizes hold each community's strength and number of nodes.
	totals []float64
	sizes  []uint32
	// perStrength is 1 over the strength of all nodes.
	perStrength float64
	planners    []planner
	batch       []move
	// gain is what this round has added to modularity.
	gain float64
}

// planner is one worker's scratch space.
type planner struct {
	sums tally[float64]
	// woken has a bit for each node that needs another look, since a neighbour has moved.
	woken []uint64
}

// move takes a node to a community, to which its links weigh more than to its own by pull.
type move struct {
	node, to uint32
	pull     float64
}

func (l *level) moveNodes(ctx context.Context, communities []uint32) error {
	if len(l.neighbours) == 0 {
		return nil
	}
	n := len(communities)
	m := &mover{
		level: l, communities: communities, totals: make([]float64, n), sizes: make([]uint32, n),
		perStrength: 1 / sumOf(l.strengths),
		planners: perWorker(workersFor(len(l.neighbours)), func() planner {
			return planner{newTally[float64](n), make([]uint64, chunks(n, 64))}
		}),
	}
	for node, community := range communities {
		m.totals[community] += l.strengths[node]
		m.sizes[community]++
		m.planners[0].woken[node/64] |= 1 << (node % 64)
	}
	for range maxRounds {
		m.gain = 0
		if err := m.round(ctx); err != nil || m.gain < minRoundGain {
			return err
		}
	}
	return nil
}

// round looks at the woken nodes in order.
func (m *mover) round(ctx context.Context) error {
	woken, roundWork := m.planners[0].woken, 0
	for word := range woken {
		for rest := m.gatherWoken(word); rest != 0; rest &= rest - 1 {
			roundWork += m.length(word*64 + bits.TrailingZeros64(rest))
		}
	}
	batchWork, work := roundWork/batchesPerRound, 0
	for word := range woken {
		if err := ctx.Err(); err != nil {
			return err
		}
		for rest := m.gatherWoken(word); rest != 0; rest &= rest - 1 {
			node := word*64 + bits.TrailingZeros64(rest)
			woken[word] &^= rest & -rest
			if batchWork < minBatchWork {
				m.apply(m.plan(uint32(node), &m.planners[0]))
				continue
			}
			m.batch = append(m.batch, move{node: uint32(node)})
			work += m.length(node)
			if work >= batchWork {
				m.runBatch(ctx)
				m.gatherWoken(word)
				work = 0
			}
		}
	}
	m.runBatch(ctx)
	return ctx.Err()
}

// gatherWoken moves one word of every planner's woken nodes to the first planner.
func (m *mover) gatherWoken(word int) (woken uint64) {
	for i := range m.planners {
		woken |= m.planners[i].woken[word]
		m.planners[i].woken[word] = 0
	}
	m.planners[0].woken[word] = woken
	return woken
}

func (m *mover) runBatch(ctx context.Context) {
	batch := m.batch
	size := 1 + len(m.batch)/tasksPerBatch
	m.batch = m.batch[:0]
	err := spread(ctx, len(m.planners), chunks(len(batch), size), func(worker, task int) {
		moves := chunk(batch, size, task)
		for i := range moves {
			moves[i] = m.plan(moves[i].node, &m.planners[worker])
		}
	})
	if err != nil {
		return
	}
	for _, planned := range batch {
		// Earlier moves of the batch may have emptied the community, or made it too strong.
		if planned.to != m.communities[planned.node] && (m.sizes[planned.to] == 0 || m.gainOf(planned) <= 0) {
			planned = m.plan(planned.node, &m.planners[0])
		}
		m.apply(planned)
	}
}

// plan finds a node's best move, which may be to stay, and wakes the neighbours that it would leave behind.
func (m *mover) plan(node uint32, p *planner) move {
	own, strength := m.communities[node], m.strengths[node]
	met := m.addLinks(&p.sums, 0, int(node), m.communities)
	share, ownWeight := strength*m.perStrength, p.sums.sums[own]
	best := move{node: node, to: own}
	bestScore := ownWeight - float64(share*(m.totals[own]-strength)) + float64(minMoveGain*strength)
	for _, community := range p.sums.met[:met] {
		// The first test often saves reading the community's total.
		weight := p.sums.take(community)
		if weight > bestScore {
			score := weight - float64(share*m.totals[community])
			if score > bestScore {
				best.to = community
				best.pull = weight - ownWeight
				bestScore = score
			}
		}
	}
	if best.to != own {
		for _, neighbour := range m.of(int(node)) {
			p.woken[neighbour/64] |= uint64(oneIf(m.communities[neighbour] != best.to)) << (neighbour % 64)
		}
	}
	return best
}

// gainOf is what a move to another community adds to modularity.
func (m *mover) gainOf(planned move) float64 {
	strength := m.strengths[planned.node]
	growth := m.totals[planned.to] - (m.totals[m.communities[planned.node]] - strength)
	return float64(2 * m.perStrength * (planned.pull - float64(strength*m.perStrength*growth)))
}

func (m *mover) apply(planned move) {
	from, strength := m.communities[planned.node], m.strengths[planned.node]
	if planned.to == from {
		return
	}
	m.gain += m.gainOf(planned)
	m.communities[planned.node] = planned.to
	m.totals[from] -= strength
	m.totals[planned.to] += strength
	m.sizes[from]--
	m.sizes[planned.to]++
}
