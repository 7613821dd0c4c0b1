package topology

import "context"

// The ways in which a node is linked to a neighbour.
const (
	inward = 1 + iota
	outward
	mutual
)

// seenFromNeighbour turns such a way around.
var seenFromNeighbour = [4]uint8{inward: outward, outward: inward, mutual: mutual}

// openTriads names three nodes of which only the middle one is linked to both others, by its two ways.
var openTriads = [4][4]string{
	inward:  {inward: "021U", outward: "021C", mutual: "111D"},
	outward: {inward: "021C", outward: "021D", mutual: "111U"},
	mutual:  {inward: "111D", outward: "111U", mutual: "201"},
}

// closedTriad names a triangle by the two ways of each of its corners.
func closedTriad(corners [3][2]uint8) string {
	var plain [][2]uint8
	mutualEnds := 0
	for _, ways := range corners {
		mutualEnds += oneIf(ways[0] == mutual) + oneIf(ways[1] == mutual)
		if ways[0] != mutual && ways[1] != mutual {
			plain = append(plain, ways)
		}
	}
	switch {
	case mutualEnds == 6:
		return "300"
	case mutualEnds == 4:
		return "210"
	case mutualEnds == 2:
		return "120" + openTriads[plain[0][0]][plain[0][1]][3:]
	case plain[0][0] != plain[0][1] && plain[1][0] != plain[1][1] && plain[2][0] != plain[2][1]:
		return "030C"
	}
	return "030T"
}

// Motifs counts the connected sets of three nodes by their triad code, as in Holland and Leinhardt's census.
// Codes that do not occur are left out. Only triangles are listed; the rest follows from the degrees.
func (g *Graph) Motifs(ctx context.Context) (map[string]int64, error) {
	triangles, err := g.countTrianglesByWays(ctx)
	if err != nil {
		return nil, err
	}
	var wedges [4][4]int64
	for node := range g.nodes {
		both := countShared(g.in.of(node), g.out.of(node))
		ways := [4]int64{
			inward:  int64(g.in.length(node) - both),
			outward: int64(g.out.length(node) - both),
			mutual:  int64(both),
		}
		for a := inward; a <= mutual; a++ {
			wedges[a][a] += ways[a] * (ways[a] - 1) / 2
			for b := a + 1; b <= mutual; b++ {
				wedges[a][b] += ways[a] * ways[b]
			}
		}
	}
	counts := map[string]int64{}
	add := func(code string, count int64) {
		counts[code] += count
		if counts[code] == 0 {
			delete(counts, code)
		}
	}
	for a := range wedges {
		for b, count := range wedges[a] {
			add(openTriads[a][b], count)
		}
	}
	for code, count := range triangles {
		if count == 0 {
			continue
		}
		lowMiddle := uint8(code >> 4)
		lowHigh := uint8(code >> 2 & 3)
		middleHigh := uint8(code & 3)
		corners := [3][2]uint8{
			{lowMiddle, lowHigh},
			{seenFromNeighbour[lowMiddle], middleHigh},
			{seenFromNeighbour[lowHigh], seenFromNeighbour[middleHigh]},
		}
		add(closedTriad(corners), count)
		// Each corner was counted as the middle of an open triad.
		for _, ways := range corners {
			add(openTriads[ways[0]][ways[1]], -count)
		}
	}
	return counts, nil
}

func (g *Graph) countTrianglesByWays(ctx context.Context) (total [64]int64, _ error) {
	r, err := g.rankPairs(ctx, [4]uint8{inward: inward, outward: outward, mutual: mutual})
	if err != nil {
		return total, err
	}
	workers := workersFor(g.size())
	marks := perWorker(workers, func() []uint8 { return make([]uint8, g.nodes) })
	counts := perWorker(workers, func() *[64]int64 { return new([64]int64) })
	err = spread(ctx, workers, chunks(g.nodes, ranksPerTask), func(worker, task int) {
		marked, found := marks[worker], counts[worker]
		for _, own := range r.spans[task*ranksPerTask : min((task+1)*ranksPerTask, g.nodes)] {
			for at := own.first; at < own.end; at++ {
				marked[r.above[at]] = r.worths[at]
			}
			for at := own.first; at < own.end; at++ {
				theirs := r.spans[r.above[at]]
				for next := theirs.first; next < theirs.end; next++ {
					way := marked[r.above[next]]
					if way != 0 {
						found[r.worths[at]<<4|way<<2|r.worths[next]]++
					}
				}
			}
			for _, middle := range r.above[own.first:own.end] {
				marked[middle] = 0
			}
		}
	})
	for _, part := range counts {
		for code, count := range part {
			total[code] += count
		}
	}
	return total, err
}
