package plan

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// TimeLevelNames lists the levels of time by their numbers.
func TimeLevelNames() []string {
	var names []string
	for level := graphoid.ExactTime; level <= graphoid.HourOfDay; level++ {
		names = append(names, level.String())
	}
	return names
}

// ReadAll returns a feed of a node's rows as they are.
func ReadAll(node Node) *Feed { return &Feed{From: node, Columns: Inputs(node.Types())} }

// FilterFeed returns a condition in the form of a feed, without a node to read. With nil it has no step.
func FilterFeed(keep Condition) *Feed {
	if keep == nil {
		return &Feed{}
	}
	return &Feed{Steps: []Step{Filter{keep}}}
}

// Unless drops the rows for which a comparison holds. It keeps those where either side is missing.
func Unless(left Expr, op Comparison, right Expr) Filter {
	return Filter{Not{Compare{left, op, right}}}
}

// IndexOf returns the place of the first part with the wanted one's signature, or -1.
func IndexOf[Part fmt.Stringer](parts []Part, wanted Part) int {
	signature := wanted.String()
	return slices.IndexFunc(parts, func(part Part) bool { return part.String() == signature })
}

// Inputs reads each column of rows with the given types.
func Inputs(types []Type) []Expr {
	columns := make([]Expr, len(types))
	for i, t := range types {
		columns[i] = Input{Index: i, Of: t}
	}
	return columns
}

// Expansions picks the steps that can make several rows of one. [Chosen] counts among them.
func Expansions(steps []Step) []Step {
	return slices.DeleteFunc(slices.Clone(steps), func(step Step) bool { return !Expands(step) })
}

// Within narrows a set to the nodes behind a subset of it.
func Within(all Nodes, subset Chosen) Nodes {
	all.Parts = slices.Clone(all.Parts)
	for i, part := range all.Parts {
		all.Parts[i].Within = append(slices.Clip(part.Within), Membership{Shape: part.Shape, In: subset})
	}
	return all
}

// Calculate applies + - * / or [SameOrMixed] to two numbers.
func Calculate(left Expr, op byte, right Expr) Expr {
	return Arithmetic{Op: op, Left: left, Right: right}
}

// ZeroIfMissing gives a number, or 0 where it is missing.
func ZeroIfMissing(number Expr) Expr { return Apply{Function: OrZero, Of: number} }
