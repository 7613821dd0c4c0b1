package graph

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/topology"
)

// linkList holds a graph's links as they come: both ends of each, and a list for each kind of weight.
type linkList struct {
	ends    []graphoid.Symbol
	weights [][]float64
}

// add takes rows whose first two columns are the ends. Weights are in every step-th column from the first one on.
func (l *linkList) add(b *graphoid.Batch, firstWeight, step int) {
	l.ends = slices.Grow(l.ends, len(b.Columns[0].Symbols)+len(b.Columns[1].Symbols))
	for row := range b.Len {
		l.ends = append(append(l.ends, b.Columns[0].Set(row)...), b.Columns[1].Set(row)...)
	}
	for i := 0; firstWeight+i*step < len(b.Columns); i++ {
		if i == len(l.weights) {
			l.weights = append(l.weights, nil)
		}
		for _, n := range b.Columns[firstWeight+i*step].Numbers[:b.Len] {
			l.weights[i] = append(l.weights[i], n.Float())
		}
	}
}

// measuring is one partition's graph, with its nodes numbered in the order of their text.
type measuring struct {
	*Operator
	key     string
	nodes   []graphoid.Symbol
	count   int
	links   []topology.Link
	weights [][]float64
	built   *topology.Graph
	// numberOf and relations serve patterns, until those have been searched for.
	numberOf  func(node []graphoid.Symbol) uint32
	relations []*cells.Group
	warnings  exec.Warnings
}

func (g *Operator) newMeasuring(key string, list linkList, isolated []graphoid.Symbol) *measuring {
	m := &measuring{Operator: g, key: key, weights: list.weights, warnings: exec.Warnings{}}
	width := g.width()
	numberOf := m.number(list.ends, isolated)
	if g.spec.Relations != nil {
		m.numberOf = numberOf
	}
	m.links = make([]topology.Link, 0, len(list.ends)/(2*width))
	for i := range cap(m.links) {
		ends := list.ends[2*i*width:]
		link := topology.Link{From: numberOf(ends[:width]), To: numberOf(ends[width : 2*width])}
		if link.From == link.To {
			continue
		}
		unusable := false
		for _, weights := range m.weights {
			unusable = unusable || !(weights[i] >= 0)
			weights[len(m.links)] = weights[i]
		}
		m.links = append(m.links, link)
		if unusable && (!g.spec.Undirected || link.From < link.To) {
			m.warnings[exec.UnusableWeights]++
		}
	}
	for i := range m.weights {
		m.weights[i] = m.weights[i][:len(m.links)]
	}
	m.built = topology.New(m.count, m.links)
	return m
}

// number lists the distinct nodes in order, and returns the way from a node to its place there.
func (m *measuring) number(lists ...[]graphoid.Symbol) func(node []graphoid.Symbol) uint32 {
	width, texts := m.width(), m.run.Dict.Texts()
	// A table as long as the dictionary is the fastest, unless the graph is much smaller.
	if width == 1 && len(texts) < 16*(len(lists[0])+len(lists[1])) {
		numbers := make([]uint32, len(texts))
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
		batch.SortByText(m.nodes, texts)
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
	batch.Collator{Dict: m.run.Dict, Types: m.spec.Format.Types, Width: width}.Arrange(m.nodes)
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

func (m *measuring) node(number uint32) []graphoid.Symbol {
	width := m.width()
	return m.nodes[int(number)*width : (int(number)+1)*width]
}

// text is a node as rows show it. The levels of a node that has several are joined by commas.
func (m *measuring) text(number uint32) string {
	node := m.node(number)
	types := m.spec.Format.Types
	text := ""
	nodeType := types[0]
	if len(types) > 1 {
		nodeType = types[node[0]]
		node = node[1:]
		text = nodeType.Dimension + ":"
	}
	text += m.run.Dict.Text(node[0])
	for _, symbol := range node[1:len(nodeType.Levels)] {
		text += ", " + m.run.Dict.Text(symbol)
	}
	return text
}

func (m *measuring) weightsOf(index int) []float64 {
	if index < 0 || len(m.links) == 0 {
		return nil
	}
	return m.weights[index]
}
