package adjacency

import "math/bits"

// list is one node's neighbours: a hash table with linear probing, whose length is a power of two.
// A slot holds a neighbour's number above its [Ways], and 0 if it is free.
type list struct {
	slots []uint32
	// out and in count the neighbours by direction, and count counts each once.
	count, out, in uint32
}

const (
	waysBits   = 2
	waysMask   = 1<<waysBits - 1
	leastSlots = 4
)

func (l *list) home(neighbour uint32) int {
	const goldenRatio = 0x9e3779b1
	high, _ := bits.Mul32(neighbour*goldenRatio, uint32(len(l.slots)))
	return int(high)
}

// find returns a neighbour's slot, or the free one where it belongs. The list must have slots.
func (l *list) find(neighbour uint32) int {
	mask := len(l.slots) - 1
	at := l.home(neighbour)
	for l.slots[at] != 0 && l.slots[at]>>waysBits != neighbour {
		at = (at + 1) & mask
	}
	return at
}

func (l *list) ways(neighbour uint32) Ways {
	if l.count == 0 {
		return 0
	}
	return Ways(l.slots[l.find(neighbour)] & waysMask)
}

// fitting returns the number of slots that the list should have for so many neighbours.
// The gap between growing and shrinking keeps a list from doing both in turn.
func (l *list) fitting(count uint32) int {
	slots := len(l.slots)
	switch {
	case count == 0:
		return 0
	case 4*int(count) > 3*slots:
		return max(2*slots, leastSlots)
	case 5*int(count) < slots && slots > leastSlots:
		return slots / 2
	}
	return slots
}

// resize moves the entries to a table of another length. Each slot has stride weights, which move along.
func (l *list) resize(slots int, weights []float64, stride int) []float64 {
	old := l.slots
	if slots == 0 {
		l.slots = nil
		return nil
	}
	l.slots = make([]uint32, slots)
	moved := make([]float64, slots*stride)
	for from, slot := range old {
		if slot != 0 {
			to := l.find(slot >> waysBits)
			l.slots[to] = slot
			copy(moved[to*stride:][:stride], weights[from*stride:])
		}
	}
	return moved
}

// free empties a slot, and moves back the later entries that it would cut off from their homes.
func (l *list) free(hole int, weights []float64, stride int) {
	mask := len(l.slots) - 1
	for at := (hole + 1) & mask; l.slots[at] != 0; at = (at + 1) & mask {
		home := l.home(l.slots[at] >> waysBits)
		if (at-home)&mask >= (at-hole)&mask {
			l.slots[hole] = l.slots[at]
			copy(weights[hole*stride:][:stride], weights[at*stride:])
			hole = at
		}
	}
	l.slots[hole] = 0
}
