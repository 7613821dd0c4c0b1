package topology

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// trial is one run of a measure. It digests the result, with values of links in an order of their own.
type trial struct {
	*Graph
	links   []Link
	weights []float64
	digest  maphash.Hash
}

func record[T comparable](r *trial, values ...T) {
	for _, value := range values {
		if value == value { //nolint:gocritic // NaN has no fixed hash.
			maphash.WriteComparable(&r.digest, value)
		}
	}
}

func recordByLink[T comparable](r *trial, values []T) {
	type pair struct {
		link  Link
		value T
	}
	var sum uint64
	for i, value := range values {
		sum += maphash.Comparable(r.digest.Seed(), pair{r.links[i], value})
	}
	record(r, sum)
}

func (r *trial) everyNth(n int) []bool {
	marks := make([]bool, r.nodes)
	for node := 0; node < r.nodes; node += n {
		marks[node] = true
	}
	return marks
}

type measure struct {
	name string
	// fromAll says that the measure searches from many nodes, so it needs a smaller graph.
	fromAll, weighs bool
	run             func(ctx context.Context, r *trial) error
}

func perNode[T comparable](run func(ctx context.Context, r *trial) ([]T, error)) func(context.Context, *trial) error {
	return func(ctx context.Context, r *trial) error {
		values, err := run(ctx, r)
		record(r, values...)
		return err
	}
}

var measures = []measure{
	{
		"StrongComponents",
		false,
		false,
		perNode(func(ctx context.Context, r *trial) ([]uint32, error) { return r.StrongComponents(ctx) }),
	},
	{
		"LabelPropagation",
		false,
		false,
		perNode(func(ctx context.Context, r *trial) ([]uint32, error) { return r.LabelPropagation(ctx, 3) }),
	},
	{"Triangles", false, false, perNode(func(ctx context.Context, r *trial) ([]int64, error) { return r.Triangles(ctx) })},
	{
		"Clustering",
		false,
		false,
		perNode(func(ctx context.Context, r *trial) ([]float64, error) { return r.Clustering(ctx) }),
	},
	{
		"CoreNumbers",
		false,
		false,
		perNode(func(ctx context.Context, r *trial) ([]int32, error) { return r.CoreNumbers(ctx) }),
	},
	{"Hops", false, false, perNode(func(ctx context.Context, r *trial) ([]int32, error) { return r.Hops(ctx, 0) })},
	{
		"Distances",
		false,
		true,
		perNode(func(ctx context.Context, r *trial) ([]float64, error) { return r.Distances(ctx, 0, r.weights) }),
	},
	{
		"Closeness",
		true,
		true,
		perNode(func(ctx context.Context, r *trial) ([]float64, error) { return r.Closeness(ctx, r.weights) }),
	},
	{"Eigenvector", false, true, perNode(func(ctx context.Context, r *trial) ([]float64, error) {
		values, _, err := r.Eigenvector(ctx, r.weights, 5)
		return values, err
	})},
	{"CountHops", true, false, perNode(func(ctx context.Context, r *trial) ([]HopCount, error) {
		return r.CountHops(ctx, r.OutDegrees(), r.InDegrees())
	})},
	{"Louvain", false, true, perNode(func(ctx context.Context, r *trial) ([]uint32, error) {
		communities, err := r.Louvain(ctx, r.weights)
		if err == nil {
			record(r, must.Value(r.Modularity(communities, r.weights)))
		}
		return communities, err
	})},
	{"SharedNeighbours", false, false, func(ctx context.Context, r *trial) error {
		shared, err := r.SharedNeighbours(ctx)
		recordByLink(r, shared)
		return err
	}},
	{"Betweenness", true, true, perNode(func(ctx context.Context, r *trial) ([]float64, error) {
		result, err := r.Betweenness(ctx, r.weights, 0.2)
		recordByLink(r, result.Links)
		return result.Nodes, err
	})},
	{"PairHops", true, false, func(ctx context.Context, r *trial) error {
		return r.PairHops(ctx, nil, r.everyNth(5), func(source uint32, targets []uint32, hops []int32) error {
			record(r, source)
			record(r, targets...)
			record(r, hops...)
			return nil
		})
	}},
	{"ShortestPaths", true, true, func(ctx context.Context, r *trial) error {
		return r.ShortestPaths(ctx, r.everyNth(10), r.weights, func(tree *PathTree) error {
			record(r, tree.Distances...)
			for _, node := range tree.Reached {
				record(r, node, tree.Predecessors[node])
			}
			return nil
		})
	}},
}

