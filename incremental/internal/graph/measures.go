package graph

import (
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/graphmeasure"
	"github.com/graphcube/graphcube/internal/plan"
)

// measure works the graph's rows out from scratch.
func (m *measuring) measure() (emitter, error) {
	if m.count == 0 {
		return func(int64, batch.Sink) error { return nil }, nil
	}
	if err := m.run.Check(); err != nil {
		return nil, err
	}
	if measure := m.subgraph(); measure != nil {
		return measure()
	}
	g := m.forMeasures()
	var values []graphmeasure.Values
	for _, measure := range m.spec.Measures {
		seeds, err := m.seedsOf(measure)
		if err != nil {
			return nil, err
		}
		computed, err := m.compute(g, measure, seeds)
		if err != nil {
			return nil, err
		}
		if err := m.take(8 * computed.Len()); err != nil {
			return nil, err
		}
		values = append(values, computed)
	}
	if g.NotConverged {
		m.warnings[exec.NotConverged] = 1
	}
	// From here on only the values are needed, and the links' ends if the rows are links.
	m.built = nil
	m.weights = nil
	if m.spec.Subject != plan.EachLink {
		m.links = nil
	}
	return func(weight int64, to batch.Sink) error { return m.emitRows(values, weight, to) }, nil
}

func (m *measuring) forMeasures() *graphmeasure.Graph {
	return &graphmeasure.Graph{
		Built: m.built, Nodes: m.count, Size: m.size, Links: m.links, Undirected: m.spec.Undirected,
	}
}

func (m *measuring) compute(
	g *graphmeasure.Graph,
	measure plan.GraphMeasure,
	seeds []bool,
) (graphmeasure.Values, error) {
	call := graphmeasure.Call{GraphMeasure: measure, Weights: m.weightsOf(measure.Weight), Seeds: seeds}
	return graphmeasure.Of(m.spec, measure).Compute(m.run.Ctx, g, call)
}

// seedsOf returns nil for a measure without seeds.
func (m *measuring) seedsOf(measure plan.GraphMeasure) ([]bool, error) {
	if !measure.Seeded {
		return nil, nil
	}
	seeds, err := newSeeds(measure).ofAll(&m.namedNodes, m.count)
	m.warnings[seedsWarning(measure, slices.Contains(seeds, true))] = 1
	return seeds, err
}

func seedsWarning(measure plan.GraphMeasure, found bool) exec.Warning {
	switch {
	case found:
		return exec.HasStart
	case measure.Seeds != nil:
		return exec.LacksSeeds
	}
	return exec.LacksStart
}

func (m *measuring) emitRows(values []graphmeasure.Values, weight int64, to batch.Sink) error {
	out := m.newMeasureWriter(to)
	row := make([]float64, len(values))
	for at := 0; at < values[0].Len() && out.Err == nil; at++ {
		for i := range values {
			row[i] = values[i].At(at)
		}
		switch m.spec.Subject {
		case plan.EachGraph:
			out.write(row, weight)
		case plan.EachLink:
			link := m.links[at]
			if m.standsForItself(link.From, link.To) {
				out.write(row, weight, link.From, link.To)
			}
		default:
			out.write(row, weight, uint32(at))
		}
	}
	return out.Close()
}
