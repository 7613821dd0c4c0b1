package exec

import (
	"errors"
	"fmt"
	"maps"
	"strings"
)

// Warning is the text of a warning, with a place for the number of things that it is about.
type Warning string

// The warnings that operators count.
const (
	TooLargeToExpand Warning = "hyperedges left out because each has more than 1000000 subsets or links: %d; " +
		"group by a coarser level first, or exclude them with dice size() < N"
	UnusableWeights Warning = "links left out because their weight is null or negative: %d; " +
		"dice those edges away first, or take another weight"
	NullWeights Warning = "links left out because their weight is null: %d; " +
		"dice those edges away first, or take another weight"
	// TooMuchWork makes a query fail. Only a subscriber gets it as a warning.
	TooMuchWork Warning = tooMuchWorkPrefix + "%d; the limits are 2 billion steps and 50 million matches in each; " +
		"add types or conditions, shorten its paths, or take smaller windows"
	NotConverged Warning = "graphs in which eigenvector() had not settled after its last iteration: %d; " +
		"take pagerank() there"
	// These count the graphs that lack, and that have, a node that some measure starts from.
	LacksStart Warning = "no graph has the node named in from, so every value is null; " +
		"name a node as the rows show it (graphs: %d)"
	LacksSeeds Warning = "no node of any graph passes the condition after from, so every value is null; " +
		"check it with dice (graphs: %d)"
	HasStart Warning = "has the start"
)

const tooMuchWorkPrefix = "graphs left out because a pattern takes too much work in them: "

// ErrTooMuchWork is wrapped by the error of a query whose pattern is past the limits of a search.
var ErrTooMuchWork = errors.New("the query is refused")

// Refusal turns the warning of a search that was given up into an error, since its counts would pass for whole.
func Refusal(warnings []string) error {
	for _, warning := range warnings {
		if strings.HasPrefix(warning, tooMuchWorkPrefix) {
			return fmt.Errorf("%w: %s", ErrTooMuchWork, warning)
		}
	}
	return nil
}

// Warnings counts, for each warning of one operator, the things that it is about.
type Warnings map[Warning]int64

// Tally holds the warnings of a flow's nodes. Those of several buckets add up.
type Tally map[nodeWarning]int64

type nodeWarning struct {
	node int
	Warning
}

func (w Warning) lacksStart() bool { return w == LacksStart || w == LacksSeeds }

// Note adds a node's counts.
func (t Tally) Note(node int, counts Warnings) {
	for c, count := range counts {
		if count != 0 {
			t[nodeWarning{node, c}] += count
		}
	}
}

// Add adds a multiple of another tally.
func (t Tally) Add(other Tally, times int64) {
	for key, count := range other {
		t[key] += times * count
	}
}

// Texts returns the warnings as users see them, in no order.
func (t Tally) Texts() (warnings []string) {
	for key, count := range t {
		someHaveStart := key.lacksStart() && t[nodeWarning{key.node, HasStart}] != 0
		if count > 0 && key.Warning != HasStart && !someHaveStart {
			warnings = append(warnings, fmt.Sprintf(string(key.Warning), count))
		}
	}
	return warnings
}

// TextsOfSome is for a tally of only some graphs, which cannot tell that none has a node.
func (t Tally) TextsOfSome() []string {
	some := maps.Clone(t)
	maps.DeleteFunc(some, func(key nodeWarning, _ int64) bool { return key.lacksStart() })
	return some.Texts()
}

// OmittedTexts warns of the hyperedges that a cuboid has left out as too large, if there are any.
func OmittedTexts(count int64) []string { return Tally{{Warning: TooLargeToExpand}: count}.Texts() }
