package intern

import "sync/atomic"

// Generation changes whenever what is remembered by number, or a number that is remembered unmarked, must be dropped.
func (t *Table[S]) Generation() uint64 { return t.generation.Load() }

// HasForgotten reports whether a sweep has ever freed a text, so that a new number may stand for an old text.
func (t *Table[S]) HasForgotten() bool { return t.forgot.Load() }

// Recording returns a handle for one goroutine at a time, whose [Handle.MarkRecorded] marks all that it has interned.
func (h Handle[S]) Recording() Handle[S] { return Handle[S]{Table: h.Table, seen: new(set)} }

// MarkRecorded is for a handle from [Handle.Recording].
func (h Handle[S]) MarkRecorded(marks *Marks[S]) {
	for number := range h.seen.all() {
		marks.Add(S(number))
	}
}

// HasRecorded reports whether a handle from [Handle.Recording] has interned a text that passes a test.
func (h Handle[S]) HasRecorded(test func(text string) bool) bool {
	for number := range h.seen.all() {
		if test(h.Text(S(number))) {
			return true
		}
	}
	return false
}

// BeginSweep returns marks that also take every number which is handed out until end. One sweep runs at a time.
func (t *Table[S]) BeginSweep() (_ *Marks[S], end func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	limit := t.limit.Load()
	t.marks = &Marks[S]{words: make([]atomic.Uint64, limit/64+1), limit: limit}
	t.generation.Add(1)
	return t.marks, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.marks = nil
	}
}

// unmarked lists the lasting numbers in a range that the sweep has not marked. It needs the lock.
func (t *Table[S]) unmarked(from, to int) (numbers []uint32) {
	for number := uint32(from); number < uint32(min(to, int(t.marks.limit))); number++ {
		if !t.marks.has(number) && t.isLasting(number) {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

func (t *Table[S]) isLasting(number uint32) bool {
	return t.texts.has(number) && !t.borrowed.has(number)
}

// CountUnmarked says how many numbers of a range [Table.FreeUnmarked] would free.
func (t *Table[S]) CountUnmarked(from, to int) int {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return len(t.unmarked(from, to))
}

// FreeUnmarked frees the lasting numbers of a range that the sweep has not marked, and counts them.
func (t *Table[S]) FreeUnmarked(from, to int) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	numbers := t.unmarked(from, to)
	if numbers != nil {
		t.forgot.Store(true)
		t.generation.Add(1)
		t.free(numbers)
	}
	return len(numbers)
}
