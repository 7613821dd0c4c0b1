package scope

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
)

// Warnings are what a query is told although it compiles.
type Warnings []string

// Add keeps the warnings in the order that they come.
func (w *Warnings) Add(more ...string) { *w = append(*w, more...) }

// AddOnce is for a warning that several terms can give, or one that is compiled twice.
func (w *Warnings) AddOnce(warning string) {
	if !slices.Contains(*w, warning) {
		w.Add(warning)
	}
}

// WarnOfAmbiguity is for a step that reads a level or a measure of a field's members.
func (sc *Scope) WarnOfAmbiguity(f relation.Field, name string) {
	versioned := slices.ContainsFunc(f.Parts, func(part plan.Part) bool { return relation.DependsOnVersion(part, name) })
	if versioned && f.Ambiguity != "" {
		sc.Warnings.AddOnce(f.Ambiguity)
	}
}
