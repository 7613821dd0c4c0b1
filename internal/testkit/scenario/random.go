package scenario

import (
	"math/rand/v2"
	"slices"
	"strings"
)

func chance(rng *rand.Rand, percent int) bool { return rng.IntN(100) < percent }

func between(rng *rand.Rand, least, most int) int { return least + rng.IntN(most-least+1) }

func pick[T any](rng *rand.Rand, items ...T) T { return items[rng.IntN(len(items))] }

func shuffled[T any](rng *rand.Rand, items []T) []T {
	items = slices.Clone(items)
	rng.Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
	return items
}

// sample picks up to n different items.
func sample[T any](rng *rand.Rand, items []T, n int) []T {
	return shuffled(rng, items)[:min(n, len(items))]
}

// thinned keeps each item with that chance, in order.
func thinned[T any](rng *rand.Rand, items []T, percent int) []T {
	return filter(items, func(T) bool { return chance(rng, percent) })
}

func filter[T any](items []T, keep func(T) bool) []T {
	var kept []T
	for _, item := range items {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

func every[T any](items []T, holds func(T) bool) bool { return len(filter(items, holds)) == len(items) }

func commas(items []string) string { return strings.Join(items, ", ") }
