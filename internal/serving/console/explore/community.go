package explore

import (
	"context"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/topology"
)

// A larger hyperedge links its nodes to its first one only, which bounds the work.
const maxCliqueNodes = 16

// Louvain's method splits almost any graph. Below this modularity the split means too little to be shown.
const minModularity = 0.2

// findCommunities weighs each edge by a measure that adds up, or else by its rows.
func (g *Graph) findCommunities(ctx context.Context, part *Part, by string) error {
	// Numbering the nodes by name keeps the communities from changing with the order of the rows.
	order := make([]int, len(g.Nodes))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return slices.CompareFunc(g.Nodes[a].Values, g.Nodes[b].Values, graphoid.CompareText)
	})
	number := make([]uint32, len(order))
	for n, at := range order {
		number[at] = uint32(n)
	}
	var links []topology.Link
	var weights []float64
	places := map[topology.Link]int{}
	for _, edge := range g.Edges {
		nodes := slices.Concat(edge.From, edge.To)
		weight := part.weight(edge.Rows, by)
		for i, a := range nodes {
			for _, b := range nodes[i+1:] {
				link := topology.Link{From: min(number[a], number[b]), To: max(number[a], number[b])}
				if a == b {
					continue
				}
				if _, known := places[link]; !known {
					places[link] = len(links)
					links = append(links, link)
					weights = append(weights, 0)
				}
				weights[places[link]] += weight
			}
			if len(nodes) > maxCliqueNodes {
				break
			}
		}
	}
	communities, err := topology.New(len(order), links).Louvain(ctx, weights)
	if err != nil {
		return err
	}
	if modularity(links, weights, communities) < minModularity {
		clear(communities)
	}
	for n, community := range communities {
		g.Nodes[order[n]].Community = order[community]
	}
	return nil
}

func modularity(links []topology.Link, weights []float64, communities []uint32) (q float64) {
	total := 0.0
	inside := 0.0
	degrees := make([]float64, len(communities))
	for i, link := range links {
		from, to := communities[link.From], communities[link.To]
		total += weights[i]
		degrees[from] += weights[i]
		degrees[to] += weights[i]
		if from == to {
			inside += weights[i]
		}
	}
	if total == 0 {
		return 0
	}
	for _, degree := range degrees {
		q -= degree * degree / (4 * total * total)
	}
	return q + inside/total
}

func (p *Part) weight(rows []int, by string) (sum float64) {
	at := p.index(by)
	for _, i := range rows {
		each := 1.0
		if at >= 0 && p.Columns[at].Additive {
			if value := p.Columns[at].rank(p.Rows[i].Cells[at]); !value.isNull() {
				each = max(value.number.Float(), 0)
			}
		}
		sum += each * float64(p.Rows[i].Copies)
	}
	return sum
}
