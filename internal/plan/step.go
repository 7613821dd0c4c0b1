package plan

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// Step filters, weighs or expands rows, one at a time.
type Step interface {
	fmt.Stringer
	// Rewrite returns the step with each of its expressions passed through change.
	Rewrite(change func(Expr) Expr) Step
}

// Filter keeps the rows that satisfy a condition.
type Filter struct{ Keep Condition }

// Repeat multiplies each row's weight by a whole number.
type Repeat struct{ Count Expr }

// MaxExpansion bounds the subsets or links of one hyperedge. One with more is left out, with a warning.
const MaxExpansion = 1_000_000

// Subsets gives a row for each N-subset of a set, in slot 0.
type Subsets struct {
	Of Expr
	N  int
}

// Links gives a row for each link of a hyperedge, with its ends in slots 0 and 1: from each
// node of From to each of To, and both ways between the nodes of Mutual. A node that gets no
// link to another gets a loop, so that the graph keeps it.
type Links struct {
	From, To, Mutual Expr
	// BothWays adds the reverse of each link that has none.
	BothWays bool
}

// Expands reports whether a step can make several rows of one.
func Expands(step Step) bool {
	switch step.(type) {
	case Subsets, Links:
		return true
	}
	return false
}

func (s Filter) Rewrite(change func(Expr) Expr) Step  { return Filter{s.Keep.rewrite(change)} }
func (s Repeat) Rewrite(change func(Expr) Expr) Step  { return Repeat{change(s.Count)} }
func (s Subsets) Rewrite(change func(Expr) Expr) Step { return Subsets{change(s.Of), s.N} }

func (s Links) Rewrite(change func(Expr) Expr) Step {
	return Links{change(s.From), change(s.To), change(s.Mutual), s.BothWays}
}

// Condition holds or fails for each row.
type Condition interface {
	fmt.Stringer
	rewrite(change func(Expr) Expr) Condition
}

// Comparison is one of = != < <= > >=.
type Comparison string

// Holds reports whether the comparison accepts an order of -1, 0 or 1.
func (c Comparison) Holds(order int) bool {
	switch c {
	case "=":
		return order == 0
	case "!=":
		return order != 0
	case "<":
		return order < 0
	case "<=":
		return order <= 0
	case ">":
		return order > 0
	}
	return order >= 0
}

// Junction holds when all of its conditions do, or with Any, when one does.
type Junction struct {
	Any bool
	Of  []Condition
}

// Not inverts a condition.
type Not struct{ Of Condition }

// Compare tests two numbers, two times, or two plain sets of one node by its text. It fails if either is missing.
type Compare struct {
	Left  Expr
	Op    Comparison
	Right Expr
}

// NodeTest holds when every node of a plain set, or with Any some node, compares as asked with one of the values.
type NodeTest struct {
	Set     Expr
	Any     bool
	Op      Comparison
	Texts   []string
	Numbers []graphoid.Number
}

func (c Junction) rewrite(change func(Expr) Expr) Condition {
	c.Of = slices.Clone(c.Of)
	for i := range c.Of {
		c.Of[i] = c.Of[i].rewrite(change)
	}
	return c
}

func (c Not) rewrite(change func(Expr) Expr) Condition { return Not{c.Of.rewrite(change)} }

func (c Compare) rewrite(change func(Expr) Expr) Condition {
	return Compare{change(c.Left), c.Op, change(c.Right)}
}

func (c NodeTest) rewrite(change func(Expr) Expr) Condition {
	c.Set = change(c.Set)
	return c
}
