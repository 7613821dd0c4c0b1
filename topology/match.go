package topology

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// Match finds every way to place a pattern, whose main part needs a node. The matches lie end to end,
// each of [Pattern.Width], in runs. It fails with [ErrTooMuchWork] past the limits.
func (g *Graph) Match(ctx context.Context, pattern Pattern, limits MatchLimits) ([][]uint32, error) {
	return g.MatchWithin(ctx, pattern, limits, func(int) error { return nil })
}

// MatchWithin is [Graph.Match] within a bound on memory. It tells take of the bytes that the matches need as they are
// found, and of those that it frees again, from one goroutine at a time. An error of take ends the search.
func (g *Graph) MatchWithin(
	ctx context.Context, pattern Pattern, limits MatchLimits, take func(bytes int) error,
) ([][]uint32, error) {
	const nodesPerTask = 64
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	m := &matcher{Pattern: pattern, limits: limits, all: everyNode(g.nodes), giveUp: giveUp, takeBytes: take}
	if err := m.prepare(ctx); err != nil {
		return nil, err
	}
	placers := perWorker(workersFor(g.size()), func() *placer { return m.newPlacer(ctx) })
	runs := make([][]uint32, chunks(g.nodes, nodesPerTask))
	err := spread(ctx, len(placers), len(runs), func(worker, task int) {
		runs[task] = placers[worker].from(m.all[task*nodesPerTask : min((task+1)*nodesPerTask, g.nodes)])
	})
	for _, s := range placers {
		m.take(-4 * s.takenRoom)
	}
	if err != nil || ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return runs, nil
}

// matcher is what the workers of one search share.
type matcher struct {
	Pattern
	limits MatchLimits
	all    []uint32
	parts  []partPlan
	// order has the main part, then the absent ones, which drop matches, then the optional ones.
	order []int
	// lists has each edge's links, forwards and backwards.
	lists [][2]adjacency

	steps, matches atomic.Int64
	giveUp         context.CancelCauseFunc
	taking         sync.Mutex
	takeBytes      func(bytes int) error
}

func (m *matcher) take(bytes int) {
	if bytes == 0 {
		return
	}
	m.taking.Lock()
	defer m.taking.Unlock()
	if err := m.takeBytes(bytes); err != nil {
		m.giveUp(err)
	}
}

func (m *matcher) prepare(ctx context.Context) error {
	for part := range len(m.Extras) + 1 {
		m.parts = append(m.parts, m.planPart(part, len(m.all)))
		m.order = append(m.order, part)
	}
	slices.SortStableFunc(m.order[1:], func(a, b int) int { return int(m.Extras[a-1] - m.Extras[b-1]) })
	undirected := map[*Graph]adjacency{}
	for _, e := range m.Edges {
		lists := [2]adjacency{e.In.out, e.In.in}
		if e.EitherWay {
			if _, known := undirected[e.In]; !known {
				both, err := e.In.undirected(ctx)
				undirected[e.In] = both
				if err != nil {
					return err
				}
			}
			lists = [2]adjacency{undirected[e.In], undirected[e.In]}
		}
		m.lists = append(m.lists, lists)
	}
	return nil
}

// placer is one worker. It places one node after another, on the nodes that all of its edges agree on.
type placer struct {
	*matcher
	ctx    context.Context
	places []uint32
	found  []uint32
	// added marks the parts that the match in hand has.
	added []bool
	// candidates has a buffer for each node, and reaches what each longer edge last led to.
	candidates [][]uint32
	reaches    []reach
	walker     walker

	ownSteps, ownMatches int64
	// takenRoom is the capacity of found that has been told of.
	takenRoom int
	stopped   bool
}

func (m *matcher) newPlacer(ctx context.Context) *placer {
	return &placer{
		matcher: m, ctx: ctx, places: slices.Repeat([]uint32{Unplaced}, len(m.Nodes)), added: make([]bool, len(m.parts)),
		candidates: make([][]uint32, len(m.Nodes)), reaches: make([]reach, len(m.Edges)),
	}
}

func (s *placer) from(firsts []uint32) []uint32 {
	// The count of steps must not depend on which tasks a worker had before.
	for i := range s.reaches {
		s.reaches[i].start = noNode
	}
	s.found = s.found[:0]
	s.added[0] = true
	s.tryEach(0, 0, firsts)
	s.report()
	if s.stopped {
		return nil
	}
	return slices.Clone(s.found)
}

// spend counts steps, and reports whether to go on.
func (s *placer) spend(steps int) bool {
	const reportEvery = 1 << 16
	s.ownSteps += int64(steps)
	if s.ownSteps+s.ownMatches >= reportEvery {
		s.report()
	}
	return !s.stopped
}

