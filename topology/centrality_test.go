package topology

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// plainBetweenness counts the shortest paths of each pair, then those that pass each node and link.
func plainBetweenness(s sample) (nodes, links []float64) {
	length := func(link int) float64 { return cmp.Or(s.weight(link), 1.0/1024) }
	table, paths := s.lengths(length), square(s.nodes, 0.0)
	nodes, links = make([]float64, s.nodes), make([]float64, len(s.links))
	for from, distances := range table {
		paths[from][from] = 1
		var tight []Link
		for i, link := range s.links {
			if length(i) > 0 && distances[link.From]+length(i) == distances[link.To] {
				tight = append(tight, link)
			}
		}
		slices.SortFunc(tight, func(a, b Link) int { return cmp.Compare(distances[a.To], distances[b.To]) })
		for _, link := range tight {
			paths[from][link.To] += paths[from][link.From]
		}
	}
	for from := range table {
		for to, count := range paths[from] {
			if from == to || count == 0 {
				continue
			}
			for via := range nodes {
				if via != from && via != to && table[from][via]+table[via][to] == table[from][to] {
					nodes[via] += paths[from][via] * paths[via][to] / count
				}
			}
			for i, link := range s.links {
				if length(i) > 0 && table[from][link.From]+length(i)+table[link.To][to] == table[from][to] {
					links[i] += paths[from][link.From] * paths[link.To][to] / count
				}
			}
		}
	}
	return nodes, links
}

func TestBetweennessFollowsTheDefinition(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		nodes, links := plainBetweenness(s)
		// So small an error needs more sources than there are nodes.
		for _, epsilon := range []float64{0, 0.1} {
			got := must.Value(s.Betweenness(t.Context(), s.weights, epsilon))
			near(t, "nodes", got.Nodes, nodes)
			near(t, "links", got.Links, links)
			equal(t, "sources", []int{got.Sources}, []int{s.nodes})
		}
	})
}

func TestSampledBetweennessKeepsItsStatedError(t *testing.T) {
	const nodes, epsilon = 1500, 0.1
	// The nodes of a path have values of up to 0.5, so a wrong scale or a lopsided sample shows.
	for _, links := range [][]Link{bothWays(pathLinks(nodes)), randomLinks(rand.New(rand.NewPCG(1, 4)), nodes, 3*nodes, 4)} {
		g := New(nodes, links)
		exact, sampled := must.Value(g.Betweenness(t.Context(), nil, 0)), must.Value(g.Betweenness(t.Context(), nil, epsilon))
		// This is (1500/1499)² ln(2 · 1500 / 0.05) / (2 · 0.1²), rounded up.
		if sampled.Sources != 551 {
			t.Errorf("%d sources were drawn", sampled.Sources)
		}
		for _, values := range [][2][]float64{{exact.Nodes, sampled.Nodes}, {exact.Links, sampled.Links}} {
			if worst := floats.Distance(
				values[0],
				values[1],
				math.Inf(1),
			) / ((nodes - 1) * (nodes - 2)); worst > epsilon ||
				worst == 0 {
				t.Errorf("the worst error is %v", worst)
			}
		}
	}
}

func TestBetweennessRefusesUncountablePaths(t *testing.T) {
	const diamonds = 1030
	var links []Link
	for top := uint32(0); top < 3*diamonds; top += 3 {
		links = append(links, Link{top, top + 1}, Link{top, top + 2}, Link{top + 1, top + 3}, Link{top + 2, top + 3})
	}
	if _, err := New(3*diamonds+1, links).Betweenness(t.Context(), nil, 0); !errors.Is(err, errTooManyPaths) {
		t.Fatalf("got %v", err)
	}
}

func TestClosenessFollowsTheDefinition(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		want := make([]float64, s.nodes)
		for node, distances := range s.lengths(s.weight) {
			distances = slices.DeleteFunc(distances, func(distance float64) bool { return math.IsInf(distance, 1) })
			if reached, sum := float64(len(distances)-1), floats.Sum(distances); sum > 0 {
				want[node] = reached * reached / sum / float64(s.nodes-1)
			}
		}
		near(t, "closeness", must.Value(s.Closeness(t.Context(), s.weights)), want)
	})
}

func TestEigenvectorAgreesWithGonum(t *testing.T) {
	compared := 0
	eachSample(t, func(t *testing.T, s sample) {
		got, converged, err := s.Eigenvector(t.Context(), s.weights, 2000)
		if must.Value(s.nodes, err) == 0 {
			return
		}
		near(t, "length", []float64{floats.Norm(got, 2)}, []float64{1})
		matrix := mat.NewDense(s.nodes, s.nodes, nil)
		for i, link := range s.links {
			if s.weight(i) > 0 {
				matrix.Set(int(link.To), int(link.From), s.weight(i))
			}
		}
		var eigen mat.Eigen
		if !eigen.Factorize(matrix, mat.EigenRight) {
			t.Fatal("gonum found no eigenvectors")
		}
		values, order := make([]float64, s.nodes), make([]int, s.nodes)
		for i, value := range eigen.Values(nil) {
			values[i] = -real(value)
		}
		// Without a gap below the greatest eigenvalue there is no one answer.
		if floats.Argsort(values, order); s.nodes < 2 || values[1]-values[0] < 0.2 {
			return
		}
		var vectors mat.CDense
		eigen.VectorsTo(&vectors)
		want := make([]float64, s.nodes)
		for node := range want {
			want[node] = math.Abs(real(vectors.At(node, order[0])))
		}
		near(t, "values", got, want)
		equal(t, "converged", []bool{converged}, []bool{true})
		compared++
	})
	if compared < 50 {
		t.Errorf("only %d graphs were compared", compared)
	}
}

func TestEigenvectorReportsRunningOutOfIterations(t *testing.T) {
	got, converged, err := New(2, pathLinks(2)).Eigenvector(t.Context(), nil, 3)
	near(t, "values", must.Value(got, err), []float64{1 / math.Sqrt(17), 4 / math.Sqrt(17)})
	if converged {
		t.Error("three steps are said to converge")
	}
}
