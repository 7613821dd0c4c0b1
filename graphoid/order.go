package graphoid

import (
	"cmp"
	"strings"
)

// CompareText is the order of members: whole numbers (no sign, no leading zero)
// come first, by value, and other text after them, by bytes.
func CompareText(a, b string) int {
	wholeA, wholeB := isWhole(a), isWhole(b)
	switch {
	case wholeA && wholeB && len(a) != len(b):
		return cmp.Compare(len(a), len(b))
	case wholeA == wholeB:
		return strings.Compare(a, b)
	case wholeA:
		return -1
	}
	return 1
}

func isWhole(text string) bool {
	if text == "" || text[0] == '0' && len(text) > 1 {
		return false
	}
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return true
}
