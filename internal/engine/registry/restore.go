package registry

// These are the steps of a start, in order. They come before any goroutine shares the registry.

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store"
)

var quotedText = regexp.MustCompile(`'((?:[^']|'')*)'`)

// loadSpellings tells the store the constants that checkpoints depend on. It comes before any text is read.
func (r *Registry) loadSpellings() error {
	var constants []string
	for _, v := range r.views {
		if v.fault != nil {
			continue
		}
		_, pages, err := r.env.Store.Checkpoint(v.ID)
		if err != nil {
			return err
		}
		if pages == nil {
			continue
		}
		for _, found := range quotedText.FindAllStringSubmatch(v.Query, -1) {
			constants = append(constants, strings.ReplaceAll(found[1], "''", "'"))
		}
	}
	r.env.Store.LoadSpellings(constants)
	return nil
}

// Only returns a registry with a fresh copy of one view, so that the view can be restored without the others.
func (r *Registry) Only(v *View) *Registry {
	only := newRegistry(r.env, r.config)
	only.carried = r.carried
	only.views = []*View{r.newView(v.Definition, v.query)}
	return only
}

// FindCheckpoints returns the epochs whose members the stored checkpoints need.
func (r *Registry) FindCheckpoints() (epochs []uint64, err error) {
	for _, v := range r.views {
		if v.fault != nil {
			continue
		}
		v.saved, v.readPages, err = r.env.Store.Checkpoint(v.ID)
		if err != nil {
			return nil, err
		}
		if v.Restored() {
			epochs = append(epochs, v.saved.AsOf)
		}
	}
	return epochs, nil
}

// CheckHistoryKept refuses a cube file under which a view must be built again from a log that lacks some of its edges.
func (r *Registry) CheckHistoryKept() error {
	checkpointed, err := r.env.Store.Checkpointed()
	if err != nil {
		return err
	}
	for id, storedName := range checkpointed {
		name, _, _ := strings.Cut(storedName, serialMark)
		v, _ := r.Named(storedName)
		if v == nil {
			// In a shard, the cube file's view may have taken the name of one that was added or replaced.
			v, _ = r.Named(name)
		}
		if v == nil || v.Restored() || hasID(r.views, id) || r.storedAsFallback(v, checkpointed) {
			continue
		}
		if v.fault != nil && len(r.config.Retention.LogStart()) > 0 {
			return fmt.Errorf("the view %s does not fit this cube file, and may hold rows that the log no longer has. "+
				"Nothing was changed. Undo the change; to make it all the same, first run `graphcube view drop %[1]s`. "+
				"The cause: %w", name, v.fault)
		}
		if edge, from, cut := r.config.Retention.FirstCut(v.Types); cut {
			return fmt.Errorf("under this cube file the view %s has to be built again, "+
				"and the log holds %s only from %s on. Nothing was changed. "+
				"Undo the change to its query, its sources or the timezone; "+
				"or give the view another name, which lets go of its earlier rows", name, edge, from)
		}
	}
	return nil
}

// Prune deletes the stored checkpoints and definitions that no view has any more.
func (r *Registry) Prune() error {
	err := r.env.Store.DeleteCheckpoints(func(id store.ViewID) bool { return !hasID(r.views, id) })
	if err != nil {
		return err
	}
	return r.saveDefinitions(r.definitions)
}

// Restore makes live the views that were, and all views of an empty log. The others are left to backfill.
// The members are those of the store's last epoch, and of the epochs from [Registry.FindCheckpoints].
func (r *Registry) Restore(ctx context.Context, live *incremental.Cube, members map[uint64]incremental.Members) error {
	r.live = live
	epoch := r.env.Store.Head().Epoch
	atEpoch := map[uint64][]*View{}
	for _, v := range r.views {
		if v.fault != nil {
			continue
		}
		failed, err := r.restoreFailure(ctx, v)
		if err == nil && !failed {
			err = r.restoreCells(v, members[v.saved.AsOf])
		}
		if err != nil {
			return err
		}
		r.freeFailed()
		wasLive := v.Restored() && v.saved.Through == v.saved.AsOf
		if !failed && !v.Pending && (epoch == 0 || wasLive) {
			atEpoch[v.saved.AsOf] = append(atEpoch[v.saved.AsOf], v)
		}
	}
	// Views at one epoch share one reading of the log.
	for _, group := range atEpoch {
		var cells []*incremental.View
		for _, v := range group {
			cells = append(cells, v.Cells)
		}
		err := live.CatchUp(ctx, cells, incremental.Position{Through: epoch, AsOf: epoch}, members[epoch])
		if err != nil {
			return err
		}
		r.freeFailed()
		for _, v := range group {
			if err := r.attach(ctx, v); err != nil {
				return err
			}
			v.state = Live
		}
	}
	return nil
}

func (r *Registry) restoreCells(v *View, members incremental.Members) error {
	v.Cells = r.newCells(v)
	if v.Restored() {
		if err := r.loadCheckpoint(v, members); err != nil {
			return err
		}
	}
	if v.tooLarge() != nil {
		return nil
	}
	if err := r.dropOrphans(v); err != nil {
		return err
	}
	r.applyCutoff(v)
	if v.Cells.Refillable() {
		r.startAfresh(v)
	}
	return nil
}

// loadCheckpoint leaves a view whose checkpoint is damaged to be built again, if the log is whole.
func (r *Registry) loadCheckpoint(v *View, members incremental.Members) error {
	if v.Cells.Restore(v.saved, members, v.readPages) == nil {
		v.Cells.NoteStray(r.env.Store.StrayAfter(v.saved.AsOf))
		return nil
	}
	if v.tooLarge() != nil {
		return nil
	}
	if edge, from, cut := r.config.Retention.FirstCut(v.Types); cut {
		return fmt.Errorf("the checkpoint of the view %s cannot be read, and the log holds %s only from %s on, so %w. "+
			"Or give the view another name in the cube file, which lets go of its earlier rows",
			v.Name, edge, from, store.ErrDamaged)
	}
	r.env.Log.Warn("a view's checkpoint is damaged, so it is built again from the log; check the disk", "view", v.Name)
	r.startAfresh(v)
	return nil
}

// freeFailed makes room for the next views. The goroutine of each that has failed does the rest.
func (r *Registry) freeFailed() {
	for _, v := range r.views {
		if cause := v.tooLarge(); cause != nil {
			v.Cells.Close(cause)
		}
	}
}

func (r *Registry) startAfresh(v *View) {
	v.Cells.Close(ErrNoView)
	v.Cells = r.newCells(v)
	v.saved, v.readPages = incremental.Position{}, nil
}

// dropOrphans deletes the pages that a view wrote before a crash, if it has come back without them.
func (r *Registry) dropOrphans(v *View) error {
	pages := r.env.Store.Pages(v.ID)
	numbers, err := pages.Numbers()
	if err != nil || numbers == nil || v.Cells.Stats().Paged {
		return err
	}
	return pages.Delete(numbers)
}
