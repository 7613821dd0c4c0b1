package replay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/store"
)

// Rebuild describes a new data directory. A source's file is read for it unless the log already holds the file's
// present content.
type Rebuild struct {
	// CubeFile is what it is built under.
	CubeFile string
	// Into must be empty or not exist, and is so again after an error. Should the process
	// be killed, what is left is refused by everything that opens a store.
	Into string
	// ViewsFrom is a backup from which [Rebuild.FromKafka] takes the views that were changed on a server,
	// and the erased keys.
	// If it is nil, they come from the cube's stopped store, if there is one.
	ViewsFrom io.Reader
	// Log and Progress may be nil.
	Log      *slog.Logger
	Progress Progress
}

// Rebuilt is what a new data directory holds.
type Rebuilt struct {
	Epoch             uint64
	Records, Rejected int64
	Views             int
	// Warnings say what it lacks.
	Warnings []string
}

// FromLog copies the log in a backup, with its epochs and offsets, and builds every view afresh from it.
func (r Rebuild) FromLog(ctx context.Context, backup io.Reader) (rebuilt Rebuilt, err error) {
	cube, err := r.loadCube()
	if err != nil {
		return rebuilt, err
	}
	err = inDraft(r.Into, func(draft *store.Draft) error {
		notices, err := engine.CopyLog(ctx, draft, backup, cube, orDiscard(r.Log), r.Progress.of("copying the log"))
		if err == nil {
			rebuilt, err = r.build(ctx, cube, draft, nil)
		}
		rebuilt.Warnings = append(notices, rebuilt.Warnings...)
		return err
	})
	return rebuilt, err
}

// FromKafka reads the cube's topics again, within bounds. A server goes on from where each partition's bounds end.
func (r Rebuild) FromKafka(ctx context.Context, bounds Bounds) (rebuilt Rebuilt, err error) {
	cube, err := r.loadCube()
	if err != nil {
		return rebuilt, err
	}
	carried, lacking, err := r.carried(ctx, cube)
	if err != nil {
		return rebuilt, err
	}
	err = inDraft(r.Into, func(draft *store.Draft) error {
		spans, warnings, err := bounds.resolve(ctx, cube, r.Log)
		if err == nil {
			err = r.saveCarried(draft, carried)
		}
		if err == nil {
			rebuilt, err = r.build(ctx, cube, draft, spans)
		}
		rebuilt.Warnings = slices.Concat(lacking, warnings, rebuilt.Warnings)
		return err
	})
	return rebuilt, err
}

func (r Rebuild) loadCube() (*config.Cube, error) {
	cube, err := config.Load(r.CubeFile)
	if err != nil {
		return nil, err
	}
	return cube, engine.CheckViews(cube)
}

func (r Rebuild) build(
	ctx context.Context, cube *config.Cube, draft *store.Draft, spans map[int]map[int32]ingest.Span,
) (Rebuilt, error) {
	cube.Data = draft.Dir()
	e, err := engine.Open(ctx, cube, engine.Options{Log: orDiscard(r.Log), Paused: true})
	if err != nil {
		return Rebuilt{}, err
	}
	err = e.Load(ctx, spans, func(source string, done float64) { r.Progress.of("reading " + source)(done) })
	if err == nil {
		err = r.awaitViews(ctx, e)
	}
	if err == nil {
		err = e.AwaitErasure(ctx)
	}
	status := e.Status(false)
	// Closing checkpoints the views. A fault that stopped the engine comes back from both.
	fault := e.Close()
	if !errors.Is(err, fault) {
		err = errors.Join(err, fault)
	}
	return summarize(status), err
}

func (r Rebuild) awaitViews(ctx context.Context, e *engine.Engine) error {
	done := make(chan error, 1)
	go func() { done <- e.CatchUp(ctx, 0) }()
	for {
		select {
		case err := <-done:
			return err
		case <-time.After(100 * time.Millisecond):
		}
		views, sum := e.Status(false).Views, 0.0
		for _, view := range views {
			sum += view.Progress
		}
		r.Progress.of("building the views")(sum / float64(max(len(views), 1)))
	}
}

func summarize(status engine.Status) Rebuilt {
	rebuilt := Rebuilt{Epoch: status.Epoch}
	for _, source := range status.Sources {
		rebuilt.Records, rebuilt.Rejected = rebuilt.Records+source.Records, rebuilt.Rejected+source.Rejected
		if source.AllRejected() {
			rebuilt.Warnings = append(rebuilt.Warnings, "every record of "+source.Name+" was rejected")
		}
		for _, warning := range source.Warnings {
			rebuilt.Warnings = append(rebuilt.Warnings, source.Name+": "+warning)
		}
	}
	for _, view := range status.Views {
		rebuilt.Warnings = append(rebuilt.Warnings, view.Warnings...)
		if view.Error == "" {
			rebuilt.Views++
		} else {
			rebuilt.Warnings = append(rebuilt.Warnings,
				fmt.Sprintf("the view %s is not built, as it does not fit the cube file: %s", view.Name, view.Error))
		}
	}
	return rebuilt
}
