package graph

import (
	"iter"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/graphmeasure"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

// recomputed works a graph's rows out from scratch whenever something has changed that they depend on.
type recomputed struct {
	*liveGraph
	// emitShown yields the last rows again.
	emitShown  emitter
	shownBytes int
	warnings   exec.Warnings
}

func (r *recomputed) flush(common commonChanges, to batch.Sink) (exec.Warnings, error) {
	changed := r.applyAllEdits()
	nodes := r.settleNodes(common)
	if !changed && len(nodes.unsure)+len(nodes.gone) == 0 {
		return r.warnings, nil
	}
	m, err := r.forScratch()
	if err != nil {
		return nil, err
	}
	emit, err := m.measure()
	if err == nil && r.emitShown != nil {
		err = r.emitShown(-1, to)
	}
	if err != nil {
		return nil, err
	}
	r.emitShown = emit
	r.shownBytes = m.release()
	r.warnings = m.warnings
	if err := r.charge(); err != nil {
		return nil, err
	}
	return r.warnings, emit(1, to)
}

// applyAllEdits reports whether a link, a weight or a relation has changed.
func (g *liveGraph) applyAllEdits() (changed bool) {
	g.applyEdits(func(*graphmeasure.Change) { changed = true })
	for _, r := range g.relations {
		changed = r.applyEdits() || changed
	}
	return changed
}

// forScratch spares the arrays where the measures read only counts.
func (g *liveGraph) forScratch() (*measuring, error) {
	readsLinks := func(measure plan.GraphMeasure) bool { return !graphmeasure.Of(g.spec, measure).ReadsOnlyCounts }
	if g.spec.Subject == plan.EachGraph && !slices.ContainsFunc(g.spec.Measures, readsLinks) {
		named := namedNodes{Operator: g.Operator, key: g.key}
		return &measuring{namedNodes: named, count: g.present, size: g.links.Links()}, nil
	}
	m, _, err := g.cut()
	return m, err
}

// cut copies the graph into arrays. It also returns the live number of each of their nodes.
// The caller must release the measuring.
func (g *liveGraph) cut() (m *measuring, live []uint32, err error) {
	m = &measuring{namedNodes: namedNodes{Operator: g.Operator, key: g.key}, count: g.present, warnings: exec.Warnings{}}
	m.charged.Set(g.run, nodeBytes*g.present+(linkBytes+8*g.weightsPerLink())*g.links.Links())
	if err := g.charge(); err != nil {
		return nil, nil, err
	}
	m.nodes = g.nodesInOrder()
	live = make([]uint32, m.count)
	numbers := make([]uint32, g.span())
	for number := range uint32(m.count) {
		live[number], _ = g.find(m.node(number))
		numbers[live[number]] = number
	}
	m.links = make([]topology.Link, 0, g.links.Links())
	m.weights = make([][]float64, g.weightsPerLink())
	for link := range linksOf(g.links) {
		m.links = append(m.links, topology.Link{From: numbers[link.From], To: numbers[link.To]})
		for i, weight := range g.links.Weights(link.From, link.To) {
			m.weights[i] = append(m.weights[i], weight)
		}
	}
	for _, r := range g.relations {
		m.relations = append(m.relations, func(to batch.Sink) error { return r.emit(g, to) })
		m.numberOf = func(node []graphoid.Symbol) uint32 {
			number, _ := g.find(node)
			return numbers[number]
		}
	}
	m.finish()
	return m, live, nil
}

func (g *liveGraph) nodesInOrder() []graphoid.Symbol {
	nodes := make([]graphoid.Symbol, 0, g.present*g.width())
	for node := range uint32(g.span()) {
		if g.has(node) {
			nodes = append(nodes, g.node(node)...)
		}
	}
	if g.width() == 1 {
		batch.SortByText(nodes, g.run.Dict)
	} else {
		g.collator().Arrange(nodes)
	}
	return nodes
}

func linksOf(g *adjacency.Graph) iter.Seq[topology.Link] {
	return func(yield func(topology.Link) bool) {
		for node := range uint32(g.Nodes()) {
			for neighbour, ways := range g.Neighbours(node) {
				if ways&adjacency.Out != 0 && !yield(topology.Link{From: node, To: neighbour}) {
					return
				}
			}
		}
	}
}

// IsRecomputed reports whether a change of one link can make a view work out one of its graphs from scratch.
func IsRecomputed(query *plan.Query) bool {
	return slices.ContainsFunc(plan.InOrder(query.Result, nil), func(node plan.Node) bool {
		spec, isGraph := node.(*plan.Graph)
		if !isGraph || hasFixedPatterns(spec) {
			return false
		}
		return slices.ContainsFunc(spec.Measures, func(measure plan.GraphMeasure) bool {
			function := graphmeasure.Of(spec, measure)
			return function.Maintain == nil && !function.ReadsOnlyCounts
		}) || len(spec.Measures) == 0
	})
}
