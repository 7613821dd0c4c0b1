package incremental

import (
	"errors"
	"fmt"
	"maps"
	"strings"
)

// caveat is the text of a warning, with a place for the number of things that it is about.
type caveat string

const (
	tooLargeToExpand caveat = "hyperedges left out because each has more than 1000000 subsets or links: %d; " +
		"group by a coarser level first, or exclude them with dice size() < N"
	unusableWeights caveat = "links left out because their weight is null or negative: %d; dice those edges away first, or take another weight"
	nullWeights     caveat = "links left out because their weight is null: %d; dice those edges away first, or take another weight"
	// tooMuchWork makes a query fail. Only a subscriber gets it as a warning.
	tooMuchWork caveat = tooMuchWorkPrefix + "%d; the limits are 2 billion steps and 50 million matches in each; " +
		"add types or conditions, shorten its paths, or take smaller windows"
	notConverged caveat = "graphs in which eigenvector() had not settled after its last iteration: %d; take pagerank() there"
	// These two count the graphs that lack, and that have, a node that some measure starts from.
	lacksStart caveat = "no graph has the node named in from, so every value is null; name a node as the rows show it (graphs: %d)"
	hasStart   caveat = "has the start"
)

const tooMuchWorkPrefix = "graphs left out because a pattern takes too much work in them: "

// ErrTooMuchWork is wrapped by the error of a query whose pattern is past the limits of a search.
var ErrTooMuchWork = errors.New("the query is refused")

// refusal turns the warning of a search that was given up into an error, since its counts would pass for whole.
func refusal(warnings []string) error {
	for _, warning := range warnings {
		if strings.HasPrefix(warning, tooMuchWorkPrefix) {
			return fmt.Errorf("%w: %s", ErrTooMuchWork, warning)
		}
	}
	return nil
}

// caveats counts, for each warning of one operator, the things that it is about.
type caveats map[caveat]int64

// tally holds the caveats of a flow's nodes. Those of several shards add up.
type tally map[nodeCaveat]int64

type nodeCaveat struct {
	node int
	caveat
}

func (t tally) note(node int, counts caveats) {
	for c, count := range counts {
		if count != 0 {
			t[nodeCaveat{node, c}] += count
		}
	}
}

func (t tally) add(other tally, times int64) {
	for key, count := range other {
		t[key] += times * count
	}
}

func (t tally) warnings() (warnings []string) {
	for key, count := range t {
		if count > 0 && key.caveat != hasStart && (key.caveat != lacksStart || t[nodeCaveat{key.node, hasStart}] == 0) {
			warnings = append(warnings, fmt.Sprintf(string(key.caveat), count))
		}
	}
	return warnings
}

// warningsOfSome is for a tally of only some graphs, which cannot tell that none has a node.
func (t tally) warningsOfSome() []string {
	some := maps.Clone(t)
	maps.DeleteFunc(some, func(key nodeCaveat, _ int64) bool { return key.caveat == lacksStart })
	return some.warnings()
}
