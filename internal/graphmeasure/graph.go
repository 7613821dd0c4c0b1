package graphmeasure

import (
	"math"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/topology"
)

// Graph is what the measures of one step share.
type Graph struct {
	Built *topology.Graph
	// Size counts the links.
	Nodes, Size int
	Links       []topology.Link
	// Undirected is set where each link is there in both directions, and stands for one.
	Undirected bool

	// A measure sets NotConverged, for a warning.
	NotConverged bool

	// paths is nil until a measure has searched all of them.
	paths *pathLengths
}

// Values holds numbers, where NaN is null, or else nodes.
type Values struct {
	Numbers []float64
	Nodes   []uint32
}

func numbers[T int32 | int64 | float64](values []T, err error) (Values, error) {
	converted := make([]float64, len(values))
	for i, value := range values {
		converted[i] = float64(value)
	}
	return Values{Numbers: converted}, err
}

func nodes(values []uint32, err error) (Values, error) { return Values{Nodes: values}, err }

func single(value float64, err error) (Values, error) { return Values{Numbers: []float64{value}}, err }

// perUnorderedPair halves what was counted once from each end.
func (g *Graph) perUnorderedPair(values ...float64) []float64 {
	if g.Undirected {
		for i := range values {
			values[i] /= 2
		}
	}
	return values
}

// Exact returns a value as the shortest decimal that stands for it.
func Exact(value float64) graphoid.Number {
	if value == math.Trunc(value) && math.Abs(value) < 1<<53 {
		return graphoid.Int(int64(value))
	}
	return graphoid.FromFloat(value)
}

// Len counts the values.
func (v Values) Len() int { return max(len(v.Numbers), len(v.Nodes)) }

// At returns a number, or that of a node.
func (v Values) At(i int) float64 {
	if v.Nodes != nil {
		return float64(v.Nodes[i])
	}
	return v.Numbers[i]
}
