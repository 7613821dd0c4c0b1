package incremental

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Log is where edges are read from. The store fills it.
type Log interface {
	// Scan yields edges in the layout of their type. It may reuse a batch once yield returns.
	Scan(ctx context.Context, selection Selection, yield func(*graphoid.Batch) error) error
}

// Selection says which edges of one type a scan yields.
type Selection struct {
	Edge string
	// The edges were logged in an epoch above After, up to Through, and have not been replaced or deleted by AsOf.
	After, Through, AsOf uint64
	// RevisedSince, if not 0, asks instead for the edges that were removed (weight -1)
	// or that came back (weight 1) after that epoch, up to AsOf.
	RevisedSince uint64

	// The rest lets a scan skip edges. It does not have to.

	// Overlaps, if not nil, is false for a stretch of times that holds nothing of interest.
	Overlaps func(earliest, latest graphoid.Instant) bool
	// Mentions, if not nil, lists in rising order the nodes and labels of which an edge of interest has one.
	Mentions []graphoid.Symbol
}

type innerLog struct{ log Log }

func (l innerLog) Scan(ctx context.Context, selection cuboid.Selection, yield func(*graphoid.Batch) error) error {
	return l.log.Scan(ctx, Selection(selection), yield)
}

// Horizon is the event time before which the log is letting go of an edge type's edges.
// A view keeps them as they were counted, and can no longer correct them.
type Horizon struct {
	Seconds int64 `json:"seconds"`
	// GreatestSymbol bounds the nodes that those edges mention.
	GreatestSymbol graphoid.Symbol `json:"greatest_symbol"`
	// Checked is set if keyed edges from before the horizon are logged only where they cannot repeat a frozen one.
	Checked bool `json:"checked,omitempty"`
	// RejectedBefore, unless 0, is the latest horizon that a keyed record was rejected for.
	RejectedBefore int64 `json:"rejected_before,omitempty"`
}

// Horizons holds the horizon of each edge type that has one. It does not change once shared.
type Horizons map[string]Horizon

func convertHorizons[To, From Horizon | exec.Horizon](from map[string]From) map[string]To {
	if from == nil {
		return nil
	}
	to := make(map[string]To, len(from))
	for edge, horizon := range from {
		to[edge] = To(horizon)
	}
	return to
}

// ResumeHorizons gives a new cube those of its log: from where on it is whole, and where corrections stop.
func (c *Cube) ResumeHorizons(logStart, frozen Horizons) {
	c.inner.ResumeHorizons(convertHorizons[exec.Horizon](logStart), convertHorizons[exec.Horizon](frozen))
}

// CutLog says that the log is about to be whole only from these horizons on. New views and queries start there.
// It returns how far the log may be cut now without harm to the queries that are under way.
func (c *Cube) CutLog(horizons Horizons) Horizons {
	return convertHorizons[Horizon](c.inner.CutLog(convertHorizons[exec.Horizon](horizons)))
}
