package workload

import (
	"math/bits"
	"math/rand/v2"
)

// dice gives the random numbers of one record. They follow from the seed and the record's
// number alone, so records can be made in any order and on any number of goroutines.
// Unlike a rand.Rand it stays on the stack.
type dice struct{ source rand.PCG }

const (
	phoneStream = iota
	callStream
)

func newDice(seed, stream uint64, record int64) dice {
	var d dice
	d.source.Seed(seed, stream)
	// Neighbouring seeds start out alike, so each record's is scrambled first.
	d.source.Seed(d.source.Uint64(), uint64(record))
	d.source.Seed(d.source.Uint64(), d.source.Uint64())
	return d
}

func (d *dice) below(n int) int {
	scaled, _ := bits.Mul64(d.source.Uint64(), uint64(n))
	return int(scaled)
}

func (d *dice) fraction() float64 { return float64(d.source.Uint64()>>11) / (1 << 53) }

// weighted draws an index in proportion to its weight, in constant time, by Walker's alias method.
type weighted []aliasSlot

type aliasSlot struct {
	keep  float64
	alias int
}

func newWeighted(weights []float64) weighted {
	var total float64
	for _, weight := range weights {
		total += weight
	}
	table := make(weighted, len(weights))
	var under, over []int
	file := func(i int) {
		if table[i].keep < 1 {
			under = append(under, i)
		} else {
			over = append(over, i)
		}
	}
	for i, weight := range weights {
		table[i] = aliasSlot{weight * float64(len(weights)) / total, i}
		file(i)
	}
	for len(under) > 0 && len(over) > 0 {
		light, heavy := under[len(under)-1], over[len(over)-1]
		under, over = under[:len(under)-1], over[:len(over)-1]
		table[light].alias = heavy
		table[heavy].keep -= 1 - table[light].keep
		file(heavy)
	}
	return table
}

func (w weighted) draw(d *dice) int {
	i := d.below(len(w))
	if d.fraction() < w[i].keep {
		return i
	}
	return w[i].alias
}
