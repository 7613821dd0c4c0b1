package aggregate

import (
	"iter"
	"slices"
	"sort"
)

// Bag counts copies of items and keeps them in order. It is a list of short runs, each
// with its total, so it finds an item by rank, which the B-tree libraries do not do with weights.
// A count may pass below zero while a change is half applied.
type Bag[T any] struct {
	runs     []bagRun[T]
	Distinct int
	Total    int64
}

type bagRun[T any] struct {
	entries []Entry[T]
	total   int64
}

// Entry is an item of a bag with the number of its copies.
type Entry[T any] struct {
	Item   T
	Copies int64
}

const maxRunEntries = 256

// Add takes in copies of an item, or takes them out if their number is negative.
func (b *Bag[T]) Add(item T, copies int64, compare func(a, b T) int) {
	if len(b.runs) == 0 {
		b.runs = []bagRun[T]{{}}
	}
	number := sort.Search(len(b.runs)-1, func(i int) bool { return compare(b.runs[i+1].entries[0].Item, item) > 0 })
	run := &b.runs[number]
	b.Total, run.total = b.Total+copies, run.total+copies
	at, found := slices.BinarySearchFunc(run.entries, item, func(e Entry[T], item T) int { return compare(e.Item, item) })
	if !found {
		run.entries = slices.Insert(run.entries, at, Entry[T]{Item: item})
		b.Distinct++
	}
	if run.entries[at].Copies += copies; run.entries[at].Copies == 0 {
		run.entries = slices.Delete(run.entries, at, at+1)
		b.Distinct--
	}
	switch {
	case len(run.entries) == 0:
		b.runs = slices.Delete(b.runs, number, number+1)
	case len(run.entries) > maxRunEntries:
		upper := bagRun[T]{entries: slices.Clone(run.entries[maxRunEntries/2:])}
		for _, e := range upper.entries {
			upper.total += e.Copies
		}
		run.entries, run.total = slices.Delete(run.entries, maxRunEntries/2, len(run.entries)), run.total-upper.total
		b.runs = slices.Insert(b.runs, number+1, upper)
	}
}

// At returns the item of a rank from 0 to total-1.
func (b *Bag[T]) At(rank int64) T {
	if rank == b.Total-1 {
		return b.Last().Item
	}
	run := 0
	for ; rank >= b.runs[run].total; run++ {
		rank -= b.runs[run].total
	}
	entries := b.runs[run].entries
	for ; rank >= entries[0].Copies; entries = entries[1:] {
		rank -= entries[0].Copies
	}
	return entries[0].Item
}

// Last returns the greatest item and its copies. The bag must not be empty.
func (b *Bag[T]) Last() Entry[T] {
	entries := b.runs[len(b.runs)-1].entries
	return entries[len(entries)-1]
}

// All yields the items in order, each with its copies.
func (b *Bag[T]) All() iter.Seq2[T, int64] {
	return func(yield func(T, int64) bool) {
		for _, run := range b.runs {
			for _, e := range run.entries {
				if !yield(e.Item, e.Copies) {
					return
				}
			}
		}
	}
}

// Between is [Bag.All] from the first item that has begun, and before the first that has ended.
// Each test must hold for all items after one that it holds for.
func (b *Bag[T]) Between(begun, ended func(T) bool) iter.Seq2[T, int64] {
	return func(yield func(T, int64) bool) {
		first := sort.Search(len(b.runs)-1, func(i int) bool { return begun(b.runs[i+1].entries[0].Item) })
		for i, run := range b.runs[first:] {
			entries := run.entries
			if i == 0 {
				entries = entries[sort.Search(len(entries), func(at int) bool { return begun(entries[at].Item) }):]
			}
			for _, e := range entries {
				if ended(e.Item) || !yield(e.Item, e.Copies) {
					return
				}
			}
		}
	}
}
