package registry

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/retention"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/views"
)

// Config is what a registry works with.
type Config struct {
	Retention *retention.Policy
	// Sources may be nil if the views are never started.
	Sources *sources.Set
	// Publish, if set, runs for as long as a view is live, and returns when ctx ends.
	Publish func(ctx context.Context, name string, cells *incremental.View, refresh time.Duration) error
	// CheckpointEvery is the least time between two checkpoints of a view. Zero means 2 seconds.
	CheckpointEvery time.Duration
	// Shared are a shard's views, in place of those of the cube file and the store.
	Shared []SharedView
}

// Registry is the views of one engine. It is safe for concurrent use once they are restored.
type Registry struct {
	env    *shared.Env
	config Config
	live   *incremental.Cube
	// carried leads from the ids of this schema to those that cells are stored under. It is fixed by Open.
	carried map[store.ViewID]store.ViewID

	// changing orders changes to the list, and guards definitions, which are the stored ones.
	changing    *semaphore.Weighted
	definitions []store.Definition
	// measuring orders calls of Measure, so that no older figure replaces a newer one.
	measuring sync.Mutex

	// mu guards what follows, and the state of each view. The list is replaced and never changed.
	mu    sync.Mutex
	views []*View
	// head is that of the last applied epoch.
	head store.Head
}

// Open lists the views, and gives them no cells yet. It writes nothing. The store must be bound.
func Open(env *shared.Env, config Config) (*Registry, error) {
	r := newRegistry(env, config)
	var defined []Defined
	if env.InCluster() {
		for _, v := range config.Shared {
			defined = append(defined, Defined{v.definition(), v.Query, v.Fault, v.PlanUnder})
		}
	} else {
		changes, err := env.Store.Definitions()
		if err != nil {
			return nil, err
		}
		defined, r.definitions = Define(env.Cube, changes)
		WarnOfOverrides(env.Log, env.Cube, r.definitions)
	}
	if err := r.carryOver(defined); err != nil {
		return nil, err
	}
	for _, d := range defined {
		if d.Fault == nil {
			r.views = append(r.views, r.newView(d.Definition, d.Plan))
			continue
		}
		env.Log.Error("a view no longer fits the cube file; replace or drop it", "view", d.Name, "cause", d.Fault)
		r.views = append(r.views, &View{Definition: d.Definition, state: Failed, fault: d.Fault})
	}
	if err := r.keepCoarseViews(); err != nil {
		return nil, err
	}
	return r, r.loadSpellings()
}

func newRegistry(env *shared.Env, config Config) *Registry {
	return &Registry{env: env, config: config, changing: semaphore.NewWeighted(1), head: env.Store.Head()}
}

// beginChange waits for any other change to the list.
func (r *Registry) beginChange() (end func()) {
	_ = r.changing.Acquire(context.Background(), 1) // Only the context can make it fail.
	return func() { r.changing.Release(1) }
}

// All lists the views. The caller must not change the list.
func (r *Registry) All() []*View {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.views
}

// rules are those for the list as it is now.
func (r *Registry) rules() rules {
	r.mu.Lock()
	defer r.mu.Unlock()
	known := rules{cube: r.env.Cube}
	for _, v := range r.views {
		known.views = append(known.views, v.Definition)
	}
	return known
}

// Catalog holds the query that each view answers with now.
func (r *Registry) Catalog() views.Catalog { return r.rules().catalog() }

// Names lists the views, those still backfilling included.
func (r *Registry) Names() []string { return r.rules().names() }

// CheckNames reports the first name that is no view's.
func (r *Registry) CheckNames(names []string) error {
	known := r.rules()
	for _, name := range names {
		if !known.has(name, false) {
			return known.unknownView(name)
		}
	}
	return nil
}

// Named returns a name's view, and its pending successor. Either may be nil.
func (r *Registry) Named(name string) (current, successor *View) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, v := range r.views {
		if v.Name == name && v.Pending {
			successor = v
		} else if v.Name == name {
			current = v
		}
	}
	return current, successor
}

// StateOf tells where a view is in its life.
func (r *Registry) StateOf(v *View) State {
	r.mu.Lock()
	defer r.mu.Unlock()
	return v.state
}

// AwaitBackfills returns once no view is backfilling.
func (r *Registry) AwaitBackfills(ctx context.Context) error {
	return r.env.Await(ctx, func() (bool, error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		return !slices.ContainsFunc(r.views, func(v *View) bool { return v.state == Backfilling }), nil
	})
}

// ReleaseLog makes queries and new views start at the horizons of an epoch, if every view is checkpointed past that.
// It reports whether no one reads the log behind them any more.
func (r *Registry) ReleaseLog(epoch uint64, horizons incremental.Horizons) bool {
	if r.changing.Acquire(r.env.Running, 1) != nil {
		return false
	}
	defer r.changing.Release(1)
	r.mu.Lock()
	needed := slices.ContainsFunc(r.views, func(v *View) bool {
		return v.state == Backfilling || (v.state == Live || v.holdsLog()) && v.saved.Through < epoch
	})
	r.mu.Unlock()
	return !needed && maps.Equal(r.live.CutLog(horizons), horizons)
}
