package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/engine/retention"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
)

// ErrNoEpoch is wrapped by the error for an epoch that the log cannot give.
var ErrNoEpoch = errors.New("no such epoch")

// History reads a store as of any of its epochs, and changes nothing in it.
// That of a running engine is safe for concurrent use; that of a stopped store serves one goroutine.
type History struct {
	engine *Engine
	// stopped is set where the engine is only a shell around the store, with no sources, no loop and no cells.
	stopped bool
}

// History may be used until Close.
func (e *Engine) History() History { return History{engine: e} }

// OpenHistory opens a stopped store. It reads no source, so a file counts as it was stored.
func OpenHistory(cube *config.Cube, log *slog.Logger) (h History, err error) {
	if err := CheckViews(cube); err != nil {
		return h, err
	}
	stored, err := store.OpenExisting(cube.Data, log)
	if err != nil {
		return h, err
	}
	env := &shared.Env{Cube: cube, Log: log, Store: stored, Running: context.Background()}
	e := &Engine{env: env, cube: cube, store: stored}
	if err := e.bindAsStored(); err != nil {
		return h, errors.Join(err, e.store.Close())
	}
	return History{e, true}, nil
}

func (e *Engine) bindAsStored() error {
	var declared []store.Source
	for _, s := range e.cube.Sources {
		d := source.Describe(s)
		if source.IsFinite(s) {
			d.Content = s.Name // Any content will do to mark it as finite.
		}
		declared = append(declared, d)
	}
	notices, err := e.store.BindAsStored(e.cube.Schema, declared)
	if err != nil {
		return err
	}
	for _, notice := range notices {
		e.env.Log.Warn(notice)
	}
	e.retention, err = retention.Open(e.env, 0)
	if err != nil {
		return err
	}
	e.live = e.newCube(context.Background(), nil)
	e.views, err = registry.Open(e.env, registry.Config{Retention: e.retention})
	return err
}

// Close closes a stopped store, and does nothing to a running engine.
func (h History) Close() error {
	if h.stopped {
		return h.engine.store.Close()
	}
	return nil
}

// Cube is the cube file that the store is read under.
func (h History) Cube() *config.Cube { return h.engine.cube }

// Store gives the log itself, to read.
func (h History) Store() *store.Store { return h.engine.store }

// ViewNames lists the views, those that were added on a server included.
func (h History) ViewNames() []string { return h.engine.ViewNames() }

// Backup writes one consistent snapshot.
func (h History) Backup(ctx context.Context, to io.Writer) error {
	return h.engine.store.Backup(ctx, to)
}

// Epochs returns the earliest and the latest that can be read, and where the log is whole from.
func (h History) Epochs() (oldest, latest uint64, whole incremental.Horizons) {
	e := h.engine
	latest, _ = e.live.Head()
	return min(e.store.OldestEpoch(), latest), latest, e.retention.LogStart()
}

// Resolve checks an epoch. Nil stands for the latest.
func (h History) Resolve(epoch *uint64) (uint64, error) {
	oldest, latest, _ := h.Epochs()
	switch {
	case epoch == nil:
		return latest, nil
	case *epoch > latest:
		return 0, fmt.Errorf("%w: the log ends at epoch %d; `graphcube replay epochs` lists them", ErrNoEpoch, latest)
	case *epoch < oldest:
		return 0, fmt.Errorf("%w: before epoch %d the sources were others, or a file held other records, "+
			"or members had records that retention has let go, or an erased edge had replaced another, "+
			"so only that one and later ones can be read; a backup from then still has it", ErrNoEpoch, oldest)
	}
	return *epoch, nil
}

// MembersAt reads the members of an epoch from the log.
func (h History) MembersAt(epoch uint64) (incremental.Members, error) {
	members := newMemberLoad()
	members.afresh = true
	err := h.engine.loadMembers(members, epoch)
	return members.at[epoch], err
}

// watchedLog tells how much of the edges of some types has been read.
type watchedLog struct {
	store       *store.Store
	read, total int64
	progress    func(float64)
}

func (l *watchedLog) Scan(ctx context.Context, wanted incremental.Selection, yield func(*graphoid.Batch) error) error {
	return l.store.Scan(ctx, wanted, func(b *graphoid.Batch) error {
		l.read += int64(b.Len)
		l.progress(min(float64(l.read)/float64(max(l.total, 1)), 1))
		return yield(b)
	})
}

func (h History) past(ctx context.Context, sources []string, progress func(float64)) incremental.Past {
	log := &watchedLog{store: h.engine.store, progress: progress}
	return incremental.Past{Log: log, MembersAt: func(epoch uint64) (incremental.Members, error) {
		for _, source := range sources {
			if h.engine.cube.Schema.Edge(source) == nil {
				continue
			}
			tally, err := log.store.Tally(ctx, source, 0, epoch)
			if err != nil {
				return nil, err
			}
			log.total += tally.Records
		}
		return h.MembersAt(epoch)
	}}
}

// Query answers from the log as it stood at an epoch. A view's name stands for the query that it has now.
func (h History) Query(
	ctx context.Context, text string, epoch *uint64, progress func(float64),
) (*graphoid.Result, error) {
	e := h.engine
	defer e.reading.Begin()()
	catalog := e.views.Catalog()
	query, err := catalog.Compile(text, nil)
	if err != nil {
		return nil, err
	}
	at, err := h.Resolve(epoch)
	if err != nil {
		return nil, err
	}
	return e.live.QueryAt(ctx, h.past(ctx, query.Sources(), progress), at, catalog, text, e.cube.Limits.QueryMemoryBytes)
}

// CheckViewNames reports the first name that is no view's.
func (h History) CheckViewNames(names []string) error { return h.engine.views.CheckNames(names) }

// Audit sets a view's rows beside those that the log gives. If the view has none to set there, absent says why.
// In a stopped store they are the rows that a server would start with: the checkpoint, and the log since.
func (h History) Audit(
	ctx context.Context, name string, progress func(float64),
) (audit incremental.Audit, absent string, err error) {
	defer h.engine.reading.Begin()()
	views := h.engine.views
	v, _ := views.Named(name)
	if v == nil {
		return audit, "it has been dropped", nil
	}
	if views.StateOf(v) == registry.Failed && v.Cells == nil {
		return audit, "it no longer fits the cube file; replace or drop it", nil
	}
	if h.stopped {
		// Only one view is in memory at a time.
		views = views.Only(v)
		v = views.All()[0]
		if err := h.restore(ctx, views); err != nil {
			return audit, "", err
		}
	}
	switch {
	case views.StateOf(v) == registry.Live:
		audit, err = v.Cells.Audit(ctx, h.past(ctx, v.Types, progress))
	case views.StateOf(v) == registry.Failed:
		absent = views.FaultOf(v).Error()
	case h.stopped:
		absent = "the store holds no finished checkpoint of it under this cube file; `graphcube run` builds one"
	default:
		absent = "it is still backfilling"
	}
	return audit, absent, err
}

// restore recovers views of a stopped store as a start would, unless they would all have to be backfilled.
func (h History) restore(ctx context.Context, views *registry.Registry) error {
	e := h.engine
	latest := e.store.Head().Epoch
	epochs, err := views.FindCheckpoints()
	if err != nil || epochs == nil && latest > 0 {
		return err
	}
	members := newMemberLoad()
	if err := e.loadMembers(members, append(epochs, latest)...); err != nil {
		return err
	}
	return views.Restore(ctx, e.newCube(ctx, members.at[latest]), members.at)
}
