package engine

import (
	"slices"
	"strings"
	"time"

	"github.com/graphcube/graphcube/internal/store"
)

// defineViews lays the changes made on a running server over the cube file's views.
func (e *Engine) defineViews() (err error) {
	if e.definitions, err = e.store.Definitions(); err != nil {
		return err
	}
	e.definitions = e.reconcile(e.definitions)
	var all []store.Definition
	for _, v := range e.cube.Views {
		switch at := slices.IndexFunc(e.definitions, func(d store.Definition) bool { return d.Name == v.Name && !d.Pending }); {
		case at < 0:
			all = append(all, ViewOptions{Refresh: v.Refresh, Lateness: v.Lateness, Retention: v.Retention}.define(v.Name, v.Query))
		case !e.definitions[at].Adopted:
			e.log.Warn("a view of the cube file stays dropped or replaced, until its query there changes", "view", v.Name)
		}
	}
	for _, d := range append(all, e.definitions...) {
		if d.Query != "" {
			e.views = append(e.views, &view{Definition: d})
		}
	}
	for i, v := range e.views {
		catalog := e.catalog()
		catalog.Views[v.Name] = v.Query
		query, err := compileView(catalog, v.Name, time.Duration(v.RetentionMillis)*time.Millisecond)
		if err != nil {
			e.log.Error("a view no longer fits the cube file; replace or drop it", "view", v.Name, "cause", err)
			v.state, v.fault = stateFailed, err
			continue
		}
		e.views[i] = e.newView(v.Definition, query)
	}
	return nil
}

// reconcile returns the changes made on a running server that still hold under the cube file.
func (e *Engine) reconcile(stored []store.Definition) (kept []store.Definition) {
	for _, d := range stored {
		for _, v := range e.cube.Views {
			if v.Name == d.Name && !d.Pending && (d.Adopted || v.Query != d.Overrides) && strings.TrimSpace(v.Query) == strings.TrimSpace(d.Query) {
				serial := d.Serial
				d = ViewOptions{Refresh: v.Refresh, Lateness: v.Lateness, Retention: v.Retention}.define(v.Name, v.Query)
				d.Serial, d.Overrides, d.Adopted = serial, v.Query, true
			}
		}
		if inFile := e.fileQuery(d.Name); inFile == d.Overrides || inFile == "" && d.Query != "" && !d.Adopted {
			kept = append(kept, d)
		}
	}
	// A successor whose predecessor has left the cube file is just a new view.
	for i, d := range kept {
		if e.fileQuery(d.Name) == "" && !slices.ContainsFunc(kept, func(other store.Definition) bool { return other.Name == d.Name && !other.Pending }) {
			kept[i].Pending = false
		}
	}
	return kept
}
