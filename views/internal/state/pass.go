package state

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/views/internal/lattice"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Pass is one compilation of a whole query, the other sides of its joins included.
// Most queries take one. Another follows where a step depends on what later ones turn out to be.
type Pass struct {
	Decisions
	Schema *graphoid.Schema
	// Lattice is nil where the plan reads only records.
	Lattice *lattice.Lattice
	// Compile takes a pipeline through all its steps.
	Compile func(*Pass, *syntax.Pipeline) *Query
	// planParts counts what all its pipelines have built.
	planParts int
	// Windowed lists the sources that have a window step.
	Windowed     []WindowedSource
	DroppedTimes relation.DroppedTimes
	// ComparesWindows is set where a row can depend on which other windows there are.
	ComparesWindows bool
	// OpenEnded is set where the query can have rows in windows that hold none of their source's times.
	OpenEnded bool
	// Inexact says what the rows would get wrong over the cuboids of the first release. It is empty if nothing.
	Inexact string
	// MovedTimeTests is set where a test of edges' times has gone from a condition into a pattern's search.
	MovedTimeTests bool
}

// Decisions are what earlier passes have found out.
type Decisions struct {
	// Fallback asks for the cuboids of the first release. See [plan.Query.Fallback].
	Fallback bool
	// FiltersTimes leaves such tests where they are, as the first release did. See [plan.Query.Identity].
	FiltersTimes bool
	// KeptTimes are the aliases of the named edges whose time later steps climb by.
	KeptTimes []string
	// Ranges holds the times of all sides of the joins, for each kind of window that several sides have.
	Ranges map[graphoid.Windows]SharedRange
}

// KeepsTime decides on the time of a named edge that no step names.
func (p *Pass) KeepsTime(alias string) bool {
	if slices.Contains(p.KeptTimes, alias) {
		p.Inexact = InexactPattern
		return true
	}
	p.DroppedTimes = append(p.DroppedTimes, alias)
	return false
}

// SearchesByTime decides on a test of edges' times that a pattern's search can apply.
func (p *Pass) SearchesByTime() bool {
	p.MovedTimeTests = !p.FiltersTimes
	return p.MovedTimeTests
}

// InexactPattern is the [Pass.Inexact] of a pattern that reads members at its edges' times.
const InexactPattern = "its pattern reads members as they stand last, or at the end of each window, " +
	"and not at each edge's time"
