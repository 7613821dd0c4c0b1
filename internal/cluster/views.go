package cluster

import (
	"context"
	"errors"
	"hash/fnv"
	"slices"
	"time"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/views"
)

// sharedChanges are the views that were added, replaced or dropped on the running cluster.
type sharedChanges struct {
	// Version rises with each change. The bucket's revisions would start again if it were lost.
	Version int64              `json:"version"`
	List    []store.Definition `json:"changes"`
}

// viewSet is the cluster's views at one version.
type viewSet struct {
	sharedChanges
	all     []view
	catalog views.Catalog
	// outdated is closed once there is a later version.
	outdated chan struct{}
}

type view struct{ engine.Defined }

func (v view) sharedName() string { return engine.SharedName(v.Definition) }

// ownerOf is the shard whose node merges and publishes a view.
func (n *Node) ownerOf(name string) int {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(name)) // It never fails.
	// FNV's low bits hardly mix.
	return int(hash.Sum64() * 0x9e3779b97f4a7c15 >> 32 % uint64(n.settings.Shards))
}

func (s *viewSet) shared() (shared []engine.SharedView) {
	for _, v := range s.all {
		retention := time.Duration(v.RetentionMillis) * time.Millisecond
		shared = append(shared, engine.SharedView{
			Name: v.sharedName(), Query: v.Plan, Retention: retention, Fault: v.Fault, PlanUnder: v.PlanUnder,
		})
	}
	return shared
}

// answering returns the view that answers under a name.
func (s *viewSet) answering(name string) (view, bool) {
	at := slices.IndexFunc(s.all, func(v view) bool { return v.Name == name && !v.Pending })
	if at < 0 {
		return view{}, false
	}
	return s.all[at], true
}

// refreshViews reads the definitions, and puts them back if NATS has lost them.
func (n *Node) refreshViews(ctx context.Context) (*viewSet, error) {
	found, revision, err := read[sharedChanges](ctx, n.buckets, viewsKey)
	if err != nil {
		return nil, err
	}
	known := n.adopt(found)
	if revision == 0 && known.Version > 0 {
		_, err := write(ctx, n.buckets, viewsKey, known.sharedChanges, 0)
		if !errors.Is(err, errConflict) {
			return known, err
		}
	}
	return known, nil
}

// adopt returns the later of these definitions and the known ones.
func (n *Node) adopt(changes sharedChanges) *viewSet {
	n.adopting.Lock()
	defer n.adopting.Unlock()
	known := n.views.Load()
	if known != nil && known.Version >= changes.Version {
		return known
	}
	next := &viewSet{
		sharedChanges: changes,
		catalog:       views.Catalog{Schema: n.cube.Schema, Views: map[string]string{}},
		outdated:      make(chan struct{}),
	}
	// A change that this cube file overrides stays in the list, since other nodes may still run the earlier file.
	defined, kept := engine.Define(n.cube, changes.List)
	if known == nil {
		engine.WarnOfOverrides(n.Log, n.cube, kept)
	}
	for _, d := range defined {
		next.all = append(next.all, view{n.planOf(d)})
		if !d.Pending {
			next.catalog.Views[d.Name] = d.Query
		}
	}
	n.views.Store(next)
	if known != nil {
		close(known.outdated)
	}
	return next
}

// changeViews works out a change again if another node's has come first.
func (n *Node) changeViews(ctx context.Context, change func(engine.Changes) ([]store.Definition, error)) error {
	for {
		found, revision, err := read[sharedChanges](ctx, n.buckets, viewsKey)
		if err != nil {
			return err
		}
		next := n.adopt(found).sharedChanges
		if next.List, err = change(engine.Changes{Cube: n.cube, List: next.List}); err != nil {
			return err
		}
		next.Version++
		if _, err = write(ctx, n.buckets, viewsKey, next, revision); err == nil {
			n.adopt(next)
		}
		if !errors.Is(err, errConflict) {
			return err
		}
	}
}

// ViewNames lists the views, those still backfilling included.
func (n *Node) ViewNames() (names []string) {
	for _, v := range n.views.Load().all {
		if !v.Pending {
			names = append(names, v.Name)
		}
	}
	return names
}

// AddView registers a view. Each shard backfills it.
func (n *Node) AddView(name, query string, options engine.ViewOptions) error {
	return n.changeViews(n.running, func(c engine.Changes) ([]store.Definition, error) {
		return c.Define(name, query, options, false, false)
	})
}

// ReplaceView starts a view's successor, which takes over once every shard has backfilled it.
func (n *Node) ReplaceView(name, query string, options engine.ViewOptions) error {
	status := n.Status(false)
	v, ok := n.views.Load().answering(name)
	if ok && v.Fault == nil && !options.DiscardHistory {
		for _, edge := range v.Plan.Sources() {
			if from, cut := status.LogFrom[edge]; cut {
				return engine.HistoryLost(name, edge, from)
			}
		}
	}
	return n.changeViews(n.running, func(c engine.Changes) ([]store.Definition, error) {
		return c.Define(name, query, options, true, backfilling(status, name))
	})
}

// DropView removes a view, with its successor if one is on its way.
func (n *Node) DropView(name string) error {
	return n.changeViews(n.running,
		func(c engine.Changes) ([]store.Definition, error) { return c.Remove(name, false, false) })
}

// CancelBackfill gives up a backfill. A view that was being replaced stays as it is, and a new one is dropped.
func (n *Node) CancelBackfill(name string) error {
	status := n.Status(false)
	return n.changeViews(n.running, func(c engine.Changes) ([]store.Definition, error) {
		return c.Remove(name, true, backfilling(status, name))
	})
}

func backfilling(status engine.Status, name string) bool {
	return slices.ContainsFunc(status.Views,
		func(v engine.ViewStatus) bool { return v.Name == name && !v.Replaces && v.State == viewBackfilling })
}
