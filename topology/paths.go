package topology

import (
	"context"
	"math"
	"slices"

	"github.com/graphcube/graphcube/internal/pqueue"
)

// PathTree holds one shortest path from a source to each node that it reaches. Of equally short
// paths it has the one with the fewest hops, and then the smallest predecessor at each node.
type PathTree struct {
	Source uint32
	// Reached lists the other nodes that have a path, in rising order.
	Reached []uint32
	// Distances and Hops are parallel to the nodes, and NaN and [Unreachable] where there is no path.
	Distances []float64
	Hops      []int32
	// Predecessors is parallel to the nodes, and has a meaning for those in Reached.
	Predecessors []uint32
}

// AppendPath appends the nodes from the source to a target, both included, or none if there is no path.
func (t *PathTree) AppendPath(path []uint32, target uint32) []uint32 {
	first := len(path)
	for range t.Hops[target] + 1 {
		path = append(path, target)
		target = t.Predecessors[target]
	}
	slices.Reverse(path[first:])
	return path
}

// Distances gives the least sum of weights from a node to each node, or NaN where no path leads.
func (g *Graph) Distances(ctx context.Context, from uint32, weights []float64) ([]float64, error) {
	if err := g.checkNode(from); err != nil {
		return nil, err
	}
	return g.distances(ctx, []uint32{from}, weights)
}

// DistancesFromNearest is [Graph.Distances] from the nearest of several sources. They are marks parallel to the nodes.
func (g *Graph) DistancesFromNearest(ctx context.Context, sources []bool, weights []float64) ([]float64, error) {
	if err := checkPerNode(g, sources); err != nil {
		return nil, err
	}
	return g.distances(ctx, g.chosen(sources), weights)
}

func (g *Graph) distances(ctx context.Context, from []uint32, weights []float64) ([]float64, error) {
	if err := g.checkWeights(weights); err != nil {
		return nil, err
	}
	s := newSearch(g.searchable(weights))
	s.run(ctx, from...)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return s.distances, nil
}

// ShortestPaths finds the shortest paths from each source.
// Sources are marks parallel to the nodes, or nil for all nodes.
//
// It calls visit on the caller's goroutine, for each source in rising order. The tree is valid
// during the call and must not be changed. An error ends the search.
func (g *Graph) ShortestPaths(
	ctx context.Context, sources []bool, weights []float64, visit func(*PathTree) error,
) error {
	if err := checkPerNode(g, sources); err != nil {
		return err
	}
	if err := g.checkWeights(weights); err != nil {
		return err
	}
	from := g.chosen(sources)
	out := g.searchable(weights)
	var tree PathTree
	return inOrder(ctx, g.workersForPasses(len(from)), len(from),
		func() *search { return newSearch(out) },
		func(s *search, task int) {
			s.run(ctx, from[task])
			if ctx.Err() == nil {
				sortNodes(s.settled[1:], g.nodes, func(node int) bool { return s.steps[node] > 0 })
			}
		},
		func(s *search) error {
			tree = PathTree{s.settled[0], s.settled[1:], s.distances, s.steps, s.predecessors}
			return visit(&tree)
		})
}

// searchable returns the out-lists, without building them anew if there are no weights.
func (g *Graph) searchable(weights []float64) weighted {
	if weights == nil {
		return weighted{adjacency: g.out}
	}
	return g.outgoing(weights)
}

// search is the scratch space of a search from one source. A run costs only as much as it reaches.
type search struct {
	out       weighted
	distances []float64
	// steps breaks ties between equal distances. It counts all of a path's links,
	// or with freeStepsOnly those that add nothing to its distance.
	steps         []int32
	freeStepsOnly bool
	predecessors  []uint32
	// settled lists the nodes reached, nearest first.
	settled []uint32
	queue   pqueue.Queue
}

func newSearch(out weighted) *search {
	n := len(out.starts) - 1
	return &search{
		out: out, distances: slices.Repeat([]float64{math.NaN()}, n), steps: slices.Repeat([]int32{Unreachable}, n),
		predecessors: make([]uint32, n), settled: make([]uint32, 0, n),
	}
}

// run stops early if the context ends, and the search is then of no more use.
func (s *search) run(ctx context.Context, sources ...uint32) {
	s.start(sources...)
	if s.out.weights == nil {
		s.breadthFirst(ctx)
	} else {
		s.dijkstra(ctx)
	}
}

func (s *search) start(sources ...uint32) {
	for _, node := range s.settled {
		s.distances[node] = math.NaN()
		s.steps[node] = Unreachable
	}
	for _, source := range sources {
		s.distances[source] = 0
		s.steps[source] = 0
		s.predecessors[source] = source
	}
	s.settled = append(s.settled[:0], sources...)
}

func (s *search) breadthFirst(ctx context.Context) {
	settled := s.settled
	for done := 0; done < len(settled) && (done%checkEvery != 0 || ctx.Err() == nil); done++ {
		node := settled[done]
		steps := s.steps[node] + 1
		for _, next := range s.out.of(int(node)) {
			switch s.steps[next] {
			case Unreachable:
				s.distances[next] = float64(steps)
				s.steps[next] = steps
				s.predecessors[next] = node
				settled = append(settled, next)
			case steps:
				s.predecessors[next] = min(s.predecessors[next], node)
			}
		}
	}
	s.settled = settled
}

func (s *search) dijkstra(ctx context.Context) {
	s.queue = s.queue[:0]
	for _, source := range s.settled {
		s.queue.Push(pqueue.Entry{Node: source})
	}
	s.settled = s.settled[:0]
	for len(s.queue) > 0 && (len(s.settled)%checkEvery != 0 || ctx.Err() == nil) {
		here := s.queue.Pop()
		if here.Distance != s.distances[here.Node] || here.Steps != s.steps[here.Node] {
			continue
		}
		s.settled = append(s.settled, here.Node)
		weights := s.out.weightsOf(int(here.Node))
		for i, next := range s.out.of(int(here.Node)) {
			distance, known := here.Distance+weights[i], s.distances[next]
			if distance > known {
				continue
			}
			steps := s.stepsAfter(here.Node, distance)
			switch {
			case distance != known || steps < s.steps[next]:
				s.distances[next] = distance
				s.steps[next] = steps
				s.predecessors[next] = here.Node
				s.queue.Push(pqueue.Entry{Distance: distance, Steps: steps, Node: next})
			case steps == s.steps[next]:
				s.predecessors[next] = min(s.predecessors[next], here.Node)
			}
		}
	}
}

// stepsAfter counts the steps of a path that goes one link past a node, to the given distance.
func (s *search) stepsAfter(node uint32, distance float64) int32 {
	return s.steps[node] + int32(oneIf(!s.freeStepsOnly || distance == s.distances[node]))
}
