package registry

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/graphcube/graphcube/internal/store"
)

// ViewOptions are a view's settings. Zero means the default.
type ViewOptions struct {
	Refresh, Lateness, Retention time.Duration
	// DiscardHistory lets a view be replaced although the log no longer has all the edges that it may have counted.
	DiscardHistory bool
}

func (o ViewOptions) define(name, query string) store.Definition {
	millis := func(d time.Duration) int64 { return (d + time.Millisecond - 1).Milliseconds() }
	return store.Definition{
		Name: name, Query: query,
		RefreshMillis: millis(o.Refresh), LatenessMillis: millis(o.Lateness), RetentionMillis: millis(o.Retention),
	}
}

// Define starts the backfill of a new view, or of a successor, which takes over once it is ready.
func (r *Registry) Define(name, text string, options ViewOptions, replace bool) error {
	defer r.beginChange()()
	if r.env.Running.Err() != nil {
		return context.Cause(r.env.Running)
	}
	current, successor := r.Named(name)
	if replace && successor != nil && r.StateOf(successor) == Failed {
		if err := r.remove(name, true); err != nil {
			return err
		}
	}
	known := r.rules()
	if err := known.checkDefinable(name, replace, r.isBackfilling(current)); err != nil {
		return err
	}
	if replace && !options.DiscardHistory {
		if edge, from, cut := r.config.Retention.FirstCut(current.Types); cut {
			return HistoryLost(name, edge, from)
		}
	}
	definition, query, err := known.define(name, text, options, replace)
	if err != nil {
		return err
	}
	v := r.newView(definition, query)
	v.Cells = r.newCells(v)
	if err := r.saveDefinitions(withDefined(r.definitions, definition)); err != nil {
		return err
	}
	r.relist(nil, v)
	r.config.Sources.Wake()
	r.start(v)
	return nil
}

func (r *Registry) isBackfilling(v *View) bool { return v != nil && r.StateOf(v) == Backfilling }

// Remove drops a view with its successor. With onlyBackfill it drops just the one that is backfilling.
func (r *Registry) Remove(name string, onlyBackfill bool) error {
	defer r.beginChange()()
	return r.remove(name, onlyBackfill)
}

// remove is part of a change.
func (r *Registry) remove(name string, onlyBackfill bool) error {
	current, successor := r.Named(name)
	left, keepsCurrent, err := r.rules().remove(r.definitions, name, onlyBackfill, r.isBackfilling(current))
	if err != nil {
		return err
	}
	if err := r.saveDefinitions(left); err != nil {
		return err
	}
	var retired []*View
	if !keepsCurrent {
		retired = append(retired, current)
	}
	if successor != nil {
		retired = append(retired, successor)
	}
	r.relist(retired)
	if !keepsCurrent {
		r.live.Detach(name)
	}
	// The cube holds their cells through its marks, until the next epoch replaces those.
	r.config.Sources.Wake()
	return r.retire(retired...)
}

// goLive joins a backfilled view to the stream, in the place of its predecessor if it has one.
func (r *Registry) goLive(ctx context.Context, v *View) error {
	// Whoever stops this view holds the lock and waits for it, so the wait for the lock must end with ctx.
	if r.changing.Acquire(ctx, 1) != nil {
		return context.Cause(ctx)
	}
	defer r.changing.Release(1)
	if err := cmp.Or(context.Cause(ctx), v.tooLarge()); err != nil {
		return err
	}
	predecessor, _ := r.Named(v.Name)
	r.applyCutoff(v)
	if err := r.attach(ctx, v); err != nil {
		return err
	}
	defer r.config.Sources.Wake()
	definitions := r.definitions
	if v.Serial != 0 {
		definitions = withPromoted(definitions, v.Definition)
	}
	if err := r.saveDefinitions(definitions); err != nil {
		return err
	}
	r.mu.Lock()
	v.state, v.Pending = Live, false
	if predecessor != v {
		r.views = without(r.views, predecessor)
	}
	r.mu.Unlock()
	r.env.Broadcast()
	if predecessor == v {
		return nil
	}
	return r.retire(predecessor)
}

// attach makes the loop keep a view's cells.
func (r *Registry) attach(ctx context.Context, v *View) error {
	r.mu.Lock()
	closed := r.closedOf(v)
	r.mu.Unlock()
	if err := r.live.Attach(ctx, v.Cells, closed); err != nil {
		return err
	}
	r.measure(v)
	return nil
}

// saveDefinitions is part of a change.
func (r *Registry) saveDefinitions(definitions []store.Definition) error {
	err := r.env.Store.SaveDefinitions(definitions)
	if err == nil {
		r.definitions = definitions
	}
	return err
}

// relist is part of a change.
func (r *Registry) relist(removed []*View, added ...*View) {
	r.mu.Lock()
	r.views = append(without(r.views, removed...), added...)
	r.mu.Unlock()
	r.env.Broadcast()
}

// retire stops views that are no longer listed, and deletes their checkpoints.
func (r *Registry) retire(retired ...*View) error {
	for _, v := range retired {
		v.retired.Store(true)
		v.stop(ErrNoView)
		<-v.done
	}
	return r.env.Store.DeleteCheckpoints(func(id store.ViewID) bool { return hasID(retired, id) })
}

// without returns a new list.
func without(views []*View, removed ...*View) []*View {
	return slices.DeleteFunc(slices.Clone(views), func(v *View) bool { return slices.Contains(removed, v) })
}

func hasID(views []*View, id store.ViewID) bool {
	return slices.ContainsFunc(views, func(v *View) bool { return v.ID == id })
}
