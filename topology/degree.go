package topology

// InDegrees counts, for each node, the nodes that link to it.
func (g *Graph) InDegrees() []int32 { return g.in.lengths() }

// OutDegrees counts, for each node, the nodes that it links to.
func (g *Graph) OutDegrees() []int32 { return g.out.lengths() }

// Degrees counts each node's distinct neighbours, in either direction.
func (g *Graph) Degrees() []int32 {
	degrees := make([]int32, g.nodes)
	g.eachBlock(func(_ int, nodes block) {
		for node := nodes.first; node < nodes.end; node++ {
			in, out := g.in.of(node), g.out.of(node)
			degrees[node] = int32(len(in) + len(out) - countShared(in, out))
		}
	})
	return degrees
}

func (a *adjacency) lengths() []int32 {
	lengths := make([]int32, len(a.starts)-1)
	for node := range lengths {
		lengths[node] = int32(a.starts[node+1] - a.starts[node])
	}
	return lengths
}

// countShared counts the nodes that two rising lists have in common.
func countShared(a, b []uint32) int {
	shared := 0
	for i, j := 0, 0; i < len(a) && j < len(b); {
		// Separate conditions compile to moves, where a three-way branch would be mispredicted.
		x, y := a[i], b[j]
		if x == y {
			shared++
		}
		if x <= y {
			i++
		}
		if y <= x {
			j++
		}
	}
	return shared
}
