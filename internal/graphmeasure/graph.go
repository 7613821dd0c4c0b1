package graphmeasure

import (
	"math"
	"slices"

	"github.com/graphcube/graphcube/topology"
)

// Graph is what the measures of one step share.
type Graph struct {
	Built *topology.Graph
	Nodes int
	Links []topology.Link
	// Undirected is set where each link is there in both directions, and stands for one.
	Undirected bool
	// Find returns the node that rows show as a text.
	Find func(text string) (node uint32, found bool)

	// The measures set these, for warnings.
	NotConverged, HasStart, LacksStart bool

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

// Lengths gives weights that are to be added up along paths, and what a weight of 1 has become.
// Decimals are scaled to whole numbers, since in floating point 0.1 + 0.7 is a shorter way than 0.8.
func Lengths(weights []float64) (lengths []float64, unit float64) {
	const mostExact = 1e15
	unit = 1
	longest := 1.0
	for _, weight := range weights {
		if !(weight > 0) {
			continue
		}
		longest = max(longest, weight)
		for longest*unit <= mostExact && math.Round(weight*unit)/unit != weight {
			unit *= 10
		}
		if longest*unit > mostExact {
			return weights, 1
		}
	}
	if unit == 1 {
		return weights, 1
	}
	lengths = slices.Clone(weights)
	for i, weight := range weights {
		// A small negative weight must not round to 0, which would bring its link back.
		if weight > 0 {
			lengths[i] = math.Round(weight * unit)
		}
	}
	return lengths, unit
}
