package temporal

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/topology"
)

// The property tests have small graphs. These have hubs, and limits that can be reached.

// call has its time in tenths of a second.
type call struct {
	from, to uint32
	at       int64
}

func (c call) edit(copies int32) Edit {
	return NewEdit(c.from, c.to, graphoid.Decimal(c.at, 1), 0, copies)
}

// rig is a search for one pattern, with the sum of what it has yielded for each place of the first node.
type rig struct {
	*Search
	t      *testing.T
	run    *exec.Run
	nodes  int
	counts map[uint32]int64
}

var ampleLimits = topology.MatchLimits{Steps: 1 << 40, Matches: 1 << 40}

// newRig takes edges that are in order, and within so many seconds.
func newRig(t *testing.T, nodes int, edges [][2]int, within int64, limits topology.MatchLimits, showsEdges bool) *rig {
	p := Pattern{Allowed: make([]*[]bool, 3), ShownNodes: []bool{true, false, false}}
	p.Nodes = make([]plan.PatternNode, 3)
	for i, ends := range edges {
		p.Edges = append(p.Edges, plan.PatternEdge{From: ends[0], To: ends[1], Least: 1, Most: 1, Each: true})
		p.ShownEdges = append(p.ShownEdges, showsEdges)
		if i > 0 {
			p.Gaps = append(p.Gaps, plan.Gap{From: i, To: i - 1, Most: graphoid.Decimal(-1, 9)})
		}
	}
	p.Gaps = append(p.Gaps, plan.Gap{From: 0, To: len(edges) - 1, Most: graphoid.Int(within)})
	run := &exec.Run{Ctx: t.Context(), Live: true}
	return &rig{NewSearch(run, Graph{Limits: limits}, []Pattern{p}), t, run, nodes, map[uint32]int64{}}
}

func (r *rig) update(added, removed []call) {
	var edits []Edit
	for _, c := range added {
		edits = append(edits, c.edit(1))
	}
	for _, c := range removed {
		edits = append(edits, c.edit(-1))
	}
	changes := Changes{Nodes: r.nodes, Edits: [][]Edit{edits}, Toggles: [][]Toggle{nil}}
	must.Do(r.t, r.Update(changes, func(_ int, places []uint32, _ []Event, weight int64) {
		r.counts[places[0]] += weight
		if r.counts[places[0]] == 0 {
			delete(r.counts, places[0])
		}
	}))
}

// countByLoops takes calls in the order of their times.
func countByLoops(calls []call, edges [][2]int, within int64) map[uint32]int64 {
	counts := map[uint32]int64{}
	var place func(edge int, places [3]uint32, calls []call, last int64)
	place = func(edge int, places [3]uint32, calls []call, last int64) {
		if edge == len(edges) {
			counts[places[0]]++
			return
		}
		for i, c := range calls {
			if edge == 0 {
				last = c.at + 10*within
			} else if c.at > last {
				return
			}
			next, fits := places, true
			for end, node := range [2]uint32{c.from, c.to} {
				own := &next[edges[edge][end]]
				fits = fits && (*own == node || *own == Unplaced && !slices.Contains(next[:], node))
				*own = node
			}
			if fits {
				later := calls[i:]
				for len(later) > 0 && later[0].at == c.at {
					later = later[1:]
				}
				place(edge+1, next, later, last)
			}
		}
	}
	place(0, [3]uint32{Unplaced, Unplaced, Unplaced}, calls, 0)
	return counts
}

func TestHubsEqualNestedLoops(t *testing.T) {
	const nodes, size, span, within = 3, 450, 20_000, 1400
	shapes := map[string][][2]int{
		"path": {{0, 1}, {1, 2}}, "ring": {{0, 1}, {1, 2}, {2, 0}}, "star": {{0, 1}, {0, 2}, {0, 1}},
	}
	for name, edges := range shapes {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(1, 1))
			draw := func(count int) (calls []call) {
				for range count {
					from := random.Uint32N(nodes)
					calls = append(calls, call{from, (from + 1 + random.Uint32N(nodes-1)) % nodes, random.Int64N(span) - span/2})
				}
				return calls
			}
			r := newRig(t, nodes, edges, within, ampleLimits, false)
			var held []call
			for epoch, count := range []int{size, 30, 30, 200} {
				added, removed := draw(count), slices.Clone(held[:min(len(held), count)])
				if epoch == 2 {
					added = append(added, held[len(held)-5:]...)
				}
				r.update(added, removed)
				held = append(held[len(removed):], added...)
				byTime := slices.SortedFunc(slices.Values(held), func(a, b call) int { return int(a.at - b.at) })
				if want := countByLoops(byTime, edges, within); !maps.Equal(r.counts, want) {
					t.Fatalf("epoch %d: got %v, want %v", epoch, r.counts, want)
				}
			}
			r.update(nil, held)
			if len(r.counts) > 0 || r.matchers[0].size() > 0 {
				t.Errorf("an empty graph has the matches %v, and %d events", r.counts, r.matchers[0].size())
			}
		})
	}
}

// fan has calls from node 0 to node 1, and then as many from there to node 2.
func fan(size int) (calls []call) {
	for i := range int64(size) {
		calls = append(calls, call{0, 1, i}, call{1, 2, int64(size) + i})
	}
	return calls
}

func TestMatchesPastTheLimitAreRetractedUntilTheyFit(t *testing.T) {
	r := newRig(t, 3, [][2]int{{0, 1}, {1, 2}}, 1000, topology.MatchLimits{Steps: 1 << 40, Matches: 100}, true)
	want := func(count int64, refused bool) {
		t.Helper()
		if r.counts[0] != count || r.Refused() != refused {
			t.Fatalf("got %d matches and refused = %t, want %d and %t", r.counts[0], r.Refused(), count, refused)
		}
	}
	r.update(fan(10), nil)
	want(100, false)
	// A second copy of an edge makes no other row.
	r.update([]call{{0, 1, 0}}, nil)
	want(110, false)
	oneMore := []call{{1, 2, 50}}
	r.update(oneMore, nil)
	want(0, true)
	r.update(nil, oneMore)
	want(110, false)
}

func TestAChangeTakesStepsByItsOwnMatches(t *testing.T) {
	r := newRig(t, 6, [][2]int{{0, 1}, {1, 2}}, 1000, ampleLimits, true)
	// These are also more matches than a search holds back.
	r.update(fan(1100), nil)
	r.limits.Steps = 200
	r.update([]call{{3, 4, 1}, {4, 5, 2}}, nil)
	if want := map[uint32]int64{0: 1100 * 1100, 3: 1}; !maps.Equal(r.counts, want) {
		t.Fatalf("beside the hub: got %v, want %v", r.counts, want)
	}
	r.update([]call{{3, 1, 1}}, nil)
	if len(r.counts) > 0 || !r.Refused() {
		t.Fatalf("at the hub, with too few steps: got %v", r.counts)
	}
}