func TestMeasuresIgnoreLinkOrderAndWorkers(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	random, seed, want := rand.New(rand.NewPCG(8, 8)), maphash.MakeSeed(), map[string]uint64{}
	// The larger graph is enough for Louvain to move nodes in batches, even with half its links left out.
	for nodes, links := range map[int][]Link{400: randomLinks(random, 400, 2000, 2), 20_000: randomLinks(random, 20_000, 280_000, 2)} {
		weights := randomWeights(random, len(links))
		for workers := 1; workers <= 3; workers++ {
			runtime.GOMAXPROCS(workers)
			random.Shuffle(len(links), func(i, j int) {
				links[i], links[j] = links[j], links[i]
				weights[i], weights[j] = weights[j], weights[i]
			})
			g := New(nodes, links)
			for _, m := range measures {
				for _, weights := range [][]float64{nil, weights} {
					if m.fromAll != (nodes == 400) || weights != nil && !m.weighs {
						continue
					}
					r := &trial{Graph: g, links: links, weights: weights}
					r.digest.SetSeed(seed)
					name, got := fmt.Sprintf(
						"%s, weighted %t",
						m.name,
						weights != nil,
					), must.Value(
						r,
						m.run(t.Context(), r),
					).digest.Sum64()
					if workers == 1 {
						want[name] = got
					} else if got != want[name] {
						t.Errorf("%s: %d workers give another result than one", name, workers)
					}
				}
			}
		}
	}
}

// fuse is a context that ends after it has been asked some number of times.
type fuse struct {
	context.Context
	left atomic.Int64
}

func (f *fuse) Err() error {
	if f.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestMeasuresStopWheneverTheirContextEnds(t *testing.T) {
	defer goleak.VerifyNone(t)
	random := rand.New(rand.NewPCG(9, 9))
	for _, m := range measures {
		nodes := 8000
		if m.fromAll {
			nodes = 200
		}
		links := randomLinks(random, nodes, 8*nodes, 2)
		r := &trial{Graph: New(nodes, links), links: links}
		for _, r.weights = range [][]float64{nil, randomWeights(random, len(links))} {
			for asks := int64(0); ; asks = 3*asks + 1 {
				ctx := &fuse{Context: t.Context()}
				ctx.left.Store(asks)
				err := m.run(ctx, r)
				if err == nil && ctx.left.Load() >= 0 && asks > 1 {
					break
				}
				if !errors.Is(err, context.Canceled) {
					t.Fatalf("%s gives %v when its context ends at look %d", m.name, err, asks+1)
				}
			}
		}
	}
}

func TestAVisitorsErrorEndsTheSearch(t *testing.T) {
	defer goleak.VerifyNone(t)
	g, enough, visits := New(1000, pathLinks(1000)), errors.New("enough"), 0
	visit := func() error {
		visits++
		return enough
	}
	for _, err := range []error{
		g.PairHops(t.Context(), nil, nil, func(uint32, []uint32, []int32) error { return visit() }),
		g.ShortestPaths(t.Context(), nil, nil, func(*PathTree) error { return visit() }),
	} {
		if !errors.Is(err, enough) || visits != 2 {
			t.Errorf("got %v after %d visits", err, visits)
		}
	}
}

func TestMeasuresRefuseWrongArguments(t *testing.T) {
	ctx, g := t.Context(), New(3, pathLinks(3))
	refused := func(want string, err error) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	for _, m := range slices.DeleteFunc(slices.Clone(measures), func(m measure) bool { return !m.weighs }) {
		refused("1 weights were given for 2 links", m.run(ctx, &trial{Graph: g, weights: []float64{1}}))
	}
	refused("no node 3", errorOf(g.Hops(ctx, 3)))
	refused("no node 3", errorOf(g.Distances(ctx, 3, nil)))
	refused("-1 iterations", errorOf(g.LabelPropagation(ctx, -1)))
	refused("an error of NaN", errorOf(g.Betweenness(ctx, nil, math.NaN())))
	refused("an error of 1", errorOf(g.Betweenness(ctx, nil, 1)))
	refused("1 communities", errorOf(g.Modularity([]uint32{0}, nil)))
	refused("node 2 is in community 3", errorOf(g.Modularity([]uint32{0, 0, 3}, nil)))
	refused("1 entries", errorOf(g.CountHops(ctx, nil, []int32{0})))
	refused("0 entries", g.PairHops(ctx, []bool{}, nil, nil))
	refused("0 entries", g.ShortestPaths(ctx, []bool{}, nil, nil))
	_, _, err := g.Eigenvector(ctx, nil, 0)
	refused("0 iterations", err)
}

func errorOf[T any](_ T, err error) error { return err }
