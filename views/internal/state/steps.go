package state

import (
	"maps"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/expr"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Step is all that the language knows of one step.
type Step struct {
	Name string
	Kind syntax.Kind
	// Parse reads what follows the name. It is nil where nothing does.
	Parse   func(*syntax.Parser, *syntax.Step)
	Compile func(*Query, *syntax.Step)
	// Example is what may follow the name. A fault in the step shows it.
	Example string
	// Hints say what to write for those who use another language's word. The keys are lists of words, in lower case.
	Hints map[string]string
}

// stepTable is filled while the program starts, and only read afterwards.
var stepTable = map[string]Step{}

// Define adds a step to the language. The file that compiles the step calls it from init.
func Define(entry Step) {
	if _, taken := stepTable[entry.Name]; taken {
		panic("the step " + entry.Name + " is defined twice")
	}
	stepTable[entry.Name] = entry
}

// Parse reads a query by the table of steps.
func Parse(text string) *syntax.Pipeline {
	return syntax.Parse(text, func(p *syntax.Parser, s *syntax.Step) {
		entry, known := stepTable[s.Word.Text]
		if !known {
			failOnStep(s.Word)
		}
		s.Kind = entry.Kind
		p.Example = strings.TrimSpace(entry.Name + " " + entry.Example)
		if entry.Parse != nil {
			entry.Parse(p, s)
		}
	})
}

// Apply compiles one step.
func (q *Query) Apply(s *syntax.Step) {
	if q.Names.EdgeAliases != nil {
		s.Rename(q.Names.EdgeColumn)
	}
	stepTable[s.Word.Text].Compile(q, s)
}

func failOnStep(word syntax.Token) {
	for _, entry := range stepTable {
		remedy := syntax.ForeignRemedy(entry.Hints, word)
		if remedy != "" {
			word.Fail("unknown step %v; %s", word, remedy)
		}
	}
	expr.FailIfGraphFunction(word)
	word.Fail("unknown step %v; %s", word, suggest.Remedy(word.Text, "steps", slices.Sorted(maps.Keys(stepTable))))
}
