package graphmeasure

import (
	"math"
	"slices"
)

// Lengths are exact while they have no more digits than this.
const (
	exactDigits = 15
	mostExact   = 1e15
)

// Lengths gives weights that are to be added up along paths, and what a weight of 1 has become.
// Decimals are scaled to whole numbers, since in floating point 0.1 + 0.7 is a shorter way than 0.8.
func Lengths(weights []float64) (lengths []float64, unit float64) {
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
		lengths[i] = lengthOf(weight, unit)
	}
	return lengths, unit
}

func lengthOf(weight, unit float64) float64 {
	// A small negative weight must not round to 0, which would bring its link back.
	if unit == 1 || !(weight > 0) {
		return weight
	}
	return math.Round(weight * unit)
}

// unitTally gives the unit of [Lengths] for weights that come and go.
type unitTally struct {
	// needed counts the weights by their digits after the point, and allowed by those that they have space for.
	needed, allowed [exactDigits + 2]int
}

func (t *unitTally) add(weight float64, copies int) {
	if weight <= 0 {
		return
	}
	needed, allowed := len(t.needed)-1, 0
	for digits := 0; max(weight, 1)*math.Pow10(digits) <= mostExact; digits++ {
		allowed = digits
		unit := math.Pow10(digits)
		if digits < needed && math.Round(weight*unit)/unit == weight {
			needed = digits
		}
	}
	t.needed[needed] += copies
	t.allowed[allowed] += copies
}

func (t *unitTally) unit() float64 {
	needed := len(t.needed) - 1
	for needed > 0 && t.needed[needed] == 0 {
		needed--
	}
	if slices.ContainsFunc(t.allowed[:needed], func(count int) bool { return count > 0 }) {
		return 1
	}
	return math.Pow10(needed)
}
