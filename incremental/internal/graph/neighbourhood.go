package graph

import (
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

// Neighbourhood is the links that a pattern can reach from its anchor, a node with a condition.
// The pattern has the same matches in them as in the whole graph.
type Neighbourhood struct {
	spec  *plan.Graph
	walks []walk
}

// walk leads from a pattern's anchor over all its edges.
type walk struct {
	anchor int
	test   plan.PatternNode
	legs   []leg
}

// leg follows an edge from a node whose places are known.
type leg struct {
	from, to, hops int
	ways           adjacency.Ways
}

// NeighbourhoodOf returns nil unless every pattern has an anchor, and reads nothing but the graph's own links.
func NeighbourhoodOf(spec *plan.Graph) *Neighbourhood {
	links := bareLinks(spec)
	if spec.Patterns == nil || len(spec.Inputs()) > 1 || links == nil || links.String() != spec.Links.From.String() {
		return nil
	}
	n := &Neighbourhood{spec: spec}
	for _, pattern := range spec.Patterns {
		isNamed := func(node plan.PatternNode) bool { return node.Part == 0 && namesIn(node.Keep) != nil }
		isTested := func(node plan.PatternNode) bool { return node.Part == 0 && node.Keep != nil }
		anchor := slices.IndexFunc(pattern.Nodes, isNamed)
		if anchor < 0 {
			anchor = slices.IndexFunc(pattern.Nodes, isTested)
		}
		if anchor < 0 {
			return nil
		}
		legs, reachesAll := legsFrom(pattern, anchor)
		if !reachesAll {
			return nil
		}
		n.walks = append(n.walks, walk{anchor, pattern.Nodes[anchor], legs})
	}
	return n
}

// bareLinks returns the group that a graph's links come from, without its weights, or nil if they are not just its
// keys.
func bareLinks(spec *plan.Graph) *plan.Group {
	group, isGroup := spec.Links.From.(*plan.Group)
	if !isGroup || len(spec.Links.Steps) > 0 || group.Keys != spec.Partition+2 {
		return nil
	}
	for i, column := range spec.Links.Columns[:group.Keys] {
		if column.String() != group.Key(i).String() {
			return nil
		}
	}
	bare := &plan.Group{Keys: group.Keys}
	for _, feed := range group.Feeds {
		bare.Feeds = append(bare.Feeds, &plan.Feed{From: feed.From, Steps: feed.Steps, Columns: feed.Columns[:group.Keys]})
	}
	return bare
}

// legsFrom orders the edges. A node is reached only over those of its own part, since no other confines it.
func legsFrom(pattern plan.Pattern, anchor int) (legs []leg, reachesAll bool) {
	reached := []int{anchor}
	edges := slices.Clone(pattern.Edges)
	for len(edges) > 0 {
		canLead := func(e plan.PatternEdge, from, to int) bool {
			return slices.Contains(reached, from) && (slices.Contains(reached, to) || pattern.Nodes[to].Part == e.Part)
		}
		next := slices.IndexFunc(edges, func(e plan.PatternEdge) bool {
			return canLead(e, e.From, e.To) || canLead(e, e.To, e.From)
		})
		if next < 0 {
			return nil, false
		}
		e := edges[next]
		edges = slices.Delete(edges, next, next+1)
		l := leg{from: e.From, to: e.To, hops: e.Most, ways: adjacency.Out}
		if !canLead(e, e.From, e.To) {
			l = leg{from: e.To, to: e.From, hops: e.Most, ways: adjacency.In}
		}
		if e.EitherWay {
			l.ways = adjacency.Either
		}
		legs = append(legs, l)
		if !slices.Contains(reached, l.to) {
			reached = append(reached, l.to)
		}
	}
	return legs, len(reached) == len(pattern.Nodes)
}

// namesIn returns texts of which a node must be one to pass a condition, or nil if it says no such thing.
func namesIn(keep plan.Condition) []string {
	switch keep := keep.(type) {
	case plan.Junction:
		for _, part := range keep.Of {
			if names := namesIn(part); names != nil && !keep.Any {
				return names
			}
		}
	case plan.NodeTest:
		if keep.Op == "=" && keep.Numbers == nil && isTheNode(keep.Set) {
			return keep.Texts
		}
	}
	return nil
}

// isTheNode holds where a node of one level is not climbed.
func isTheNode(set plan.Expr) bool {
	nodes, isNodes := set.(plan.Nodes)
	if !isNodes || len(nodes.Parts) != 1 {
		return false
	}
	part := nodes.Parts[0]
	source, isInput := part.Source.(plan.Input)
	return isInput && source.Of.Width == 1 && slices.Equal(part.Held, part.Levels)
}

// LiesIn reports whether the live operator of another graph step has the links. One in time keeps no adjacency.
func (n *Neighbourhood) LiesIn(other *plan.Graph) bool {
	links := bareLinks(other)
	return links != nil && !other.IsTimed() && links.String() == n.spec.Links.From.String()
}

// Copy yields the neighbourhood's links, as the rows of their group. The operator must be live, and flushed.
func (n *Neighbourhood) Copy(from *Operator, to batch.Sink) error {
	for _, p := range from.partitions {
		g := p.graph.(*liveGraph)
		links := map[topology.Link]bool{}
		for _, w := range n.walks {
			anchors, err := g.passing(w.test)
			if err != nil {
				return err
			}
			w.collect(g.links, anchors, links)
		}
		out := g.partitionEmitter(n.spec.Links.From.Types(), to)
		for link := range links {
			columns := out.Columns[n.spec.Partition:]
			g.appendNodes(&columns[0], link.From)
			g.appendNodes(&columns[1], link.To)
			columns[2].Numbers = append(columns[2].Numbers, graphoid.Int(1))
			out.EndRow(1)
		}
		if err := out.Close(); err != nil {
			return err
		}
	}
	return nil
}

// passing lists the nodes that have a link or a loop, and pass a test. It tries them all unless the test names some.
func (g *liveGraph) passing(test plan.PatternNode) ([]uint32, error) {
	var nodes []uint32
	names := namesIn(test.Keep)
	if names == nil {
		nodes = everyNode(g.span())
	}
	dict := g.run.Dict
	for _, name := range names {
		for _, text := range []string{name, string(dict.Spellings.Texts.Of([]byte(name)))} {
			symbol, isKnown := dict.Find(text)
			node, found := g.find([]graphoid.Symbol{symbol})
			if isKnown && found {
				nodes = append(nodes, node)
			}
		}
	}
	nodes = slices.DeleteFunc(nodes, func(node uint32) bool {
		return g.states[node]&hasLoop == 0 && g.links.Degree(node, adjacency.Either) == 0
	})
	var passed []uint32
	note := func(node uint32, _ []graphoid.Vector, _ int) { passed = append(passed, node) }
	return passed, g.evaluate(test.Feed(), nodes, note)
}

// collect adds the links that the legs can stand for. A loop keeps an anchor in the graph even if they have none.
func (w walk) collect(g *adjacency.Graph, anchors []uint32, links map[topology.Link]bool) {
	for _, anchor := range anchors {
		links[topology.Link{From: anchor, To: anchor}] = true
	}
	places := map[int][]uint32{w.anchor: anchors}
	for _, l := range w.legs {
		reached := l.follow(g, places[l.from], links)
		if _, isPlaced := places[l.to]; !isPlaced {
			places[l.to] = reached
		}
	}
}

// follow goes breadth first, and returns the nodes at which it has arrived.
func (l leg) follow(g *adjacency.Graph, starts []uint32, links map[topology.Link]bool) []uint32 {
	reached := map[uint32]bool{}
	for hop := 0; hop < l.hops && len(starts) > 0; hop++ {
		var next []uint32
		for _, node := range starts {
			for neighbour, ways := range g.Neighbours(node) {
				ways &= l.ways
				if ways&adjacency.Out != 0 {
					links[topology.Link{From: node, To: neighbour}] = true
				}
				if ways&adjacency.In != 0 {
					links[topology.Link{From: neighbour, To: node}] = true
				}
				if ways != 0 && !reached[neighbour] {
					reached[neighbour] = true
					next = append(next, neighbour)
				}
			}
		}
		starts = next
	}
	return slices.Collect(maps.Keys(reached))
}
