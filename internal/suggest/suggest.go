// Package suggest words the remedy for a mistyped name.
package suggest

import (
	"fmt"
	"strings"
)

// Nearest returns the known name that the typed one most likely means, or "".
func Nearest(typed string, known []string) string {
	word := []rune(strings.ToLower(typed))
	best, bestDistance := "", len(word)/3+2
	if len(word) < 3 {
		bestDistance = len(word)
	}
	for _, name := range known {
		if distance := editDistance(word, []rune(strings.ToLower(name))); distance < bestDistance {
			best, bestDistance = name, distance
		}
	}
	return best
}

// Remedy proposes the nearest known name, or else lists them. The noun is a plural, such as "levels".
func Remedy(typed, noun string, known []string) string {
	const maxListed = 30
	if nearest := Nearest(typed, known); nearest != "" {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	switch {
	case len(known) == 0:
		return "there are no " + noun
	case len(known) > maxListed:
		return fmt.Sprintf("the %s are %s and %d more", noun, strings.Join(known[:maxListed], ", "), len(known)-maxListed)
	}
	return fmt.Sprintf("the %s are %s", noun, strings.Join(known, ", "))
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b []rune) int {
	twoAgo, previous, current := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range previous {
		previous[j] = j
	}
	for i := range a {
		current[0] = i + 1
		for j := range b {
			replace := previous[j]
			if a[i] != b[j] {
				replace++
			}
			current[j+1] = min(replace, previous[j+1]+1, current[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				current[j+1] = min(current[j+1], twoAgo[j-1]+1)
			}
		}
		twoAgo, previous, current = previous, current, twoAgo
	}
	return previous[len(b)]
}
