package registry

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/store"
)

// SharedView is a view of a cluster. A successor has a name of its own, so to a shard it is just one more view.
type SharedView struct {
	Name      string
	Query     *plan.Query
	Retention time.Duration
	// Fault is set, in place of Query, where it does not fit the cube file.
	Fault     error
	PlanUnder Planner
}

const serialMark = "@"

// SharedName tells a view of the cube file, whose serial is 0, from those that have had its name since.
func SharedName(d store.Definition) string {
	if d.Serial == 0 {
		return d.Name
	}
	return fmt.Sprint(d.Name, serialMark, d.Serial)
}

func (v SharedView) definition() store.Definition {
	return ViewOptions{Retention: v.Retention}.define(v.Name, "")
}

// Keep backfills the views that a shard lacks, and drops those that are not listed.
func (r *Registry) Keep(wanted []SharedView) error {
	defer r.beginChange()()
	if r.env.Running.Err() != nil {
		return context.Cause(r.env.Running)
	}
	var listed, added []*View
	retired := slices.Clone(r.All())
	for _, shared := range wanted {
		if shared.Fault != nil {
			continue
		}
		v := r.newView(shared.definition(), shared.Query)
		at := slices.IndexFunc(retired, func(had *View) bool { return had.cutoffKey() == v.cutoffKey() })
		if at >= 0 {
			listed = append(listed, retired[at])
			retired = slices.Delete(retired, at, at+1)
			continue
		}
		v.Cells = r.newCells(v)
		added = append(added, v)
	}
	if len(added)+len(retired) == 0 {
		return nil
	}
	r.mu.Lock()
	r.views = append(listed, added...)
	r.mu.Unlock()
	r.env.Broadcast()
	for _, v := range retired {
		r.live.Detach(v.Name)
	}
	err := r.retire(retired...)
	for _, v := range added {
		r.start(v)
	}
	r.config.Sources.Wake()
	return err
}

var errFollowed = errors.New("another node follows the view now")

// Follow waits for a view to be live, and calls follow as the only one who takes its changes.
// It cancels the context of any earlier call for the view, and waits for that to return.
func (r *Registry) Follow(
	ctx context.Context,
	name, signature string,
	follow func(context.Context, *View) error,
) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var v *View
	err := r.env.Until(ctx, func() bool {
		v, _ = r.Named(name)
		return !r.isBackfilling(v)
	})
	if err != nil {
		return err
	}
	if v != nil {
		r.mu.Lock()
		if v.follower != nil {
			v.follower(errFollowed)
		}
		v.follower = stop
		r.mu.Unlock()
	}
	if v == nil || v.query == nil || Signature(v.Definition, v.query) != signature {
		return fmt.Errorf("%w: its node does not have this view, or not yet; give every node the same cube file", ErrNoView)
	}
	v.following.Lock()
	defer v.following.Unlock()
	return follow(ctx, v)
}

// Retired reports whether the view has been dropped or replaced.
func (v *View) Retired() bool { return v.retired.Load() }
