package intern

// These serve whoever stores the table.

import "hash/maphash"

// Restore puts a stored text at its number, and fails if that has another. [Table.EndRestore] must follow the last.
// Nothing else may use the table until then.
func (t *Table[S]) Restore(number S, text []byte) (ok bool) {
	if t.Has(number) {
		return t.Text(number) == string(text)
	}
	t.put(uint32(number), text)
	return true
}

// EndRestore indexes the texts, and fails if one has two numbers. Forgot is the stored [Table.HasForgotten].
// From then on the table lists what is unsaved.
func (t *Table[S]) EndRestore(forgot bool) (ok bool) {
	t.forgot.Store(forgot)
	t.saving = true
	pages := uint32(len(*t.texts.pages.Load()))
	count := 0
	for at := range pages {
		if p := t.texts.page(at); p != nil {
			count += p.count
		}
	}
	t.index = index{count: count}
	t.index.fit(count)
	var slots []slot
	for at := range pages {
		slots = t.appendSlots(slots[:0], at)
		if !t.placeAll(slots) {
			return false
		}
	}
	return true
}

func (t *Table[S]) appendSlots(slots []slot, at uint32) []slot {
	p := t.texts.page(at)
	for i := uint32(0); p != nil && i < pageTexts; i++ {
		if p.has(i) {
			slots = append(slots, newSlot(uint32(maphash.String(t.seed, p.text(i))), at*pageTexts+i))
		}
	}
	return slots
}

func (t *Table[S]) placeAll(slots []slot) (distinct bool) {
	x := &t.index
	// Loading the homes in a loop without branches lets their cache misses overlap.
	var homes [pageTexts]slot
	for i, s := range slots {
		homes[i] = x.slots[x.home(s.hash())]
	}
	for i, s := range slots {
		at := x.home(s.hash())
		if homes[i] != 0 || x.slots[at] != 0 {
			at = x.seek(at, s.hash())
		}
		for ; x.slots[at] != 0; at = x.seek(x.next(at), s.hash()) {
			if t.texts.text(x.slots[at].number()) == t.texts.text(s.number()) {
				return false
			}
		}
		x.slots[at] = s
	}
	return true
}

// ReserveBelow keeps the free numbers below a floor from being given out.
func (t *Table[S]) ReserveBelow(floor S) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.floor = uint32(floor)
	t.nextFree = max(t.nextFree, t.floor)
}

// TakeUnsaved returns the numbers that have become lasting since its last call. Some may have been freed again.
func (t *Table[S]) TakeUnsaved() (numbers []S) {
	t.mu.Lock()
	defer t.mu.Unlock()
	numbers, t.unsaved = t.unsaved, nil
	return numbers
}

// Lasting keeps, in place, those of some numbers that are lasting. Their texts hold until a sweep frees them.
func (t *Table[S]) Lasting(numbers []S) []S {
	t.mu.RLock()
	defer t.mu.RUnlock()
	kept := numbers[:0]
	for _, number := range numbers {
		if t.isLasting(uint32(number)) {
			kept = append(kept, number)
		}
	}
	return kept
}
