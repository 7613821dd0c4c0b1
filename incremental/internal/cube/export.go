package cube

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/partial"
)

// Exporter turns a shard's view into partials. It takes the place of [View.Snapshot] and [View.Changes],
// and a view has one at a time. The view must not be paged.
type Exporter struct {
	view  *View
	named batch.SymbolSet
	// generation is the dictionary's, as of the symbols that are named.
	generation uint64
	began      bool
}

// Export returns an exporter whose first partial has all the cells, and each later one those that have changed.
func (v *View) Export() *Exporter { return &Exporter{view: v} }

// Take copies the cells while ingest waits.
func (x *Exporter) Take() (encode func() []byte, err error) {
	v := x.view
	v.cube.shared.Mu.Lock()
	defer v.cube.shared.Mu.Unlock()
	if err := v.state.Fault(); err != nil {
		return nil, err
	}
	release := v.cube.dict.Table.Lease()
	p := &partial.Partial{}
	p.Head.Whole = !x.began
	generation := v.cube.dict.Table.Generation()
	if generation != x.generation {
		p.Head.Renames = true
		x.named, x.generation = nil, generation
	}
	p.Head.Cutoff = v.state.Run.Coverage.OwnCutoff()
	p.Head.Warnings = v.state.CoverageWarnings()
	for _, c := range v.state.Cuboids {
		part := partial.Cuboid{Shape: partial.ShapeOf(c.Spec), Omitted: c.Omitted}
		c.Tracked |= cells.ChangedFlag
		var changed []cells.Cell
		c.TakeChanges(func(cell cells.Cell, _, _ []graphoid.Number) { changed = append(changed, cell) })
		if x.began {
			part.Add(c.Group, changed)
		} else {
			part = partial.Whole(c)
		}
		p.Cuboids = append(p.Cuboids, part)
	}
	x.began = true
	return func() []byte {
		defer release()
		return p.Encode(v.cube.dict, &x.named)
	}, nil
}

// LeaveMembersOut keeps the cuboids of a new cube from counting members, which every shard has and only one may count.
func (c *Cube) LeaveMembersOut() { c.edgesOnly = true }
