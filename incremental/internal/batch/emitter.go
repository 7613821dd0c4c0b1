package batch

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Emitter gathers rows into batches for a sink. After an error it drops them, and close returns it.
type Emitter struct {
	*graphoid.Batch
	To  Sink
	Err error
}

// NewEmitter returns an emitter with an empty batch.
func NewEmitter(types []plan.Type, to Sink) *Emitter { return &Emitter{Batch: New(types), To: to} }

// EndRow closes the row whose values were just appended to the columns.
func (e *Emitter) EndRow(weight int64) {
	e.Weights = append(e.Weights, weight)
	e.Len++
	if e.Len == MaxRows {
		_ = e.Close()
	}
}

// Close sends the rows that are waiting. The emitter can be used again.
func (e *Emitter) Close() error {
	if e.Len > 0 && e.Err == nil {
		e.Err = e.To(e.Batch)
	}
	e.Len = 0
	e.Weights = e.Weights[:0]
	for i := range e.Columns {
		e.Columns[i].Reset()
	}
	return e.Err
}
