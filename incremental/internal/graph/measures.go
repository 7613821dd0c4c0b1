package graph

import (
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/spelling"
	"github.com/graphcube/graphcube/topology"
)

// measured is one measure's values: numbers, where NaN is null, or else nodes.
type measured struct {
	numbers []float64
	nodes   []uint32
}

func numbers[T int32 | int64 | float64](values []T, err error) (measured, error) {
	converted := make([]float64, len(values))
	for i, value := range values {
		converted[i] = float64(value)
	}
	return measured{numbers: converted}, err
}

func nodes(values []uint32, err error) (measured, error) { return measured{nodes: values}, err }

func number(value float64) graphoid.Number {
	if value == math.Trunc(value) && math.Abs(value) < 1<<53 {
		return graphoid.Int(int64(value))
	}
	return graphoid.FromFloat(value)
}

// recentNumbers spares working out the digits of a value again. In a sparse graph many nodes share one.
type recentNumbers [256]struct {
	value  float64
	number graphoid.Number
}

func (r *recentNumbers) number(value float64) graphoid.Number {
	known := &r[math.Float64bits(value)*0x9e3779b97f4a7c15>>56]
	if known.value != value || known.number.Missing() {
		known.value, known.number = value, number(value)
	}
	return known.number
}

// measure returns a function that yields the graph's rows with a weight, as often as it is called.
func (m *measuring) measure() (emit func(weight int64, to batch.Sink) error, err error) {
	if m.count == 0 {
		return func(int64, batch.Sink) error { return nil }, nil
	}
	if measure := m.subgraph(); measure != nil {
		return measure()
	}
	values := make([]measured, len(m.spec.Measures))
	for i, measure := range m.spec.Measures {
		switch m.spec.Subject {
		case plan.EachLink:
			values[i], err = m.ofLinks(measure)
		case plan.EachGraph:
			var value float64
			value, err = m.ofGraph(measure)
			values[i].numbers = []float64{value}
		default:
			values[i], err = m.ofNodes(measure)
		}
		if err != nil {
			return nil, err
		}
	}
	// From here on only the values are needed, and the links' ends if the rows are links.
	if m.built, m.weights = nil, nil; m.spec.Subject != plan.EachLink {
		m.links = nil
	}
	return func(weight int64, to batch.Sink) error { return m.emitRows(values, weight, to) }, nil
}

func (m *measuring) ofNodes(measure plan.GraphMeasure) (measured, error) {
	const eigenvectorIterations = 1000
	ctx, g, weights := m.run.Ctx, m.built, m.weightsOf(measure.Weight)
	switch measure.Function {
	case "degree":
		return numbers(g.Degrees(), nil)
	case "in_degree":
		return numbers(g.InDegrees(), nil)
	case "out_degree":
		return numbers(g.OutDegrees(), nil)
	case "triangles":
		return numbers(g.Triangles(ctx))
	case "clustering":
		return numbers(g.Clustering(ctx))
	case "core_number":
		return numbers(g.CoreNumbers(ctx))
	case "closeness":
		lengths, unit := m.lengthsOf(measure.Weight)
		values, err := g.Closeness(ctx, lengths)
		for i := range values {
			values[i] *= unit
		}
		return numbers(values, err)
	case "pagerank":
		return numbers(g.PageRank(ctx, topology.PageRankOptions{Damping: measure.Damping, Iterations: measure.Iterations, Weights: weights}))
	case "betweenness":
		lengths, _ := m.lengthsOf(measure.Weight)
		found, err := g.Betweenness(ctx, lengths, measure.Error)
		return numbers(m.perUnorderedPair(found.Nodes), err)
	case "eigenvector":
		values, converged, err := g.Eigenvector(ctx, weights, eigenvectorIterations)
		if !converged {
			m.warnings[exec.NotConverged] = 1
		}
		return numbers(values, err)
	case "hops", "distance":
		return m.fromNode(measure.From, measure.Weight)
	case "component":
		return nodes(g.Components(), nil)
	case "strong_component":
		return nodes(g.StrongComponents(ctx))
	case "label_propagation":
		return nodes(g.LabelPropagation(ctx, measure.Iterations))
	case "louvain":
		return nodes(g.Louvain(ctx, weights))
	}
	return measured{}, errors.New("no such graph function: " + measure.Function)
}

// perUnorderedPair halves what was counted once from each end of a path.
func (m *measuring) perUnorderedPair(values []float64) []float64 {
	for i := range values {
		if m.spec.Undirected {
			values[i] /= 2
		}
	}
	return values
}

// spellingOf returns a node's name as the graph has it.
func (m *measuring) spellingOf(name string) string {
	spelled := name
	for node := range uint32(m.count) {
		text := m.text(node)
		if text == name {
			return name
		}
		if spelled == name && spelling.Equal([]byte(text), []byte(name)) {
			spelled = text
		}
	}
	return spelled
}

func (m *measuring) fromNode(text string, weight int) (measured, error) {
	lengths, unit := m.lengthsOf(weight)
	none := slices.Repeat([]float64{math.NaN()}, m.count)
	start := m.spellingOf(text)
	for from := range uint32(m.count) {
		if m.text(from) != start {
			continue
		}
		if m.warnings[exec.HasStart] = 1; lengths != nil {
			distances, err := m.built.Distances(m.run.Ctx, from, lengths)
			for i := range distances {
				distances[i] /= unit
			}
			return numbers(distances, err)
		}
		hops, err := m.built.Hops(m.run.Ctx, from)
		for node, count := range hops {
			if count != topology.Unreachable {
				none[node] = float64(count)
			}
		}
		return measured{numbers: none}, err
	}
	m.warnings[exec.LacksStart] = 1
	return measured{numbers: none}, nil
}

