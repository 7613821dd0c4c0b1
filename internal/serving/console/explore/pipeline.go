package explore

import (
	"slices"
	"strings"
	"unicode"

	"github.com/graphcube/graphcube/views"
)

// pipeline is the text of a query: its source, then each step.
type pipeline []string

var (
	graphSteps  = []string{"measure", "paths", "match", "motifs", "spanning_tree"}
	regroupings = []string{"by", "rollup", "climb", "drilldown", "slice", "delete", "undirected", "subsets"}
)

// split cuts a query at each | that is outside of text and brackets.
func split(query string) (parts pipeline) {
	start := 0
	depth := 0
	inText := false
	for i := range len(query) {
		c := query[i]
		switch {
		case c == '\'':
			inText = !inText
		case inText:
		case c == '(' || c == '[':
			depth++
		case c == ')' || c == ']':
			depth--
		case c == '|' && depth == 0:
			parts = append(parts, strings.TrimSpace(query[start:i]))
			start = i + 1
		}
	}
	return append(parts, strings.TrimSpace(query[start:]))
}

func (p pipeline) String() string { return strings.Join(p, " | ") }

// expanded puts a view's steps in the place of its name. The query must compile, so that this ends.
func (p pipeline) expanded(catalog views.Catalog) pipeline {
	text, isView := catalog.Views[p[0]]
	if !isView || catalog.Schema.Edge(p[0]) != nil {
		return p
	}
	return split(text).expanded(catalog).then(p[1:]...)
}

func (p pipeline) then(steps ...string) pipeline { return slices.Concat(p, steps) }

func (p pipeline) inserting(at int, steps ...string) pipeline {
	return slices.Concat(p[:at], steps, p[at:])
}

// word is the first word of a step.
func (p pipeline) word(at int) string {
	return p[at][:len(p[at])-len(strings.TrimLeftFunc(p[at], func(r rune) bool { return r == '_' || unicode.IsLetter(r) }))]
}

// last finds the last step of one of these words, or else gives 0.
func (p pipeline) last(words ...string) int {
	at := len(p) - 1
	for at > 0 && !slices.Contains(words, p.word(at)) {
		at--
	}
	return at
}

func (p pipeline) regroups() bool { return p.last(regroupings...) > 0 }

// graphStep finds the graph step whose own rows the query shows, or else gives 0.
func (p pipeline) graphStep() int {
	if at := p.last(graphSteps...); at > p.last("by", "rollup", "aggregate") {
		return at
	}
	return 0
}

func quoted(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }
