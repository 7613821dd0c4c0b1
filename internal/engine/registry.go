package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/graphcube/graphcube/incremental"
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
)

func fileCatalog(cube *config.Cube) views.Catalog {
	catalog := views.Catalog{Schema: cube.Schema, Views: map[string]string{}}
	for _, v := range cube.Views {
		catalog.Views[v.Name] = v.Query
	}
	return catalog
}

// compileView compiles by name, which also finds a view that is built on itself.
func compileView(catalog views.Catalog, name string, retention time.Duration) (*plan.Query, error) {
	query, err := catalog.Compile(name, nil)
	if err == nil && retention > 0 {
		if err := incremental.CheckRetention(catalog.Schema, query); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrOptions, err)
		}
	}
	return query, err
}

// CheckViews reports every view of a cube file whose query is at fault.
func CheckViews(cube *config.Cube) error {
	var faults []error
	for _, v := range cube.Views {
		_, err := compileView(fileCatalog(cube), v.Name, v.Retention)
		// A fault in a view that others build on is reported once.
		if err != nil && !slices.ContainsFunc(faults, func(known error) bool { return errors.Unwrap(known).Error() == err.Error() }) {
			faults = append(faults, fmt.Errorf("%s: view %s: %w", v.Place, v.Name, err))
		}
	}
	return errors.Join(faults...)
}

func (e *Engine) fileQuery(name string) string { return fileCatalog(e.cube).Views[name] }

// catalog holds the query that each view answers with now. It needs mu.
func (e *Engine) catalog() views.Catalog {
	catalog := views.Catalog{Schema: e.cube.Schema, Views: map[string]string{}}
	for _, v := range e.views {
		if !v.Pending {
			catalog.Views[v.Name] = v.Query
		}
	}
	return catalog
}

// ViewNames lists the views, those still backfilling included.
func (e *Engine) ViewNames() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.viewNames()
}

func (e *Engine) viewNames() (names []string) {
	for _, v := range e.views {
		if !v.Pending {
			names = append(names, v.Name)
		}
	}
	return names
}

// named returns a name's view, and its pending successor. It needs mu.
func (e *Engine) named(name string) (current, successor *view) {
	for _, v := range e.views {
		if v.Name == name && v.Pending {
			successor = v
		} else if v.Name == name {
			current = v
		}
	}
	return current, successor
}

func (e *Engine) unknownView(name string) error {
	return fmt.Errorf("%w %q; %s", ErrNoView, name, suggest.Remedy(name, "views", e.viewNames()))
}

// checkUnused refuses to change a view under others that are built on it. It needs mu.
func (e *Engine) checkUnused(name string) error {
	without := e.catalog()
	delete(without.Views, name)
	var users []string
	for _, v := range e.views {
		if _, err := without.Compile(v.Query, nil); err != nil && v.Name != name && v.fault == nil {
			users = append(users, v.Name)
		}
	}
	if users != nil {
		return fmt.Errorf("%w: %s is the source of %s; drop or replace those first", ErrConflict, name, strings.Join(users, ", "))
	}
	return nil
}

// ViewOptions are a view's settings. Zero means the default.
type ViewOptions struct {
	Refresh, Lateness, Retention time.Duration
	// DiscardHistory lets a view be replaced although the log no longer has all the edges that it may have counted.
	DiscardHistory bool
}

func (o ViewOptions) define(name, query string) store.Definition {
	millis := func(d time.Duration) int64 { return (d + time.Millisecond - 1).Milliseconds() }
	return store.Definition{Name: name, Query: query, RefreshMillis: millis(o.Refresh), LatenessMillis: millis(o.Lateness), RetentionMillis: millis(o.Retention)}
}

// AddView registers a view and starts its backfill.
func (e *Engine) AddView(name, query string, options ViewOptions) error {
	return e.define(name, query, options, false)
}

// ReplaceView starts the backfill of a view's successor, which takes over once it is ready.
func (e *Engine) ReplaceView(name, query string, options ViewOptions) error {
	return e.define(name, query, options, true)
}

func (e *Engine) define(name, text string, options ViewOptions, replace bool) error {
	e.administering.Lock()
	defer e.administering.Unlock()
	e.mu.Lock()
	catalog, err := e.catalog(), e.checkDefinable(name, replace)
	if err == nil && replace && !options.DiscardHistory {
		err = e.checkRebuildable(name)
	}
	var outgoing []string
	for _, v := range e.views {
		if v.Pending {
			outgoing = append(outgoing, v.Name)
		}
	}
	e.mu.Unlock()
	if err != nil {
		return err
	}
	catalog.Views[name] = text
	query, err := compileView(catalog, name, options.Retention)
	if err != nil {
		return err
	}
	for _, other := range outgoing {
		delete(catalog.Views, other)
		if _, err := catalog.Compile(name, nil); err != nil {
			return fmt.Errorf("%w: %s is being replaced; wait for that before you build a view on it", ErrConflict, other)
		}
	}
	definition := options.define(name, text)
	definition.Serial, definition.Pending, definition.Overrides = time.Now().UnixNano(), replace, e.fileQuery(name)
	v := e.newView(definition, query)
	v.cells = e.live.NewView(name, query)
	err = e.changeViews(func(d store.Definition) bool { return d.Name == name && !replace }, []store.Definition{definition}, func() {
		e.views = append(e.views, v)
	})
	if err == nil {
		e.nudge()
		e.start(v)
	}
	return err
}

