package views

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/suggest"
)

// A mistaken word is often right in another language, and its nearest spelling in this one would mislead.
// These tables say what to write for such words. Their keys are lists of words, in lower case.
var (
	foreignSteps = map[string]string{
		"where filter having":  "to keep some rows, write dice duration > 60",
		"group groupby":        "to group, write by Phone.city | aggregate count()",
		"order orderby":        "to sort, write sort by duration desc",
		"limit head take":      "to keep the first rows, write top 10 by duration",
		"select":               "by keeps roles, labels and time, and project keeps measures",
		"join drillacross":     "to join, write across (QUERY)",
		"count sum min max":    "write it in an aggregate step, as in aggregate count()",
		"avg median summarize": "write it in an aggregate step, as in aggregate avg(duration)",
	}
	foreignAggregates = map[string]string{
		"mean average":           "write avg(measure)",
		"percentile":             "write quantile(measure, 0.9)",
		"count_distinct nunique": "write distinct(role)",
	}
	foreignWords = map[string]string{
		"as":      "a name comes first, as in total = sum(duration)",
		"between": "write two tests, as in duration >= 1 and duration <= 5",
		"like":    "to test how a text starts, write derive start = prefix(label, 3) | dice start = 'abc'",
		"is null": "a blank level or label equals '(unknown)', and a missing measure passes not x = x",
	}
)

// The graph steps and functions of the language that this release does not compute.
var (
	absentSteps     = []string{"enrich", "paths", "match", "motifs", "spanning_tree"}
	absentFunctions = []string{"strong_component", "label_propagation", "louvain", "triangles", "clustering", "hops", "distance"}
)

func foreignRemedy(table map[string]string, word token) string {
	for words, remedy := range table {
		if word.kind == nameToken && slices.Contains(strings.Fields(words), strings.ToLower(word.text)) {
			return remedy
		}
	}
	return ""
}

func failOnStep(word token, known []string) {
	if slices.Contains(absentSteps, word.text) {
		word.fail("this release does not have the step %s; its one graph step is measure, with %s", word.text, strings.Join(graphFunctionNames(), ", "))
	}
	if remedy := foreignRemedy(foreignSteps, word); remedy != "" {
		word.fail("unknown step %v; %s", word, remedy)
	}
	failIfGraphFunction(word)
	word.fail("unknown step %v; %s", word, suggest.Remedy(word.text, "steps", known))
}

// failIfGraphFunction is for the places where none can stand.
func failIfGraphFunction(word token) {
	failIfAbsentFunction(word)
	if _, known := graphFunctions[word.text]; known {
		word.fail("%s is a graph function; give it a step of its own, as in measure %[1]s()", word.text)
	}
}

func failIfAbsentFunction(word token) {
	if slices.Contains(absentFunctions, word.text) {
		word.fail("this release does not have the graph function %s; it has %s", word.text, strings.Join(graphFunctionNames(), ", "))
	}
}
