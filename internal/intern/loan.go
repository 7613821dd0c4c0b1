package intern

import "slices"

// loan holds the borrowed numbers that one query uses. The table's lock guards it.
type loan struct{ numbers set }

// Borrow returns a handle for work that stores nothing, and a lease for it. The texts that are new to the table
// go again at release, unless another has interned them too.
func (h Handle[S]) Borrow() (_ Handle[S], release func()) {
	t, l := h.Table, &loan{}
	endLease := t.Lease()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.loans[l] = true
	return Handle[S]{Table: t, loan: l}, func() {
		defer endLease()
		t.repay(l)
	}
}

// repay lets go of the lock now and then, so that ingest need not wait for a large loan.
func (t *Table[S]) repay(l *loan) {
	const wordsAtOnce = 256
	for from, done := 0, false; !done; from += wordsAtOnce {
		t.mu.Lock()
		t.freeBorrowed(l, from, min(from+wordsAtOnce, len(l.numbers)))
		done = from+wordsAtOnce >= len(l.numbers)
		if done {
			t.endLoan(l)
		}
		t.mu.Unlock()
	}
}

// freeBorrowed takes some words of a loan, and frees the numbers there that no other loan has.
func (t *Table[S]) freeBorrowed(l *loan, from, to int) {
	alone := make(set, to-from)
	for i := range alone {
		alone[i] = l.numbers[from+i] & t.borrowed.word(from+i)
		l.numbers[from+i] = 0
	}
	for other := range t.loans {
		for i := range alone {
			alone[i] &^= other.numbers.word(from + i)
		}
	}
	var numbers []uint32
	for offset := range alone.all() {
		number := uint32(64*from) + offset
		t.borrowed.remove(number)
		numbers = append(numbers, number)
	}
	t.free(numbers)
}

func (t *Table[S]) endLoan(l *loan) {
	delete(t.loans, l)
	if l.numbers != nil && !slices.ContainsFunc(t.borrowed, func(word uint64) bool { return word != 0 }) {
		t.borrowed = nil
	}
	l.numbers = nil
}
