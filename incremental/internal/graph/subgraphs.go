package graph

import (
	"math"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/graphmeasure"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

// linkRows yields each link's ends, and its weight if the graph has a column for that.
func (m *measuring) linkRows(links []topology.WeightedLink) emitter {
	m.resultBytes += 16 * cap(links)
	m.built = nil
	m.links = nil
	m.weights = nil
	m.relations = nil
	m.numberOf = nil
	return func(weight int64, to batch.Sink) error {
		out := m.partitionEmitter(m.spec.Types(), to)
		columns := out.Columns[m.spec.Partition:]
		for _, link := range links {
			m.appendNodes(&columns[0], link.From)
			m.appendNodes(&columns[1], link.To)
			if len(columns) > 2 {
				columns[2].Numbers = append(columns[2].Numbers, graphmeasure.Exact(link.Weight))
			}
			out.EndRow(weight)
		}
		return out.Close()
	}
}

func (m *measuring) spanningTree() (emitter, error) {
	weights := m.weightsOf(m.spec.Paths.Weight)
	delete(m.warnings, exec.UnusableWeights)
	for i, weight := range weights {
		link := m.links[i]
		if math.IsNaN(weight) && (!m.spec.Undirected || link.From < link.To) {
			m.warnings[exec.NullWeights]++
		}
	}
	links, err := m.built.SpanningForest(m.run.Ctx, weights)
	return m.linkRows(links), err
}

// pathLinks counts, for each link, the chosen shortest paths that run over it.
func (m *measuring) pathLinks(ends [2]pathEnd) (emitter, error) {
	counts := map[topology.Link]float64{}
	var path []uint32
	lengths, _ := graphmeasure.Lengths(m.weightsOf(m.spec.Paths.Weight))
	err := m.built.ShortestPaths(m.run.Ctx, ends[0].marks(), lengths, func(tree *topology.PathTree) error {
		for _, target := range tree.Reached {
			if ends[1].classes[target] < 0 {
				continue
			}
			path = tree.AppendPath(path[:0], target)
			for i := 1; i < len(path); i++ {
				link := topology.Link{From: path[i-1], To: path[i]}
				if m.spec.Undirected {
					link = topology.Link{From: min(link.From, link.To), To: max(link.From, link.To)}
				}
				counts[link]++
			}
		}
		return nil
	})
	links := make([]topology.WeightedLink, 0, len(counts))
	for link, count := range counts {
		links = append(links, topology.WeightedLink{Link: link, Weight: count})
	}
	return m.linkRows(links), err
}

func (m *measuring) motifs() (emitter, error) {
	counts, err := m.built.Motifs(m.run.Ctx)
	m.built = nil
	m.links = nil
	m.numberOf = nil
	return func(weight int64, to batch.Sink) error {
		out := m.partitionEmitter(m.spec.Types(), to)
		columns := out.Columns[m.spec.Partition:]
		for code, count := range counts {
			columns[0].Symbols = append(columns[0].Symbols, m.run.Dict.Intern(code))
			columns[1].Numbers = append(columns[1].Numbers, graphoid.Int(count))
			columns[0].EndSet()
			out.EndRow(weight)
		}
		return out.Close()
	}, err
}

// subgraph serves the subjects whose rows are not measures. It is nil for the others.
func (m *measuring) subgraph() func() (emitter, error) {
	return map[plan.Subject]func() (emitter, error){
		plan.EachPath: m.paths, plan.PathLink: m.paths, plan.EachMatch: m.match, plan.MatchedLink: m.match,
		plan.EachMotif: m.motifs, plan.TreeLink: m.spanningTree,
	}[m.spec.Subject]
}
