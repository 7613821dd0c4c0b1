package graph

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/topology"
)

// collectedGraph serves a question. Its links are never retracted, so it only lists them, and is flushed once.
type collectedGraph struct {
	*Operator
	key string
	// ends has both ends of each link, and weights a list for each kind of weight.
	ends      []graphoid.Symbol
	weights   [][]float64
	relations []*cells.Group
	charged   exec.Gauge
}

func (g *Operator) newCollectedGraph(key string) *collectedGraph {
	c := &collectedGraph{Operator: g, key: key, weights: make([][]float64, g.weightsPerLink())}
	c.charged.Set(g.run, graphBytes/4)
	for _, relation := range g.spec.Relations {
		c.relations = append(c.relations, cells.New(g.run, relation.Types()[g.spec.Partition:], nil))
	}
	return c
}

func (g *Operator) weightsPerLink() int { return len(g.linkTypes) - g.spec.Partition - 2 }

func (g *collectedGraph) add(input int, b *graphoid.Batch) error {
	if input > 0 {
		return g.relations[input-1].Add(b)
	}
	g.ends = slices.Grow(g.ends, len(b.Columns[0].Symbols)+len(b.Columns[1].Symbols))
	for row := range b.Len {
		g.ends = append(append(g.ends, b.Columns[0].Set(row)...), b.Columns[1].Set(row)...)
	}
	for i := range g.weights {
		for _, n := range b.Columns[2+i].Numbers[:b.Len] {
			g.weights[i] = append(g.weights[i], n.Float())
		}
	}
	g.charged.Add(g.run, b.Len*(linkBytes+8*len(g.weights)))
	return g.run.Check()
}

func (*collectedGraph) isSpent() bool { return true }

func (g *collectedGraph) flush(_ commonChanges, to batch.Sink) (exec.Warnings, error) {
	m := g.build()
	defer m.release()
	m.charged = g.charged
	for _, relation := range g.relations {
		defer relation.Release()
	}
	m.charged.Add(g.run, nodeBytes*m.count)
	// The lists may be large, and the measuring lets go of its part as soon as it can.
	*g = collectedGraph{}
	emit, err := m.measure()
	if err != nil {
		return nil, err
	}
	return m.warnings, emit(1, to)
}

// measuring is one partition's graph, with its nodes numbered in the order of their text.
type measuring struct {
	namedNodes
	// count is that of the nodes, and size that of the links.
	count, size int
	links       []topology.Link
	weights     [][]float64
	built       *topology.Graph
	// numberOf and relations serve patterns, until those have been searched for.
	numberOf  func(node []graphoid.Symbol) uint32
	relations []relationRows
	// matchRows counts the matches, with every choice and copy of the rows behind them.
	matchRows float64
	warnings  exec.Warnings
	// charged is all that the measuring holds, of which resultBytes are its results.
	charged     exec.Gauge
	resultBytes int
}

// relationRows yields the rows of a relation, from the ends of their links on.
type relationRows func(to batch.Sink) error

// emitter yields a graph's rows with a weight, as often as it is called.
type emitter func(weight int64, to batch.Sink) error

func (g *collectedGraph) build() *measuring {
	m := &measuring{
		namedNodes: namedNodes{Operator: g.Operator, key: g.key},
		weights:    g.weights,
		warnings:   exec.Warnings{},
	}
	for _, relation := range g.relations {
		m.relations = append(m.relations, relation.EmitCounted)
	}
	var isolated []graphoid.Symbol
	if len(g.ends) > 0 || g.spec.Partition == 0 {
		isolated = g.isolatedNodes()
	}
	width := g.width()
	numberOf := m.number(g.ends, isolated)
	if g.spec.Relations != nil {
		m.numberOf = numberOf
	}
	m.links = make([]topology.Link, 0, len(g.ends)/(2*width))
	for i := range cap(m.links) {
		ends := g.ends[2*i*width:]
		link := topology.Link{From: numberOf(ends[:width]), To: numberOf(ends[width : 2*width])}
		if link.From == link.To {
			continue
		}
		for _, weights := range m.weights {
			weights[len(m.links)] = weights[i]
		}
		m.links = append(m.links, link)
	}
	for i := range m.weights {
		m.weights[i] = m.weights[i][:len(m.links)]
	}
	m.finish()
	return m
}

// finish follows the listing of nodes, links and weights.
func (m *measuring) finish() {
	for i, link := range m.links {
		unusable := slices.ContainsFunc(m.weights, func(weights []float64) bool { return isUnusable(weights[i]) })
		if unusable && m.standsForItself(link.From, link.To) {
			m.warnings[exec.UnusableWeights]++
		}
	}
	m.size = len(m.links)
	m.built = topology.New(m.count, m.links)
}

func isUnusable(weight float64) bool { return !(weight >= 0) }

// standsForItself picks one of the two links that make an undirected one.
func (g *Operator) standsForItself(from, to uint32) bool { return !g.spec.Undirected || from < to }

// number lists the distinct nodes in order, and returns the way from a node to its place there.
func (m *measuring) number(lists ...[]graphoid.Symbol) func(node []graphoid.Symbol) uint32 {
	width, symbols := m.width(), m.run.Dict.Table.Limit()
	// A table as long as the dictionary is the fastest, unless the graph is much smaller.
	if width == 1 && symbols < 16*(len(lists[0])+len(lists[1])) {
		numbers := make([]uint32, symbols)
		for _, list := range lists {
			for _, symbol := range list {
				numbers[symbol] = 1
			}
		}
		for symbol, present := range numbers {
			if present == 1 {
				m.nodes = append(m.nodes, graphoid.Symbol(symbol))
			}
		}
		batch.SortByText(m.nodes, m.run.Dict)
		for i, symbol := range m.nodes {
			numbers[symbol] = uint32(i)
		}
		m.count = len(m.nodes)
		return func(node []graphoid.Symbol) uint32 { return numbers[node[0]] }
	}
	numbers := map[string]uint32{}
	var packed []byte
	for _, list := range lists {
		for node := range slices.Chunk(list, width) {
			packed = batch.AppendSet(packed[:0], node)
			if _, known := numbers[string(packed)]; !known {
				numbers[string(packed)] = 0
				m.nodes = append(m.nodes, node...)
			}
		}
	}
	m.collator().Arrange(m.nodes)
	m.count = len(numbers)
	for number := range uint32(m.count) {
		packed = batch.AppendSet(packed[:0], m.node(number))
		numbers[string(packed)] = number
	}
	return func(node []graphoid.Symbol) uint32 {
		packed = batch.AppendSet(packed[:0], node)
		return numbers[string(packed)]
	}
}

func (m *measuring) weightsOf(index int) []float64 {
	if index < 0 || len(m.links) == 0 {
		return nil
	}
	return m.weights[index]
}
