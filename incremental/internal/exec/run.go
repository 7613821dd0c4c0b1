package exec

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
)

// Members holds a snapshot of each dimension, by name.
type Members = map[string]*graphoid.Members

// Run is what the operators of one query or view share. One goroutine uses it at a time.
type Run struct {
	Ctx     context.Context
	Schema  *graphoid.Schema
	Dict    *graphoid.Dictionary
	Members Members
	// Coverage says which edges count. In a flow it is a copy.
	Coverage *Coverage
	// Live is set where rows will be retracted, so that operators have to remember more.
	Live bool
	// CutsWindows hides the windows that begin before the coverage's cutoff.
	CutsWindows bool
	// EdgesOnly keeps cuboids from reading a dimension as their source.
	EdgesOnly bool
	// Limit bounds heldBytes, the operators' estimate of their own size.
	Limit     Limit
	heldBytes int64
	booking   booking
}

// Fork returns a run over the same cube that shares nothing mutable with this one, and counts every edge.
func (r *Run) Fork(ctx context.Context, members Members) *Run {
	return &Run{
		Ctx: ctx, Schema: r.Schema, Dict: r.Dict, EdgesOnly: r.EdgesOnly,
		Members: members, Coverage: &Coverage{},
	}
}
