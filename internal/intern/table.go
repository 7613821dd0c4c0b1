package intern

import (
	"hash/maphash"
	"sync"
	"sync/atomic"
)

// Table holds texts and their numbers. It is safe for concurrent use, through a [Handle].
type Table[S ~uint32] struct {
	seed  maphash.Seed
	texts texts
	// limit is one more than the greatest number in use.
	limit atomic.Uint32
	// generation rises when a sweep begins, and when it frees numbers.
	generation atomic.Uint64
	forgot     atomic.Bool
	leases     leases

	// mu orders the changes to all of the above, and guards the rest.
	mu    sync.RWMutex
	index index
	// No number below floor is given out, and none from there up to nextFree is free.
	floor, nextFree uint32
	// borrowed is nil unless a loan has numbers that are not lasting.
	borrowed set
	loans    map[*loan]bool
	// marks are set during a sweep.
	marks *Marks[S]
	// unsaved lists the numbers that have become lasting, once saving is set.
	unsaved []S
	saving  bool
}

// Handle is one way into a table. What is interned through it is lasting, unless it is from [Handle.Borrow].
type Handle[S ~uint32] struct {
	*Table[S]
	loan *loan
	// seen is set by [Handle.Recording].
	seen *set
}

// New returns an empty table.
func New[S ~uint32]() Handle[S] {
	t := &Table[S]{seed: maphash.MakeSeed(), index: index{slots: make([]slot, leastSlots)}, loans: map[*loan]bool{}}
	t.texts.pages.Store(new([]atomic.Pointer[page]))
	return Handle[S]{Table: t}
}

// Text returns the text of a number, or [Freed].
func (t *Table[S]) Text(number S) string { return t.texts.text(uint32(number)) }

// Has reports whether a number is in use.
func (t *Table[S]) Has(number S) bool { return t.texts.has(uint32(number)) }

// Limit is above every number in use.
func (t *Table[S]) Limit() int { return int(t.limit.Load()) }

// Len counts the texts.
func (t *Table[S]) Len() int {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.index.count
}

func (t *Table[S]) hash(text []byte) uint32 { return uint32(maphash.Bytes(t.seed, text)) }

// absent is no text's number.
const absent = ^uint32(0)

// find needs the lock.
func (t *Table[S]) find(hash uint32, text []byte) uint32 {
	x := &t.index
	at := x.seek(x.home(hash), hash)
	for x.slots[at] != 0 && t.texts.text(x.slots[at].number()) != string(text) {
		at = x.seek(x.next(at), hash)
	}
	return x.slots[at].number()
}

// Find returns the number of a text, if it has one that is lasting or that this handle has borrowed.
func (h Handle[S]) Find(text []byte) (_ S, found bool) {
	h.mu.RLock()
	defer h.mu.RUnlock()
	number := h.find(h.hash(text), text)
	if number == absent || h.mustAcquire(number) {
		return 0, false
	}
	h.note([]S{S(number)})
	return S(number), true
}

// InternAll appends to numbers that of each text. The texts lie end to end in packed, and ends says where each stops.
func (h Handle[S]) InternAll(numbers []S, packed []byte, ends []uint32) []S {
	first := len(numbers)
	numbers, missed := h.findAll(numbers, packed, ends)
	if !missed {
		return numbers
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	start := uint32(0)
	for i, end := range ends {
		if numbers[first+i] == S(absent) {
			numbers[first+i] = S(h.acquire(packed[start:end]))
		}
		start = end
	}
	h.note(numbers[first:])
	return numbers
}

// findAll gives absent for the texts that must be acquired.
func (h Handle[S]) findAll(numbers []S, packed []byte, ends []uint32) (_ []S, missed bool) {
	h.mu.RLock()
	defer h.mu.RUnlock()
	first, start := len(numbers), uint32(0)
	x := &h.index
	// Going through a block one step at a time lets its cache misses overlap.
	const block = 64
	var hashes [block]uint32
	var slots [block]slot
	var candidates [block]string
	for rest := ends; len(rest) > 0; rest = rest[min(block, len(rest)):] {
		some := rest[:min(block, len(rest))]
		at := start
		for i, end := range some {
			hashes[i] = h.hash(packed[at:end])
			at = end
		}
		for i := range some {
			slots[i] = x.slots[x.home(hashes[i])]
		}
		for i := range some {
			if slots[i].hash() != hashes[i] {
				slots[i] = x.slots[x.seek(x.home(hashes[i]), hashes[i])]
			}
		}
		for i := range some {
			candidates[i] = h.texts.text(slots[i].number())
		}
		for i, end := range some {
			number := slots[i].number()
			if number != absent && candidates[i] != string(packed[start:end]) {
				number = h.find(hashes[i], packed[start:end])
			}
			if number == absent || h.borrowed != nil && h.mustAcquire(number) {
				number = absent
				missed = true
			}
			numbers = append(numbers, S(number))
			start = end
		}
	}
	h.note(numbers[first:])
	return numbers, missed
}

// note tells a sweep and a recording of numbers that are handed out. It needs the lock.
func (h Handle[S]) note(numbers []S) {
	if h.marks != nil {
		h.marks.AddAll(numbers)
	}
	if h.seen == nil {
		return
	}
	for _, number := range numbers {
		if number != S(absent) {
			h.seen.add(uint32(number))
		}
	}
}

// mustAcquire reports whether a number is borrowed, and by others only. It needs the lock.
func (h Handle[S]) mustAcquire(number uint32) bool {
	return h.borrowed.has(number) && (h.loan == nil || !h.loan.numbers.has(number))
}

// acquire gives a text a number that holds for as long as this handle needs it. It needs the lock for writing.
func (h Handle[S]) acquire(text []byte) uint32 {
	hash := h.hash(text)
	number := h.find(hash, text)
	isNew := number == absent
	if isNew {
		number = h.texts.firstFree(h.nextFree)
		h.nextFree = number + 1
		h.put(number, text)
		h.index.add(newSlot(hash, number))
	} else if !h.borrowed.has(number) {
		return number
	}
	if h.loans[h.loan] {
		h.borrowed.add(number)
		h.loan.numbers.add(number)
		return number
	}
	if !isNew {
		h.borrowed.remove(number)
	}
	if h.saving {
		h.unsaved = append(h.unsaved, S(number))
	}
	return number
}

func (t *Table[S]) put(number uint32, text []byte) {
	t.texts.put(number, text)
	if number >= t.limit.Load() {
		t.limit.Store(number + 1)
	}
}

// free takes rising numbers out of use. It needs the lock for writing.
func (t *Table[S]) free(numbers []uint32) {
	if len(numbers) == 0 {
		return
	}
	t.nextFree = max(t.floor, min(t.nextFree, numbers[0]))
	for len(numbers) > 0 {
		at := numbers[0] / pageTexts
		p := t.texts.page(at)
		var goes [pageTexts]bool
		for ; len(numbers) > 0 && numbers[0]/pageTexts == at; numbers = numbers[1:] {
			i := numbers[0] % pageTexts
			goes[i] = true
			t.index.remove(newSlot(uint32(maphash.String(t.seed, p.text(i))), numbers[0]))
		}
		t.texts.setPage(at, p.without(&goes))
	}
	t.limit.Store(t.texts.limitBelow(t.limit.Load()))
	t.index.shrink()
}
