package views

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// pass is one compilation of a whole query, the other sides of its joins included.
// Most queries take one. Another follows where a step depends on what later ones turn out to be.
type pass struct {
	decisions
	size querySize
	// windowed lists the sources that have a window step.
	windowed []windowedSource
	// droppedTimes are the aliases of the named edges whose time was left out, in the hope that nothing climbs by it.
	droppedTimes []string
	// comparesWindows is set where a row can depend on which other windows there are.
	comparesWindows bool
	// openEnded is set where the query can have rows in windows that hold none of their source's times.
	openEnded bool
	// inexact says what the rows would get wrong over the cuboids of the first release. It is empty if nothing.
	inexact string
}

// decisions are what earlier passes have found out.
type decisions struct {
	// fallback asks for the cuboids of the first release. See [plan.Query.Fallback].
	fallback bool
	// keptTimes are the aliases of the named edges whose time later steps climb by.
	keptTimes []string
	// ranges holds the times of all sides of the joins, for each kind of window that several sides have.
	ranges map[graphoid.Windows]sharedRange
}

func (c Catalog) runPass(query string, lattice *Lattice, known decisions) (*plan.Query, *pass) {
	p := &pass{decisions: known}
	top := compile(c.Schema, lattice, p, c.expand(parse(query), nil, &p.size))
	p.openEnded = top.openEnded
	return top.finish(), p
}

func (c Catalog) plan(query string, lattice *Lattice, known decisions) (*plan.Query, *pass) {
	compiled, p := c.runPass(query, lattice, known)
	known.keptTimes = p.timesClimbedBy(compiled)
	if known.keptTimes != nil {
		compiled, p = c.runPass(query, lattice, known)
	}
	if !p.joinsOpenWindows() {
		return compiled, p
	}
	if lattice != nil {
		// The range must not depend on which views there are.
		compiled, p = c.runPass(query, nil, known)
	}
	known.ranges = p.shareRanges(compiled.Cuboids())
	compiled, last := c.runPass(query, lattice, known)
	last.inexact = p.inexact
	return compiled, last
}

func (c Catalog) planWithFallback(query string, lattice *Lattice) *plan.Query {
	compiled, p := c.plan(query, lattice, decisions{})
	if p.inexact == "" {
		return compiled
	}
	fallback, _ := c.plan(query, lattice, decisions{fallback: true})
	fallback.IsFallback = true
	fallback.Warnings = append(fallback.Warnings, "the view was stored by an earlier release, and retention has cut "+
		"the log, so it keeps its counts but "+p.inexact+"; for exact rows from where the log is whole, "+
		"add the query under another name, or run `graphcube view replace --discard-history`")
	compiled.Fallback = fallback
	return compiled
}
