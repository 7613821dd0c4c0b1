package topology

import (
	"math"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestHopsAndDistancesAgreeWithFloydWarshall(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		hops, distances := s.hopTable(), s.lengths(s.weight)
		for from := range s.nodes {
			wantHops := slices.Repeat([]int32{Unreachable}, s.nodes)
			for to := range s.nodes {
				if !math.IsInf(hops[from][to], 1) {
					wantHops[to] = int32(hops[from][to])
				}
				if math.IsInf(distances[from][to], 1) {
					distances[from][to] = math.NaN()
				}
			}
			equal(t, "hops", must.Value(s.Hops(t.Context(), uint32(from))), wantHops)
			near(t, "distances", must.Value(s.Distances(t.Context(), uint32(from), s.weights)), distances[from])
		}
	})
}

func TestPairHopsListsEachConnectedPairInOrder(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		table := s.hopTable()
		for range 6 {
			sources, targets := s.marks(), s.marks()
			var got, want [][3]int
			for from := range s.nodes {
				for to, hops := range table[from] {
					if from != to && !math.IsInf(hops, 1) && (sources == nil || sources[from]) && (targets == nil || targets[to]) {
						want = append(want, [3]int{from, to, int(hops)})
					}
				}
			}
			err := s.PairHops(t.Context(), sources, targets, func(source uint32, targets []uint32, hops []int32) error {
				for i, target := range targets {
					got = append(got, [3]int{int(source), int(target), int(hops[i])})
				}
				return nil
			})
			equal(t, "pairs", must.Value(got, err), want)
		}
	})
}

func TestCountHopsAgreesWithCountingPairs(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		table := s.hopTable()
		draw := func() (given, meant []int32) {
			meant = make([]int32, s.nodes)
			kinds := []int32{0, 2, 5, 200}[s.random.IntN(4)]
			if kinds == 0 {
				return nil, meant
			}
			for node := range meant {
				meant[node] = 1_000_000*s.random.Int32N(kinds) - 1
			}
			return meant, meant
		}
		for range 4 {
			givenSources, sources := draw()
			givenTargets, targets := draw()
			pairs := map[[3]int32]int64{}
			for from := range s.nodes {
				for to, hops := range table[from] {
					if from != to && !math.IsInf(hops, 1) && sources[from] >= 0 && targets[to] >= 0 {
						pairs[[3]int32{sources[from], targets[to], int32(hops)}]++
					}
				}
			}
			var want []HopCount
			for key, count := range pairs {
				want = append(want, HopCount{key[0], key[1], key[2], count})
			}
			slices.SortFunc(want, func(a, b HopCount) int {
				return slices.Compare([]int32{a.SourceClass, a.TargetClass, a.Hops}, []int32{b.SourceClass, b.TargetClass, b.Hops})
			})
			equal(t, "counts", must.Value(s.CountHops(t.Context(), givenSources, givenTargets)), want)
		}
	})
}

func TestPathLengthsCoverConnectedPairs(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		var most, sum, pairs float64
		for _, hops := range slices.Concat(s.hopTable()...) {
			if hops > 0 && !math.IsInf(hops, 1) {
				most, sum, pairs = max(most, hops), sum+hops, pairs+1
			}
		}
		diameter, mean, err := s.PathLengths(t.Context())
		near(t, "diameter and mean", must.Value([]float64{float64(diameter), mean}, err), []float64{most, sum / pairs})
	})
}

func TestShortestPathsPreferFewHopsThenSmallPredecessors(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		// A hop costs less than any difference in weight, so one number holds both.
		const unit = 1024
		cost := func(link int) float64 { return unit*s.weight(link) + 1 }
		table, sources := s.lengths(cost), s.marks()
		var visited []uint32
		err := s.ShortestPaths(t.Context(), sources, s.weights, func(tree *PathTree) error {
			visited = append(visited, tree.Source)
			costs, before := table[tree.Source], slices.Repeat([]uint32{noNode}, s.nodes)
			for i, link := range s.links {
				if cost(i) > 0 && costs[link.From]+cost(i) == costs[link.To] {
					before[link.To] = min(before[link.To], link.From)
				}
			}
			var reached []uint32
			for node, total := range costs {
				distance, hops, path := math.NaN(), float64(Unreachable), []uint32{}
				if !math.IsInf(total, 1) {
					distance, hops = math.Floor(total/unit), math.Mod(total, unit)
					for at := uint32(node); at != noNode; at = before[at] {
						path = append(path, at)
					}
				}
				if hops > 0 {
					reached = append(reached, uint32(node))
				}
				path = append(path, 7)
				slices.Reverse(path)
				near(t, "distance and hops", []float64{tree.Distances[node], float64(tree.Hops[node])}, []float64{distance, hops})
				equal(t, "path", tree.AppendPath([]uint32{7}, uint32(node)), path)
			}
			equal(t, "reached", tree.Reached, reached)
			return nil
		})
		want := slices.DeleteFunc(everyNode(s.nodes), func(node uint32) bool { return sources != nil && !sources[node] })
		equal(t, "sources", must.Value(visited, err), want)
	})
}

func TestAnInfiniteDistanceIsStillAPath(t *testing.T) {
	got := must.Value(New(5, pathLinks(4)).Distances(t.Context(), 0, []float64{math.Copysign(0, -1), math.Inf(1), 1}))
	near(t, "distances", got, []float64{0, 0, math.Inf(1), math.Inf(1), math.NaN()})
}

func TestPairHopsNarrowsItsWavesForManyTargets(t *testing.T) {
	const nodes = 2 * maxHeldPairs / waveWidth
	// Paths of 100 nodes each keep the pairs few.
	g := New(nodes, slices.DeleteFunc(pathLinks(nodes), func(link Link) bool { return link.To%100 == 0 }))
	sources, next := make([]bool, nodes), uint32(0)
	for node := 0; node < 70_000; node += 1000 {
		sources[node] = true
	}
	err := g.PairHops(t.Context(), sources, nil, func(source uint32, targets []uint32, hops []int32) error {
		if source != next || len(targets) != 99 || targets[98] != source+99 || hops[98] != 99 {
			t.Errorf("source %d, in place of %d, reaches %v in %v hops", source, next, targets, hops)
		}
		next += 1000
		return nil
	})
	equal(t, "the source after the last", must.Value([]uint32{next}, err), []uint32{70_000})
}
