package cluster

import (
	"context"
	"errors"
	"slices"

	"github.com/graphcube/graphcube/internal/engine"
)

// The first release stored some views with cells that are too coarse for their exact rows. Where retention may have cut
// the log, those go on under their fallback plans. All shards must have the same cells, so the cluster decides it once.

const fallbackKey = "fallback"

func fallbackName(d engine.Defined) string {
	return engine.SharedName(d.Definition) + " " + d.Plan.Fallback.Identity()
}

// planOf is the plan that every shard runs for a view.
func (n *Node) planOf(d engine.Defined) engine.Defined {
	if d.Fault == nil && d.Plan.Fallback != nil && slices.Contains(n.fallbacks, fallbackName(d)) {
		d.Plan = d.Plan.Fallback
	}
	return d
}

// settleFallbacks reads the decision, or makes it. It comes before the node has views or shards.
func (n *Node) settleFallbacks(ctx context.Context) error {
	names, revision, err := read[[]string](ctx, n.buckets, fallbackKey)
	if err == nil && revision == 0 {
		names, err = n.chooseFallbacks(ctx)
		if err == nil {
			_, err = write(ctx, n.buckets, fallbackKey, names, 0)
		}
	}
	if errors.Is(err, errConflict) {
		return n.settleFallbacks(ctx)
	}
	n.fallbacks = names
	return err
}

// chooseFallbacks assumes that any snapshot from before the decision was written by the first release.
func (n *Node) chooseFallbacks(ctx context.Context) (names []string, err error) {
	stored := false
	for shard := range n.settings.Shards {
		found, _, err := read[record](ctx, n.buckets, recordKey(shard))
		if err != nil {
			return nil, err
		}
		stored = stored || len(found.Snapshot) > 0
	}
	if !stored || n.cube.Retention == 0 {
		return nil, nil
	}
	changes, _, err := read[sharedChanges](ctx, n.buckets, viewsKey)
	if err != nil {
		return nil, err
	}
	defined, _ := engine.Define(n.cube, changes.List)
	for _, d := range defined {
		if d.Fault == nil && d.Plan.Fallback != nil {
			names = append(names, fallbackName(d))
		}
	}
	return names, nil
}

// restoreFallbacks puts the decision back if NATS has lost it.
func (n *Node) restoreFallbacks(ctx context.Context) error {
	_, revision, err := read[[]string](ctx, n.buckets, fallbackKey)
	if err == nil && revision == 0 {
		_, err = write(ctx, n.buckets, fallbackKey, n.fallbacks, 0)
	}
	if errors.Is(err, errConflict) {
		return nil
	}
	return err
}
