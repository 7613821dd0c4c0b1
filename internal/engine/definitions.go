package engine

import (
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/store"
)

// Defined is a view's definition with its plan, or with the fault that keeps it from having one.
type Defined struct {
	store.Definition
	Plan  *plan.Query
	Fault error
}

// Define lays the changes made on a running server over the cube file's views. It also returns those that still hold.
func Define(cube *config.Cube, changes []store.Definition) (defined []Defined, kept []store.Definition) {
	kept = reconcile(cube, changes)
	var all []store.Definition
	for _, v := range cube.Views {
		if !slices.ContainsFunc(kept, func(d store.Definition) bool { return d.Name == v.Name && !d.Pending }) {
			all = append(all, ViewOptions{Refresh: v.Refresh, Lateness: v.Lateness, Retention: v.Retention}.define(v.Name, v.Query))
		}
	}
	all = slices.DeleteFunc(append(all, kept...), func(d store.Definition) bool { return d.Query == "" })
	for _, d := range all {
		catalog := registry{cube, all}.catalog()
		catalog.Views[d.Name] = d.Query
		query, err := compileView(catalog, d.Name, time.Duration(d.RetentionMillis)*time.Millisecond)
		defined = append(defined, Defined{d, query, err})
	}
	return defined, kept
}

func (e *Engine) defineViews() error {
	if share := e.options.share; share != nil {
		for _, v := range share.views {
			e.list(Defined{v.definition(), v.Query, v.Fault})
		}
		return e.keepCoarseViews()
	}
	changes, err := e.store.Definitions()
	if err != nil {
		return err
	}
	var defined []Defined
	defined, e.definitions = Define(e.cube, changes)
	WarnOfOverrides(e.log, e.cube, e.definitions)
	for _, d := range defined {
		e.list(d)
	}
	return e.keepCoarseViews()
}

func (e *Engine) list(d Defined) {
	if d.Fault != nil {
		e.log.Error("a view no longer fits the cube file; replace or drop it", "view", d.Name, "cause", d.Fault)
		e.views = append(e.views, &view{Definition: d.Definition, state: stateFailed, fault: d.Fault})
	} else {
		e.views = append(e.views, e.newView(d.Definition, d.Plan))
	}
}

// WarnOfOverrides names the views that are not as the cube file has them, given the changes that [Define] has kept.
func WarnOfOverrides(log *slog.Logger, cube *config.Cube, kept []store.Definition) {
	for _, d := range kept {
		if !d.Pending && !d.Adopted && fileQuery(cube, d.Name) != "" {
			log.Warn("a view of the cube file stays dropped or replaced, until its query there changes", "view", d.Name)
		}
	}
}

// reconcile returns the changes made on a running server that still hold under the cube file.
func reconcile(cube *config.Cube, stored []store.Definition) (kept []store.Definition) {
	for _, d := range stored {
		for _, v := range cube.Views {
			if v.Name == d.Name && !d.Pending && (d.Adopted || v.Query != d.Overrides) && strings.TrimSpace(v.Query) == strings.TrimSpace(d.Query) {
				serial := d.Serial
				d = ViewOptions{Refresh: v.Refresh, Lateness: v.Lateness, Retention: v.Retention}.define(v.Name, v.Query)
				d.Serial, d.Overrides, d.Adopted = serial, v.Query, true
			}
		}
		if inFile := fileQuery(cube, d.Name); inFile == d.Overrides || inFile == "" && d.Query != "" && !d.Adopted {
			kept = append(kept, d)
		}
	}
	// A successor whose predecessor has left the cube file is just a new view.
	for i, d := range kept {
		if fileQuery(cube, d.Name) == "" && !slices.ContainsFunc(kept, func(other store.Definition) bool { return other.Name == d.Name && !other.Pending }) {
			kept[i].Pending = false
		}
	}
	return kept
}
