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
}

// Charge counts bytes that an operator has taken, or has freed if they are negative.
func (r *Run) Charge(bytes int) { r.heldBytes += int64(bytes) }

// Check is called between batches.
func (r *Run) Check() error {
	if r.Limit.Bytes > 0 && r.heldBytes > r.Limit.Bytes {
		return r.Limit.Err
	}
	return context.Cause(r.Ctx)
}

// Limit bounds the memory of a run. The zero value is no bound.
type Limit struct {
	Bytes int64
	// Err ends a run that needs more.
	Err error
}

// Fork returns a run over the same cube that shares nothing mutable with this one, and counts every edge.
func (r *Run) Fork(ctx context.Context, members Members) *Run {
	return &Run{
		Ctx: ctx, Schema: r.Schema, Dict: r.Dict, EdgesOnly: r.EdgesOnly,
		Members: members, Coverage: &Coverage{},
	}
}
