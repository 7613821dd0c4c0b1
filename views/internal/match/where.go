package match

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// A dice straight after a match is a where. The two differ only where a pattern hands a test of a member's history
// to its edges, so the pattern takes just those parts and the gaps in time, and all cuboids stay as they are stored.

func (b *boundPattern) takeFollowingDices(name syntax.Token) {
	for _, s := range b.q.Later() {
		if !s.Is("dice") || s.Patterns != nil {
			return
		}
		for i, part := range syntax.Conjuncts(s.Argument) {
			taken := b.takeGaps(part) || b.hasOwnTimes() && part.Mentions(b.readsVersion) && b.take(part)
			if taken {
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

// pushDown hands each part of a condition to the elements of the main part that it tests. It returns the rest.
func (b *boundPattern) pushDown(where *syntax.Term) *syntax.Term {
	if where == nil {
		return nil
	}
	var rest []*syntax.Term
	for _, part := range syntax.Conjuncts(where) {
		taken := b.takeGaps(part) || b.take(part)
		if !taken {
			rest = append(rest, part)
		}
	}
	if rest == nil {
		return nil
	}
	return syntax.Operation(rest[0].Word, "and", rest...)
}

// take applies a condition inside the pattern, and reports whether it could.
func (b *boundPattern) take(condition *syntax.Term) bool {
	if condition.Calls("size") || condition.Mentions(b.onlyRowsHave) {
		return b.takeOrder(condition)
	}
	var heads []string
	for _, name := range condition.Names() {
		heads = append(heads, name.Head().Text)
	}
	heads = slices.Compact(slices.Sorted(slices.Values(heads)))
	node, edge := -1, -1
	if len(heads) == 1 {
		node, edge = b.nodeIndex(heads[0]), b.edgeIndex(heads[0])
	}
	switch {
	case node >= 0 && b.nodes[node].part == mainPart:
		b.nodes[node].Conditions = append(b.nodes[node].Conditions, condition)
	case edge >= 0 && b.edges[edge].part == mainPart:
		b.edges[edge].Conditions = append(slices.Clip(b.edges[edge].Conditions), condition)
	default:
		return b.takeOrder(condition) || b.takePair(condition, heads)
	}
	return true
}

// onlyRowsHave reports whether a name can be read only once the matches are rows.
// A named edge's time is a number there, and a moment inside the pattern.
func (b *boundPattern) onlyRowsHave(name *syntax.Term) bool {
	edge := b.edgeIndex(name.Head().Text)
	isEdgeTime := name.Word.Is("time") && edge >= 0 && b.standsForEach(b.edges[edge])
	return isEdgeTime || name.Word.Is("hops") || b.q.Levels.IsPathLevel(name.Word.Text)
}

// takeOrder lets the search skip what a < b rules out. It is the usual way to count a symmetric pattern once.
func (b *boundPattern) takeOrder(test *syntax.Term) bool {
	if !test.IsOperation("<", ">", "<=", ">=") || test.AnyNode || b.Node.Nodes().Width > 1 {
		return false
	}
	var pair [2]int
	for i, operand := range test.Operands {
		pair[i] = b.nodeIndex(operand.Word.Text)
		if !operand.IsBareName() || pair[i] < 0 || b.nodes[pair[i]].part != mainPart {
			return false
		}
	}
	if pair[0] == pair[1] {
		return false
	}
	if test.IsOperation(">", ">=") {
		slices.Reverse(pair[:])
	}
	b.compiled.Rising = append(b.compiled.Rising, pair)
	return true
}
