package views

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

// A dice straight after a match is a where. The two differ only where a pattern hands a test of a member's history
// to its edges, so the pattern takes just those parts, and the plans of other queries stay as they are stored.

// takenPart is a part of a dice that a pattern has applied.
type takenPart struct {
	dice *step
	// index counts among the dice's conjuncts.
	index   int
	pattern token
}

func (b *boundPattern) takeFollowingDices(name token) {
	if !b.hasOwnTimes(b.c) {
		return
	}
	for _, s := range b.c.steps[b.c.at+1:] {
		if !s.word.is("dice") || s.patterns != nil {
			return
		}
		for i, part := range conjuncts(s.argument) {
			if part.mentions(b.readsVersion) && b.pushDown(part) == nil {
				b.c.takenParts = append(b.c.takenParts, takenPart{s, i, name})
			}
		}
	}
}

// readsVersion reports whether a name is a level or a measure that depends on the version of a node's member.
func (b *boundPattern) readsVersion(name *term) bool {
	node := b.nodeIndex(name.owner.text)
	if name.isBareName() || node < 0 {
		return false
	}
	word := name.word.text
	return slices.ContainsFunc(onlyTypes(b.node, b.nodes[node].dimensions).parts, func(part plan.Part) bool {
		part.Held = part.Levels
		if !dependsOnVersion(part, word) {
			return false
		}
		return slices.Contains(part.Dimension.Measures, word) ||
			slices.Contains(namesOfLevels(b.c.levels(part.Dimension)), word)
	})
}

// partsLeft lists the conjuncts of a dice. Each lets pass the matches of the patterns that have applied it.
func (c *compiler) partsLeft(s *step) []*term {
	parts := conjuncts(s.argument)
	for _, taken := range c.takenParts {
		switch {
		case taken.dice != s:
		case taken.pattern.kind == endToken:
			parts[taken.index] = nil
		default:
			parts[taken.index] = operation(taken.pattern, "or", testPattern("=", taken.pattern), parts[taken.index])
		}
	}
	return slices.DeleteFunc(parts, func(part *term) bool { return part == nil })
}
