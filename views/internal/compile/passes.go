package compile

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/graph"
	"github.com/graphcube/graphcube/views/internal/lattice"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Compile plans a query. With a nil lattice, the plan reads only records.
func (c Catalog) Compile(text string, held *lattice.Lattice) (compiled *plan.Query, fault *syntax.Fault) {
	fault = syntax.Catch(func() { compiled = c.planWithFallback(text, held) })
	return compiled, fault
}

func (c Catalog) runPass(text string, held *lattice.Lattice, known state.Decisions) (*plan.Query, *state.Pass) {
	p := &state.Pass{Decisions: known, Schema: c.Schema, Lattice: held, Compile: compilePipeline}
	top := compilePipeline(p, c.expand(state.Parse(text), nil, &querySize{}))
	p.OpenEnded = top.Windows.OpenEnded
	return finish(top), p
}

func (c Catalog) plan(text string, held *lattice.Lattice, known state.Decisions) (*plan.Query, *state.Pass) {
	compiled, p := c.runPass(text, held, known)
	known.KeptTimes = p.DroppedTimes.ClimbedBy(compiled)
	if known.KeptTimes != nil {
		compiled, p = c.runPass(text, held, known)
	}
	if !p.JoinsOpenWindows() {
		return compiled, p
	}
	if held != nil {
		// The range must not depend on which views there are.
		compiled, p = c.runPass(text, nil, known)
	}
	known.Ranges = p.ShareRanges(compiled.Cuboids())
	compiled, last := c.runPass(text, held, known)
	last.Inexact = p.Inexact
	return compiled, last
}

// planAsStored searches by time only under the cuboids and the identity that the query has without that.
func (c Catalog) planAsStored(text string, held *lattice.Lattice, known state.Decisions) (*plan.Query, *state.Pass) {
	compiled, p := c.plan(text, held, known)
	if !p.MovedTimeTests || held != nil {
		return compiled, p
	}
	known.FiltersTimes = true
	filtering, _ := c.plan(text, nil, known)
	if plan.Signatures(filtering.Cuboids()) != plan.Signatures(compiled.Cuboids()) {
		return filtering, p
	}
	compiled.StoredAs = filtering.Result.String()
	return compiled, p
}

func (c Catalog) planWithFallback(text string, held *lattice.Lattice) *plan.Query {
	compiled, p := c.planAsStored(text, held, state.Decisions{})
	if p.Inexact == "" {
		return compiled
	}
	fallback, _ := c.planAsStored(text, held, state.Decisions{Fallback: true})
	fallback.IsFallback = true
	fallback.Warnings = append(fallback.Warnings, "the view was stored by an earlier release, and retention has cut "+
		"the log, so it keeps its counts but "+p.Inexact+"; for exact rows from where the log is whole, "+
		"add the query under another name, or run `graphcube view replace --discard-history`")
	compiled.Fallback = fallback
	return compiled
}

// CheckPaths returns the first fault in the paths that a schema's dimensions declare, and the level that has it.
func CheckPaths(schema *graphoid.Schema) (name string, fault *syntax.Fault) {
	q := state.NewQuery(&state.Pass{Schema: schema, Compile: compilePipeline}, syntax.Pipeline{})
	for _, level := range q.Levels.Paths {
		fault = syntax.Catch(func() { graph.PathEnds(q, level) })
		if fault != nil {
			return level.Dimension.Name + "." + level.Name.Text, fault
		}
	}
	return "", nil
}