func (m *measuring) ofLinks(measure plan.GraphMeasure) (measured, error) {
	lengths, _ := m.lengthsOf(measure.Weight)
	switch measure.Function {
	case "shared_neighbours":
		return numbers(m.built.SharedNeighbours(m.run.Ctx))
	case "betweenness":
		// An undirected link is shown in one direction, which carries half of its paths.
		found, err := m.built.Betweenness(m.run.Ctx, lengths, measure.Error)
		if m.spec.Undirected {
			back := make(map[topology.Link]float64, len(found.Links)/2)
			for i, value := range found.Links {
				if link := m.links[i]; link.From > link.To {
					back[topology.Link{From: link.To, To: link.From}] = value
				}
			}
			for i := range found.Links {
				found.Links[i] += back[m.links[i]]
			}
		}
		return numbers(m.perUnorderedPair(found.Links), err)
	}
	return measured{}, errors.New("no such function of links: " + measure.Function)
}

func (m *measuring) ofGraph(measure plan.GraphMeasure) (float64, error) {
	n, links := float64(m.count), float64(len(m.links))
	switch measure.Function {
	case "order":
		return n, nil
	case "size":
		return m.perUnorderedPair([]float64{links})[0], nil
	case "density":
		return links / (n * (n - 1)), nil
	case "diameter":
		diameter, _, err := m.pathLengths()
		return float64(diameter), err
	case "mean_path_length":
		_, mean, err := m.pathLengths()
		return mean, err
	case "modularity":
		communities, err := m.built.Louvain(m.run.Ctx, m.weightsOf(measure.Weight))
		if err != nil {
			return 0, err
		}
		return m.built.Modularity(communities, m.weightsOf(measure.Weight))
	}
	return 0, errors.New("no such function of a graph: " + measure.Function)
}

// pathLengths searches once, however many measures ask.
func (m *measuring) pathLengths() (diameter int32, mean float64, err error) {
	if !m.searched {
		m.diameter, m.meanHops, err = m.built.PathLengths(m.run.Ctx)
		m.searched = true
	}
	return m.diameter, m.meanHops, err
}

// partitionEmitter returns an emitter that fills in the partition's columns, so that its caller writes only the others.
func (m *measuring) partitionEmitter(types []plan.Type, to batch.Sink) *batch.Emitter {
	partition := batch.New(types[:m.spec.Partition])
	batch.UnpackRow(partition.Columns, types[:m.spec.Partition], batch.Unpacker(m.key))
	firstRow := make([]int32, batch.MaxRows)
	return batch.NewEmitter(types, func(b *graphoid.Batch) error {
		for i := range partition.Columns {
			b.Columns[i].AppendRows(&partition.Columns[i], firstRow[:b.Len])
		}
		if err := to(b); err != nil {
			return err
		}
		return m.run.Check()
	})
}

func (m *measuring) appendNodes(column *graphoid.Vector, nodes ...uint32) {
	for _, node := range nodes {
		column.Symbols = append(column.Symbols, m.node(node)...)
	}
	column.EndSet()
}

func (m *measuring) emitRows(values []measured, weight int64, to batch.Sink) error {
	out := m.partitionEmitter(m.spec.Types(), to)
	levels, recent := map[float64]graphoid.Symbol{}, new(recentNumbers)
	rows := max(len(values[0].numbers), len(values[0].nodes))
	for row := 0; row < rows && out.Err == nil; row++ {
		columns := out.Columns[m.spec.Partition:]
		switch m.spec.Subject {
		case plan.EachGraph:
		case plan.EachLink:
			link := m.links[row]
			if m.spec.Undirected && link.From > link.To {
				continue
			}
			m.appendNodes(&columns[0], link.From)
			m.appendNodes(&columns[1], link.To)
			columns = columns[2:]
		default:
			m.appendNodes(&columns[0], uint32(row))
			columns = columns[1:]
		}
		for i, value := range values {
			switch bins := m.spec.Measures[i].Bins; {
			case m.spec.Subject == plan.EachLevel:
				level, n := m.level(value, row, bins, levels)
				columns[2*i].Numbers = append(columns[2*i].Numbers, graphoid.Int(int64(level)))
				columns[2*i+1].Numbers = append(columns[2*i+1].Numbers, n)
			case value.nodes != nil:
				m.appendNodes(&columns[i], value.nodes[row])
			default:
				columns[i].Numbers = append(columns[i].Numbers, binned(recent.number(value.numbers[row]), bins))
			}
		}
		out.EndRow(weight)
	}
	return out.Close()
}

func binned(n graphoid.Number, bins plan.Bins) graphoid.Number {
	if bins == nil {
		return n
	}
	return bins.Of(n)
}

// level returns a node's value as the symbol of a level, and as a number if it is one.
func (m *measuring) level(value measured, node int, bins plan.Bins, known map[float64]graphoid.Symbol) (graphoid.Symbol, graphoid.Number) {
	if value.nodes != nil {
		return m.run.Dict.Intern(m.text(value.nodes[node])), graphoid.Number{}
	}
	n := binned(number(value.numbers[node]), bins)
	if n.Missing() {
		return graphoid.Unknown, n
	}
	// The dictionary never forgets a text, so a fraction that is not binned is cut to six digits, of which there are only so many.
	shown, name := n, n.Float()
	if bins == nil && name != math.Trunc(name) {
		name, _ = strconv.ParseFloat(strconv.FormatFloat(name, 'e', 5, 64), 64)
		shown = graphoid.FromFloat(name)
	}
	if _, ok := known[name]; !ok {
		known[name] = m.run.Dict.Intern(shown.String())
	}
	return known[name], n
}
