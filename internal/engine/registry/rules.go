package registry

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views"
)

// The errors of a change to the views wrap one of these, or are a [*views.Error].
var (
	ErrNoView   = errors.New("unknown view")
	ErrConflict = errors.New("cannot change the views")
	ErrOptions  = errors.New("the options do not fit the query")
	ErrName     = errors.New("the name is not allowed")
)

// rules say how a list of views may change. An engine and a cluster share them.
type rules struct {
	cube  *config.Cube
	views []store.Definition
}

func (r rules) catalog() views.Catalog {
	catalog := views.Catalog{Schema: r.cube.Schema, Views: map[string]string{}}
	for _, v := range r.views {
		if !v.Pending {
			catalog.Views[v.Name] = v.Query
		}
	}
	return catalog
}

func (r rules) names() (names []string) {
	for _, v := range r.views {
		if !v.Pending {
			names = append(names, v.Name)
		}
	}
	return names
}

func (r rules) has(name string, pending bool) bool {
	return slices.ContainsFunc(r.views, func(v store.Definition) bool { return v.Name == name && v.Pending == pending })
}

func (r rules) unknownView(name string) error {
	return fmt.Errorf("%w %q; %s", ErrNoView, name, suggest.Remedy(name, "views", r.names()))
}

func compiles(catalog views.Catalog, text string) bool {
	_, err := catalog.Compile(text, nil)
	return err == nil
}

// checkUnused refuses to change a view under others that are built on it.
func (r rules) checkUnused(name string) error {
	with, without := r.catalog(), r.catalog()
	delete(without.Views, name)
	var users []string
	for _, v := range r.views {
		if v.Name != name && !compiles(without, v.Query) && compiles(with, v.Query) {
			users = append(users, v.Name)
		}
	}
	if users != nil {
		return fmt.Errorf("%w: %s is the source of %s; drop or replace those first",
			ErrConflict, name, strings.Join(users, ", "))
	}
	return nil
}

var viewName = regexp.MustCompile(`^[\pL_][\pL\p{Nd}_]*$`)

func (r rules) checkDefinable(name string, replace, backfilling bool) error {
	const maxNameBytes = 100
	switch {
	case replace && !r.has(name, false):
		return r.unknownView(name)
	case r.has(name, true) || replace && backfilling:
		return fmt.Errorf("%w: %s is still backfilling; wait for that, or end it with `view cancel %[2]s`",
			ErrConflict, name)
	case replace:
		return r.checkUnused(name)
	case r.has(name, false):
		return fmt.Errorf("%w: there is already a view %s; use `view replace`, or another name", ErrConflict, name)
	case len(name) > maxNameBytes || !viewName.MatchString(name):
		return fmt.Errorf("%w: a view's name has up to %d letters, digits and underscores, and starts with no digit",
			ErrName, maxNameBytes)
	case name == "Time" || r.cube.Schema.Edge(name) != nil || r.cube.Schema.Dimension(name) != nil:
		return fmt.Errorf("%w: %s is the name of a dimension or an edge type; choose another", ErrName, name)
	}
	return nil
}

func (r rules) define(name, text string, options ViewOptions, replace bool) (store.Definition, *plan.Query, error) {
	catalog := r.catalog()
	catalog.Views[name] = text
	query, err := compileView(catalog, name, options.Retention)
	if err != nil {
		return store.Definition{}, nil, err
	}
	for _, other := range r.views {
		if !other.Pending {
			continue
		}
		delete(catalog.Views, other.Name)
		if !compiles(catalog, name) {
			return store.Definition{}, nil, fmt.Errorf("%w: %s is being replaced; "+
				"wait for that before you build a view on it", ErrConflict, other.Name)
		}
	}
	definition := options.define(name, text)
	definition.Serial = time.Now().UnixNano()
	definition.Pending = replace
	definition.Overrides = fileQuery(r.cube, name)
	return definition, query, nil
}

// remove returns the stored definitions without a view, and reports whether only its successor goes.
func (r rules) remove(
	stored []store.Definition, name string, onlyBackfill, backfilling bool,
) (left []store.Definition, keepsCurrent bool, err error) {
	switch {
	case !r.has(name, false):
		return nil, false, r.unknownView(name)
	case onlyBackfill && r.has(name, true):
		left = slices.DeleteFunc(slices.Clone(stored), func(d store.Definition) bool { return d.Name == name && d.Pending })
		return left, true, nil
	case onlyBackfill && !backfilling:
		return nil, false, fmt.Errorf("%w: %s is not backfilling; to remove it, use `view drop`", ErrConflict, name)
	}
	left = withoutName(stored, name)
	if inFile := fileQuery(r.cube, name); inFile != "" {
		// A definition without a query keeps the cube file from bringing the view back.
		left = append(left, store.Definition{Name: name, Overrides: inFile})
	}
	return left, false, r.checkUnused(name)
}

func withoutName(stored []store.Definition, name string) []store.Definition {
	return slices.DeleteFunc(slices.Clone(stored), func(d store.Definition) bool { return d.Name == name })
}

// withDefined adds a successor beside its predecessor, and any other definition in place of those of its name.
func withDefined(stored []store.Definition, d store.Definition) []store.Definition {
	if d.Pending {
		return append(slices.Clone(stored), d)
	}
	return append(withoutName(stored, d.Name), d)
}

// withPromoted puts a successor in its predecessor's place.
func withPromoted(stored []store.Definition, successor store.Definition) []store.Definition {
	successor.Pending = false
	return withDefined(stored, successor)
}

// HistoryLost refuses to replace a view that has counted edges which the log no longer has.
func HistoryLost(view, edge, wholeFrom string) error {
	return fmt.Errorf("%w: the log holds %s only from %s on, so what %s has counted before would be lost; "+
		"add the new query under another name, or replace with --discard-history", ErrConflict, edge, wholeFrom, view)
}

// Changes are the definitions that a cluster lays over its cube file. Each method returns the next ones.
// Where it asks whether a view is backfilling, it means the one that answers under the name now.
type Changes struct {
	Cube *config.Cube
	List []store.Definition
}

func (c Changes) rules() (r rules, kept []store.Definition) {
	defined, kept := Define(c.Cube, c.List)
	for _, d := range defined {
		r.views = append(r.views, d.Definition)
	}
	r.cube = c.Cube
	return r, kept
}

// Define adds a view, or a successor to one.
func (c Changes) Define(name, text string, options ViewOptions, replace, backfilling bool) ([]store.Definition, error) {
	r, kept := c.rules()
	if err := r.checkDefinable(name, replace, backfilling); err != nil {
		return nil, err
	}
	definition, _, err := r.define(name, text, options, replace)
	if err != nil {
		return nil, err
	}
	return withDefined(kept, definition), nil
}

// Remove drops a view, or gives up its backfill.
func (c Changes) Remove(name string, onlyBackfill, backfilling bool) ([]store.Definition, error) {
	r, kept := c.rules()
	left, _, err := r.remove(kept, name, onlyBackfill, backfilling)
	return left, err
}

// Promote puts a successor in its predecessor's place, if it is still wanted.
func (c Changes) Promote(successor store.Definition) []store.Definition {
	_, kept := c.rules()
	if !slices.Contains(kept, successor) {
		return kept
	}
	return withPromoted(kept, successor)
}
