package topology

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func rank(tb testing.TB, g *Graph, options PageRankOptions) []float64 {
	tb.Helper()
	ranks := must.Get(g.PageRank(tb.Context(), options))(tb)
	return ranks
}

func randomWeights(random *rand.Rand, count int) []float64 {
	weights := make([]float64, count)
	for i := range weights {
		weights[i] = []float64{0, -1, math.NaN(), 1, random.Float64(), 1000 * random.Float64()}[random.IntN(6)]
	}
	return weights
}

// plainStep is one iteration, straight from the definition.
func plainStep(ranks []float64, links []Link, options PageRankOptions) []float64 {
	weight := func(i int) float64 {
		if options.Weights == nil {
			return 1
		}
		return options.Weights[i]
	}
	totals := make([]float64, len(ranks))
	for i, link := range links {
		if weight(i) > 0 {
			totals[link.From] += weight(i)
		}
	}
	spread := 1 - options.Damping
	for node, total := range totals {
		if total == 0 {
			spread += options.Damping * ranks[node]
		}
	}
	next := slices.Repeat([]float64{spread / float64(len(ranks))}, len(ranks))
	for i, link := range links {
		if weight(i) > 0 {
			next[link.To] += options.Damping * ranks[link.From] * weight(i) / totals[link.From]
		}
	}
	return next
}

// solveRanks finds the fixed point of plainStep by linear algebra, with no iteration.
func solveRanks(t *testing.T, nodes int, links []Link, options PageRankOptions) []float64 {
	t.Helper()
	constant := plainStep(make([]float64, nodes), links, options)
	system := mat.NewDense(nodes, nodes, nil)
	for column := range nodes {
		unit := make([]float64, nodes)
		unit[column] = 1
		for row, value := range plainStep(unit, links, options) {
			system.Set(row, column, unit[row]-(value-constant[row]))
		}
	}
	var solution mat.VecDense
	must.Do(t, solution.SolveVec(system, mat.NewVecDense(nodes, constant)))
	return solution.RawVector().Data
}

func worstError(got, want []float64) (worst float64) {
	for i := range want {
		if got[i] != want[i] {
			worst = max(worst, math.Abs(got[i]-want[i])/want[i])
		}
	}
	if math.IsNaN(worst) || len(got) != len(want) {
		return math.Inf(1)
	}
	return worst
}

func randomOptions(seed uint64, links []Link) PageRankOptions {
	random := rand.New(rand.NewPCG(seed, 2))
	options := PageRankOptions{Damping: []float64{0, 0.3, 0.85, 0.85, 0.99, 0.999}[random.IntN(6)]}
	if random.IntN(2) == 0 {
		options.Weights = randomWeights(random, len(links))
	}
	return options
}

func TestPageRankIterationsFollowTheDefinition(t *testing.T) {
	eachRandomGraph(func(seed uint64, nodes int, links []Link) {
		options := randomOptions(seed, links)
		options.Iterations = 1 + int(seed%7)
		want := slices.Repeat([]float64{1 / float64(nodes)}, nodes)
		for range options.Iterations {
			want = plainStep(want, links, options)
		}
		if worst := worstError(rank(t, New(nodes, links), options), want); worst > 1e-10 {
			t.Fatalf("seed %d: relative error %g", seed, worst)
		}
	})
}

func TestPageRankConvergesToTheExactSolution(t *testing.T) {
	eachRandomGraph(func(seed uint64, nodes int, links []Link) {
		if nodes == 0 || nodes > 100 {
			return
		}
		options := randomOptions(seed, links)
		if worst := worstError(rank(t, New(nodes, links), options), solveRanks(t, nodes, links, options)); worst > 1e-9 {
			t.Fatalf("seed %d: relative error %g at damping %v", seed, worst, options.Damping)
		}
	})
}

func TestPageRankConvergesOnSlowGraphs(t *testing.T) {
	const nodes = 300
	var chainIntoCycle, star []Link
	for node := range uint32(nodes - 1) {
		chainIntoCycle = append(chainIntoCycle, Link{node + 1, node})
		star = append(star, Link{0, node + 1}, Link{node + 1, 0})
	}
	for name, links := range map[string][]Link{"chain": append(chainIntoCycle, Link{0, 1}), "star": star} {
		for _, damping := range []float64{0.85, 0.99} {
			options := PageRankOptions{Damping: damping}
			if worst := worstError(rank(t, New(nodes, links), options), solveRanks(t, nodes, links, options)); worst > 1e-9 {
				t.Errorf("%s at damping %v: relative error %g", name, damping, worst)
			}
		}
	}
}

func TestPageRankTakesExtremeWeights(t *testing.T) {
	g := New(3, []Link{{0, 1}, {0, 2}, {1, 2}, {2, 0}})
	want := rank(t, g, PageRankOptions{Damping: 0.85})
	for _, weight := range []float64{math.MaxFloat64, math.Inf(1), math.SmallestNonzeroFloat64} {
		got := rank(t, g, PageRankOptions{Damping: 0.85, Weights: slices.Repeat([]float64{weight}, 4)})
		if !slices.Equal(got, want) {
			t.Errorf("equal weights of %g give %v, want %v", weight, got, want)
		}
	}
}

func TestPageRankRefusesWrongOptions(t *testing.T) {
	g := New(2, []Link{{0, 1}})
	for want, options := range map[string]PageRankOptions{
		"1.5 is not between":  {Damping: 1.5},
		"-0.1 is not between": {Damping: -0.1},
		"NaN is not between":  {Damping: math.NaN()},
		"may not converge":    {Damping: 1},
		"-1 iterations":       {Iterations: -1},
		"2 weights":           {Weights: []float64{1, 2}},
	} {
		if _, err := g.PageRank(t.Context(), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if got := rank(t, g, PageRankOptions{Damping: 1, Iterations: 1}); !slices.Equal(got, []float64{0.25, 0.75}) {
		t.Errorf("one undamped step gives %v", got)
	}
}

func TestPageRankStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	_, err := New(2, []Link{{0, 1}}).PageRank(ctx, PageRankOptions{Damping: 0.85, Iterations: math.MaxInt})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
}
