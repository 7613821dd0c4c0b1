package syntax

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Pipeline is a parsed query.
type Pipeline struct {
	Sources []Token
	Steps   []*Step
}

// Step is a parsed step. Its word says which of the other fields are set.
type Step struct {
	Word Token
	Kind Kind
	// Names are the step's levels or other names. It is empty in `by *`.
	Names       []*Term
	Assignments []Assignment
	// Argument is a condition, the text of asof, or the weight of paths.
	Argument *Term
	Count    int64
	Order    []Ordering
	Windows  graphoid.Windows
	Growing  bool
	Other    *Pipeline
	// Join is "", "left" or "outer".
	Join string
	// Subject is what a measure step gives a row for, and Ends are the conditions of paths.
	Subject                           plan.Subject
	Ends                              [2]*Term
	WithIsolated, WithPath, WithLinks bool
	Patterns                          []Pattern
	// Timing is that of paths.
	Timing Timing
	// Implied marks a drilldown that a later one put here.
	Implied bool
	// Checked marks a drilldown that has been seen to point down. A later one may since have gone further.
	Checked bool
	// DrilledPast holds the steps that this drilldown has already put one before.
	DrilledPast []*Step
}

// IsGraphStep reports whether the step works on the graphs that the rows make. A nil step does not.
func (s *Step) IsGraphStep() bool { return s != nil && s.Kind == GraphStep }

// Regroups reports whether the step changes the roles, labels or levels that rows are merged by.
func (s *Step) Regroups() bool { return s.Kind == Regrouping }

// MakesRows reports whether a step gives rows of its own, whose nodes hold only their current levels.
func (s *Step) MakesRows() bool { return s.Kind == GraphStep || s.Kind == Combining }

// NamesUsed lists the names in a step's terms, but none inside a pattern's nodes and edges, or in another query.
func (s *Step) NamesUsed() (names []*Term) {
	terms := append(slices.Clone(s.Names), s.Argument, s.Ends[0], s.Ends[1])
	for _, a := range s.Assignments {
		terms = append(terms, a.Value)
	}
	for _, order := range s.Order {
		terms = append(terms, order.Name)
	}
	for _, p := range s.Patterns {
		terms = append(terms, p.Where)
	}
	for _, t := range terms {
		if t != nil {
			names = append(names, t.Names()...)
		}
	}
	return names
}

// Mentions reports whether a step uses a name. It can write the column e_time as e.time.
func (s *Step) Mentions(name string) bool {
	spells := func(n *Term) bool { return n.Word.Is(name) || n.Owner.Text+"_"+n.Word.Text == name }
	return slices.ContainsFunc(s.NamesUsed(), spells)
}

// Rename passes each name of a step through change, in place.
func (s *Step) Rename(change func(name *Term) *Term) {
	s.Argument = s.Argument.Renamed(change)
	s.Ends = [2]*Term{s.Ends[0].Renamed(change), s.Ends[1].Renamed(change)}
	for i, name := range s.Names {
		s.Names[i] = change(name)
	}
	for i, a := range s.Assignments {
		s.Assignments[i].Value = a.Value.Renamed(change)
	}
	for i, order := range s.Order {
		s.Order[i].Name = change(order.Name)
	}
}

// Assignment is `name = value`, or a value alone, where Name is the zero token.
type Assignment struct {
	Name  Token
	Value *Term
	// Picks is set for `from CONDITION`, which has no equals sign.
	Picks bool
}

// Ordering is a column that rows are sorted by.
type Ordering struct {
	Name       *Term
	Descending bool
}

// Kind is what other steps need to know of a step.
type Kind uint8

// The kinds of step.
const (
	Plain      Kind = iota // Keeps the rows' roles and levels.
	Regrouping             // Changes what the rows are merged by.
	GraphStep              // Makes new rows of the graphs that the rows form.
	Combining              // Makes new rows by joining or counting others.
)

// Cursor is a pipeline that is being compiled.
type Cursor struct {
	Pipeline
	// At is the index of the current step.
	At int
}

// FirstStep returns the index of the first step with that word, or -1.
func (c *Cursor) FirstStep(word string) int {
	return slices.IndexFunc(c.Steps, func(s *Step) bool { return s.Is(word) })
}

// Later lists the steps after the current one.
func (c *Cursor) Later() []*Step { return c.Steps[c.At+1:] }

// AsofSteps lists the asof step, if there is one, for a query that the compiler makes up about the same moment.
func (c *Cursor) AsofSteps() []*Step {
	at := c.FirstStep("asof")
	if at < 0 {
		return nil
	}
	return []*Step{c.Steps[at]}
}

// Is reports whether the step is one of those named. A nil step is none.
func (s *Step) Is(words ...string) bool { return s != nil && slices.Contains(words, s.Word.Text) }
