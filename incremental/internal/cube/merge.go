package cube

import (
	"cmp"
	"slices"
	"sync"

	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/partial"
	"github.com/graphcube/graphcube/internal/plan"
)

// Merger keeps a view from the partials of a cluster's shards.
type Merger struct {
	View   *View
	shapes []partial.Shape
	// applying guards the shards.
	applying sync.Mutex
	shards   []mergedShard
	// partsRun counts the memory of the shards' parts.
	partsRun *exec.Run
}

type mergedShard struct {
	partial.Translator
	// parts hold, for each cuboid, the shard's last word on each cell.
	parts    []*cells.Group
	warnings []string
}

// NewMerger returns a view that uses the cube's dictionary, and none of its edges.
func (c *Cube) NewMerger(name string, query *plan.Query, shards int) *Merger {
	empty := New(c.shared.Lifetime, c.schema, c.dict, nil, 0, nil)
	empty.shared.Pool = c.shared.Pool
	m := &Merger{View: empty.NewView(name, query), shards: make([]mergedShard, shards)}
	m.partsRun = c.newRun(c.shared.Lifetime, nil).Hold(m.View.state.Account)
	for _, held := range m.View.state.Cuboids {
		m.shapes = append(m.shapes, partial.ShapeOf(held.Spec))
		for i := range m.shards {
			m.shards[i].Dict = c.dict
			m.shards[i].parts = append(m.shards[i].parts, cells.For(m.partsRun, held.Spec))
		}
	}
	m.View.state.Account.Establish()
	m.View.onClose = m.emptyParts
	m.View.merger = m
	return m
}

func (m *Merger) emptyParts() {
	for i := range m.shards {
		for _, part := range m.shards[i].parts {
			part.Empty()
		}
	}
	m.partsRun.Close()
}

// Apply takes a shard's next partial, unless data is nil, and moves the view to a moment in the same step.
func (m *Merger) Apply(shard int, data []byte, at exec.Snapshot) (err error) {
	m.applying.Lock()
	defer m.applying.Unlock()
	v := m.View
	p := &partial.Partial{Head: partial.Head{Cutoff: exec.Unbounded, Warnings: m.shards[shard].warnings}}
	if data != nil {
		p, err = m.shards[shard].Decode(data, m.shapes)
		if err != nil {
			return err
		}
	}
	v.cube.shared.Mu.Lock()
	defer v.cube.shared.Mu.Unlock()
	if v.hasEnded() {
		return v.state.Account.Fault()
	}
	// A window that one shard has let go is no longer whole, so it goes from them all.
	if p.Head.Cutoff > v.state.Run.Coverage.OwnCutoff() {
		v.cutAt(p.Head.Cutoff)
		for i, c := range v.state.Cuboids {
			for _, s := range m.shards {
				s.parts[i].DropExpired(c.Spec, p.Head.Cutoff)
			}
		}
	}
	for i, cells := range p.Cuboids {
		m.absorb(shard, i, cells, p.Head.Whole)
	}
	m.shards[shard].warnings = p.Head.Warnings
	v.state.ShardWarnings = slices.Clone(at.Warnings)
	for _, s := range m.shards {
		v.state.ShardWarnings = append(v.state.ShardWarnings, s.warnings...)
	}
	v.state.Position = at.Position
	v.state.Run.Members = at.Members
	v.state.Closed = at.Closed
	v.signal()
	return cmp.Or(m.partsRun.Book(), v.state.Run.Book())
}

// A part is on no list, so the flags of its cells are free for these uses.
const (
	// heardFlag marks the cells that a whole partial has had.
	heardFlag = cells.UnsavedFlag
	// waitingFlag marks those whose new values are in the stretch. Two spellings can bring one key twice.
	waitingFlag = cells.ChangedFlag
)

func (m *Merger) absorb(shard, index int, sent partial.Cuboid, whole bool) {
	var parts []*cells.Group
	for _, s := range m.shards {
		parts = append(parts, s.parts[index])
	}
	merged := m.View.state.Cuboids[index]
	part := parts[shard]
	merged.Omitted += sent.Omitted - part.Omitted
	part.Omitted = sent.Omitted

	var stretch cells.Stretch
	var waiting []cells.Place
	stretch.Reset(len(part.Folds))
	flush := func() {
		merged.Replace(parts, part, &stretch)
		for _, p := range waiting {
			own := part.Table.At(p)
			own.SetFlags(own.Flags() &^ waitingFlag)
		}
		waiting = waiting[:0]
		stretch.Reset(len(part.Folds))
	}
	expired := part.Expiry(merged.Spec, merged.Run.Coverage.OwnCutoff())
	sent.Each(func(key []byte, rows int64, folds cells.Encoded) {
		p := part.Table.FindOrAdd(key, cells.HashKey(key))
		own := part.Table.At(p)
		if expired(own) {
			return
		}
		if own.Flags()&waitingFlag != 0 || len(waiting) == cells.MaxStretch {
			flush()
		}
		own.SetFlags(waitingFlag)
		if whole {
			own.SetFlags(waitingFlag | heardFlag)
		}
		waiting = append(waiting, p)
		stretch.Append(key, rows, folds)
	})
	flush()
	if whole {
		none := cells.NoValues(len(part.Folds))
		for _, own := range part.Table.All() {
			if own.Flags() != heardFlag && own.Rows() != 0 {
				stretch.Append(part.Table.Key(own), 0, none)
			}
			own.SetFlags(0)
		}
		flush()
	}
	part.Compact()
	merged.Charge()
}