func (s *placer) report() {
	if s.steps.Add(s.ownSteps) > s.limits.Steps || s.matches.Add(s.ownMatches) > s.limits.Matches {
		s.giveUp(ErrTooMuchWork)
	}
	s.take(4 * (int(s.ownMatches)*s.Width() + cap(s.found) - s.takenRoom))
	s.takenRoom = cap(s.found)
	s.ownSteps = 0
	s.ownMatches = 0
	s.stopped = s.ctx.Err() != nil
}

// addPart goes on with the part at a place in the order, or notes the match after the last.
func (s *placer) addPart(at int) {
	if at == len(s.order) {
		s.note()
		return
	}
	part := s.order[at]
	s.added[part] = s.Extras[part-1] == Optional
	found := !slices.ContainsFunc(s.parts[part].checks, s.fails) && s.place(at, 0)
	s.added[part] = false
	if !found {
		s.addPart(at + 1)
	}
}

func (s *placer) fails(edge int) bool {
	e := &s.Edges[edge]
	_, linked := slices.BinarySearch(s.leadsTo(edge, e.To), s.places[e.To])
	return !s.spend(1) || !linked
}

// place reports whether the rest of a part can be placed.
func (s *placer) place(at, depth int) bool {
	part := s.order[at]
	if depth == len(s.parts[part].placements) {
		if s.added[part] {
			s.addPart(at + 1)
		}
		return true
	}
	step := &s.parts[part].placements[depth]
	candidates := s.all
	for i, edge := range step.via {
		list := s.between(step, s.leadsTo(edge, step.node))
		if i > 0 {
			var steps int
			list, steps = intersect(s.candidates[step.node][:0], candidates, list)
			s.candidates[step.node] = list
			s.ownSteps += int64(steps)
		}
		candidates = list
		if len(candidates) == 0 {
			return false
		}
	}
	if step.via == nil {
		candidates = s.between(step, candidates)
	}
	return s.tryEach(at, depth, candidates)
}

// between cuts a list to the numbers that the order among the nodes allows.
func (s *placer) between(step *placement, list []uint32) []uint32 {
	for _, lower := range step.above {
		first, _ := slices.BinarySearch(list, s.places[lower]+1)
		list = list[first:]
	}
	for _, higher := range step.below {
		end, _ := slices.BinarySearch(list, s.places[higher])
		list = list[:end]
	}
	return list
}

func (s *placer) tryEach(at, depth int, candidates []uint32) (found bool) {
	part := s.order[at]
	step := &s.parts[part].placements[depth]
	allowed := s.Nodes[step.node].Allowed
next:
	for _, candidate := range candidates {
		if !s.spend(1) || found && !s.added[part] {
			break
		}
		for _, other := range step.others {
			if s.places[other] == candidate {
				continue next
			}
		}
		if allowed == nil || allowed[candidate] {
			s.places[step.node] = candidate
			found = s.place(at, depth+1) || found
		}
	}
	s.places[step.node] = Unplaced
	return found
}

// leadsTo lists in order where an edge lets one of its ends be, now that the other is placed.
func (s *placer) leadsTo(edge, end int) []uint32 {
	e := &s.Edges[edge]
	direction, start := 0, s.places[e.From]
	if end == e.From {
		direction = 1
		start = s.places[e.To]
	}
	lists := &s.lists[edge][direction]
	if e.Most == 1 {
		return lists.of(int(start))
	}
	r := &s.reaches[edge]
	r.end = end
	switch {
	case r.start == start:
	case e.In.pathEnds != nil:
		s.walker.walkBetween(r, lists, &e.In.pathEnds[direction], start, e.Least, e.Most, s.spend)
	default:
		s.walker.walk(r, lists, start, e.Least, e.Most, s.spend)
	}
	return r.nodes
}

func (s *placer) note() {
	s.found = append(s.found, s.places...)
	s.ownMatches++
	for i := range s.Edges {
		e, r := &s.Edges[i], &s.reaches[i]
		switch {
		case !e.Reported:
		case !s.added[e.Part]:
			s.found = append(s.found, Unplaced)
		case e.Most == 1:
			s.found = append(s.found, 1)
		default:
			at, _ := slices.BinarySearch(r.nodes, s.places[r.end])
			s.found = append(s.found, uint32(r.lengths[at]))
		}
	}
}

// intersect appends what two rising lists share, and counts its steps. The result may overwrite the first list.
func intersect(shared, a, b []uint32) (_ []uint32, steps int) {
	const searchAboveRatio = 16
	if len(a) > len(b) {
		a, b = b, a
	}
	if len(b) > searchAboveRatio*len(a) {
		for _, node := range a {
			at, found := slices.BinarySearch(b, node)
			b = b[at:]
			if found {
				shared = append(shared, node)
			}
		}
		return shared, 4 * len(a)
	}
	i, j := 0, 0
	for i < len(a) && j < len(b) {
		x, y := a[i], b[j]
		if x == y {
			shared = append(shared, x)
		}
		i, j = i+oneIf(x <= y), j+oneIf(y <= x)
	}
	return shared, i + j
}
