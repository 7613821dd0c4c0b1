package exec

import (
	"context"
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
)

// Members holds a snapshot of each dimension, by name.
type Members map[string]*graphoid.Members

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
	// CutsWindows hides the windows that begin before the coverage's floor.
	CutsWindows bool
	// EdgesOnly keeps cuboids from reading a dimension as their source.
	EdgesOnly bool
	// LimitBytes, if not 0, bounds heldBytes, the operators' estimate of their own size.
	heldBytes, LimitBytes int64
}

func (r *Run) Charge(bytes int) { r.heldBytes += int64(bytes) }

// Check is called between batches.
func (r *Run) Check() error {
	if r.LimitBytes > 0 && r.heldBytes > r.LimitBytes {
		return &MemoryLimitError{r.LimitBytes}
	}
	return context.Cause(r.Ctx)
}

// MemoryLimitError ends a query that needs more memory than it is allowed.
type MemoryLimitError struct{ LimitBytes int64 }

func (e *MemoryLimitError) Error() string {
	return fmt.Sprintf("the query needs more than its %.4g MiB of memory; group by coarser levels, dice it first, "+
		"or raise limits.query_memory in the cube file", float64(e.LimitBytes)/(1<<20))
}

// Fork returns a run over the same cube that shares nothing mutable with this one, and counts every edge.
func (r *Run) Fork(ctx context.Context, members Members) *Run {
	return &Run{
		Ctx: ctx, Schema: r.Schema, Dict: r.Dict, EdgesOnly: r.EdgesOnly,
		Members: members, Coverage: &Coverage{},
	}
}
