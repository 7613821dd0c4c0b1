package compile

import (
	_ "github.com/graphcube/graphcube/views/internal/cube" // It defines steps.
	"github.com/graphcube/graphcube/views/internal/graph"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
	"github.com/graphcube/graphcube/views/internal/window"
)

// compilePipeline takes a pipeline through all its steps.
func compilePipeline(p *state.Pass, parsed *syntax.Pipeline) *state.Query {
	for {
		q := startQuery(p, parsed)
		count := len(parsed.Steps)
		for ; q.At < count && len(q.Steps) == count; q.At++ {
			s := q.Steps[q.At]
			q.Apply(s)
			// The rows of enrich still have their path levels, and match adds them before its own conditions.
			if s.MakesRows() && !s.Is("match", "enrich") {
				graph.AddPathLevels(q, q.At+1)
			}
		}
		if len(q.Steps) == count {
			return q
		}
		if len(q.Steps) > maxSteps {
			drilldown := parsed.Steps[q.At-1].Word
			drilldown.Fail("drilling down through all the steps before this one makes more than %d; "+
				"name the finer levels in them", maxSteps)
		}
		// A drilldown has put a step further up, so start again. The pipeline keeps that step,
		// since the other side of an across is compiled anew whenever the first one restarts.
		parsed.Steps = q.Steps
	}
}

// startQuery builds the rows that the first step sees.
func startQuery(p *state.Pass, parsed *syntax.Pipeline) *state.Query {
	q := state.NewQuery(p, *parsed)
	q.ReadSource()
	window.ApplyEarlyIfNeeded(q)
	q.Records.Fields = q.Rows.Fields
	q.Records.Measures = q.Rows.Measures
	graph.AddPathLevels(q, 0)
	if q.FirstStep("drillthrough") >= 0 {
		// The records that it shows have the path levels too.
		q.Records.Fields = q.Rows.Fields
		q.Records.Measures = q.Rows.Measures
	}
	return q
}