// checkRebuildable needs mu.
func (e *Engine) checkRebuildable(name string) error {
	current, _ := e.named(name)
	for _, edge := range current.sources {
		if horizon, cut := e.cut[edge]; cut {
			return fmt.Errorf("%w: the log holds %s only from %s on, so what %s has counted before would be lost; "+
				"add the new query under another name, or replace with --discard-history", ErrConflict, edge, e.timeText(horizon.Seconds), name)
		}
	}
	return nil
}

// checkDefinable needs mu.
func (e *Engine) checkDefinable(name string, replace bool) error {
	const maxNameBytes = 100
	current, successor := e.named(name)
	isName := name != "" && len(name) <= maxNameBytes && !unicode.IsDigit([]rune(name)[0]) &&
		!strings.ContainsFunc(name, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	switch {
	case e.running.Err() != nil:
		return context.Cause(e.running)
	case replace && current == nil:
		return e.unknownView(name)
	case successor != nil || replace && current.state == stateBackfilling:
		return fmt.Errorf("%w: %s is still backfilling; wait for that, or end it with `view cancel %[2]s`", ErrConflict, name)
	case replace:
		return e.checkUnused(name)
	case current != nil:
		return fmt.Errorf("%w: there is already a view %s; use `view replace`, or another name", ErrConflict, name)
	case !isName:
		return fmt.Errorf("%w: a view's name has up to %d letters, digits and underscores, and starts with no digit", ErrConflict, maxNameBytes)
	case name == "Time" || e.cube.Schema.Edge(name) != nil || e.cube.Schema.Dimension(name) != nil:
		return fmt.Errorf("%w: %s is the name of a dimension or an edge type; choose another", ErrConflict, name)
	}
	return nil
}

// changeViews stores the definitions with some removed and some added, and then makes a change under mu.
// It needs administering.
func (e *Engine) changeViews(remove func(store.Definition) bool, add []store.Definition, change func()) error {
	definitions := append(slices.DeleteFunc(slices.Clone(e.definitions), remove), add...)
	if err := e.store.SaveDefinitions(definitions); err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.definitions = definitions
	change()
	e.announce()
	return nil
}

// goLive joins a backfilled view to the stream, in the place of its predecessor if it has one.
func (e *Engine) goLive(ctx context.Context, v *view) error {
	// Whoever stops this view holds the lock and waits for it, so the wait for the lock must end with ctx.
	select {
	case e.administering <- struct{}{}:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	defer e.administering.Unlock()
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	e.mu.Lock()
	predecessor, _ := e.named(v.Name)
	closed, definition := e.closedOf(v), v.Definition
	e.mu.Unlock()
	e.applyCutoff(v)
	if err := e.live.Attach(ctx, v.cells, closed); err != nil {
		return err
	}
	definition.Pending = false
	var kept []store.Definition
	if definition.Serial != 0 {
		kept = append(kept, definition)
	}
	err := e.changeViews(func(d store.Definition) bool { return d.Name == v.Name && definition.Serial != 0 }, kept, func() {
		v.state, v.Pending = stateLive, false
		e.views = slices.DeleteFunc(e.views, func(other *view) bool { return other == predecessor && other != v })
	})
	e.nudge()
	if err != nil || predecessor == v {
		return err
	}
	return e.retire(predecessor)
}

// retire stops views that are no longer listed, and deletes their checkpoints.
func (e *Engine) retire(retired ...*view) error {
	for _, v := range retired {
		v.stop(ErrNoView)
		<-v.done
	}
	return e.store.DeleteCheckpoints(func(id store.ViewID) bool {
		return slices.ContainsFunc(retired, func(v *view) bool { return v.id == id })
	})
}

// DropView removes a view, with its successor if one is on its way.
func (e *Engine) DropView(name string) error { return e.remove(name, false) }

// CancelBackfill gives up a backfill. A view that was being replaced stays as it is, and a new one is dropped.
func (e *Engine) CancelBackfill(name string) error { return e.remove(name, true) }

func (e *Engine) remove(name string, onlyBackfill bool) (err error) {
	e.administering.Lock()
	defer e.administering.Unlock()
	e.mu.Lock()
	current, successor := e.named(name)
	keepsCurrent := onlyBackfill && successor != nil
	switch {
	case current == nil:
		err = e.unknownView(name)
	case keepsCurrent:
	case onlyBackfill && current.state != stateBackfilling:
		err = fmt.Errorf("%w: %s is not backfilling; to remove it, use `view drop`", ErrConflict, name)
	default:
		err = e.checkUnused(name)
	}
	e.mu.Unlock()
	if err != nil {
		return err
	}
	var dropped []store.Definition
	if inFile := e.fileQuery(name); inFile != "" && !keepsCurrent {
		dropped = []store.Definition{{Name: name, Overrides: inFile}}
	}
	retired := slices.DeleteFunc([]*view{current, successor}, func(v *view) bool { return v == nil || keepsCurrent && v == current })
	err = e.changeViews(func(d store.Definition) bool { return d.Name == name && (d.Pending || !keepsCurrent) }, dropped, func() {
		e.views = slices.DeleteFunc(e.views, func(v *view) bool { return slices.Contains(retired, v) })
	})
	if err != nil {
		return err
	}
	if !keepsCurrent {
		e.live.Detach(name)
	}
	// The next epoch lets go of their marks, and with those of their cells.
	e.nudge()
	return e.retire(retired...)
}
