package match

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// A dice straight after a match is a where. The two differ only where a pattern hands a test of a member's history
// to its edges, so the pattern takes just those parts, and the plans of other queries stay as they are stored.

func (b *boundPattern) takeFollowingDices(name syntax.Token) {
	if !b.hasOwnTimes(b.q) {
		return
	}
	for _, s := range b.q.Later() {
		if !s.Is("dice") || s.Patterns != nil {
			return
		}
		for i, part := range syntax.Conjuncts(s.Argument) {
			if part.Mentions(b.readsVersion) && b.pushDown(part) == nil {
				b.q.TakenParts = append(b.q.TakenParts, state.TakenPart{Dice: s, Index: i, Pattern: name})
			}
		}
	}
}

// readsVersion reports whether a name is a level or a measure that depends on the version of a node's member.
func (b *boundPattern) readsVersion(name *syntax.Term) bool {
	node := b.nodeIndex(name.Owner.Text)
	if name.IsBareName() || node < 0 {
		return false
	}
	word := name.Word.Text
	return slices.ContainsFunc(relation.OnlyTypes(b.Node, b.nodes[node].dimensions).Parts, func(part plan.Part) bool {
		part.Held = part.Levels
		if !relation.DependsOnVersion(part, word) {
			return false
		}
		return slices.Contains(part.Dimension.Measures, word) ||
			slices.Contains(b.q.Levels.Names(part.Dimension), word)
	})
}

// PartsLeft lists the conjuncts of a dice. Each lets pass the matches of the patterns that have applied it.
func PartsLeft(q *state.Query, s *syntax.Step) []*syntax.Term {
	parts := syntax.Conjuncts(s.Argument)
	for _, taken := range q.TakenParts {
		switch {
		case taken.Dice != s:
		case !taken.Pattern.IsSet():
			parts[taken.Index] = nil
		default:
			parts[taken.Index] = syntax.Operation(taken.Pattern, "or", testPattern("=", taken.Pattern), parts[taken.Index])
		}
	}
	return slices.DeleteFunc(parts, func(part *syntax.Term) bool { return part == nil })
}
