package registry

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/views"
)

// Defined is a view's definition with its plan, or with the fault that keeps it from having one.
type Defined struct {
	store.Definition
	Plan  *plan.Query
	Fault error
	// PlanUnder tells what the plan was before the schema grew.
	PlanUnder Planner
}

// FileCatalog holds the views of the cube file alone.
func FileCatalog(cube *config.Cube) views.Catalog {
	catalog := views.Catalog{Schema: cube.Schema, Views: map[string]string{}}
	for _, v := range cube.Views {
		catalog.Views[v.Name] = v.Query
	}
	return catalog
}

func fileQuery(cube *config.Cube, name string) string { return FileCatalog(cube).Views[name] }

func fileDefinition(v config.View) store.Definition {
	return ViewOptions{Refresh: v.Refresh, Lateness: v.Lateness, Retention: v.Retention}.define(v.Name, v.Query)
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
	if err := views.CheckPaths(cube.Schema); err != nil {
		return fmt.Errorf("%s: %w", cube.Path, err)
	}
	var faults []error
	// A fault in a view that others build on is reported once.
	reported := map[string]bool{}
	for _, v := range cube.Views {
		_, err := compileView(FileCatalog(cube), v.Name, v.Retention)
		if err != nil && !reported[err.Error()] {
			reported[err.Error()] = true
			faults = append(faults, fmt.Errorf("%s: view %s: %w", v.Place, v.Name, err))
		}
	}
	return errors.Join(faults...)
}

// Define lays the changes made on a running server over the cube file's views. It also returns those that still hold.
func Define(cube *config.Cube, changes []store.Definition) (defined []Defined, kept []store.Definition) {
	kept = reconcile(cube, changes)
	var all []store.Definition
	for _, v := range cube.Views {
		if !(rules{cube, kept}).has(v.Name, false) {
			all = append(all, fileDefinition(v))
		}
	}
	all = slices.DeleteFunc(append(all, kept...), func(d store.Definition) bool { return d.Query == "" })
	for _, d := range all {
		catalog := rules{cube, all}.catalog()
		catalog.Views[d.Name] = d.Query
		query, err := compileView(catalog, d.Name, time.Duration(d.RetentionMillis)*time.Millisecond)
		planUnder := func(schema *graphoid.Schema) (*plan.Query, error) {
			return views.Catalog{Schema: schema, Views: catalog.Views}.Compile(d.Name, nil)
		}
		defined = append(defined, Defined{d, query, err, planUnder})
	}
	return defined, kept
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
		d = adopt(cube, d)
		inFile := fileQuery(cube, d.Name)
		onlyOnServer := inFile == "" && d.Query != "" && !d.Adopted
		if inFile == d.Overrides || onlyOnServer {
			kept = append(kept, d)
		}
	}
	// A successor whose predecessor has left the cube file is just a new view.
	for i, d := range kept {
		if fileQuery(cube, d.Name) == "" && !(rules{cube, kept}).has(d.Name, false) {
			kept[i].Pending = false
		}
	}
	return kept
}

// adopt gives a view that has been written into the cube file its settings from there. It keeps its serial and cells.
func adopt(cube *config.Cube, d store.Definition) store.Definition {
	for _, v := range cube.Views {
		same := v.Name == d.Name && strings.TrimSpace(v.Query) == strings.TrimSpace(d.Query)
		if same && !d.Pending && (d.Adopted || v.Query != d.Overrides) {
			adopted := fileDefinition(v)
			adopted.Serial = d.Serial
			adopted.Overrides, adopted.Adopted = v.Query, true
			return adopted
		}
	}
	return d
}
