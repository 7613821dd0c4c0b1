package intern

import (
	"iter"
	"math/bits"
	"sync/atomic"
)

// set is a bitmap of numbers, which grows as needed.
type set []uint64

func (s set) has(number uint32) bool { return s.word(int(number/64))>>(number%64)&1 != 0 }

func (s set) word(i int) uint64 {
	if i >= len(s) {
		return 0
	}
	return s[i]
}

func (s *set) add(number uint32) {
	missing := int(number/64) + 1 - len(*s)
	if missing > 0 {
		*s = append(*s, make([]uint64, missing)...)
	}
	(*s)[number/64] |= 1 << (number % 64)
}

func (s set) remove(number uint32) { s[number/64] &^= 1 << (number % 64) }

func (s set) all() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(uint32(64*i + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// Marks are the numbers that a sweep has found in use. They are safe for concurrent use.
type Marks[S ~uint32] struct {
	words []atomic.Uint64
	// limit is that of the table when the sweep began. Later numbers are not swept.
	limit uint32
}

// Add marks a number. It need not be one of the table's.
func (m *Marks[S]) Add(number S) {
	if !m.has(uint32(number)) {
		m.words[number/64].Or(1 << (number % 64))
	}
}

// AddAll marks numbers.
func (m *Marks[S]) AddAll(numbers []S) {
	for _, number := range numbers {
		m.Add(number)
	}
}

func (m *Marks[S]) has(number uint32) bool {
	return number >= m.limit || m.words[number/64].Load()>>(number%64)&1 != 0
}
