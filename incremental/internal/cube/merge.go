package cube

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/partial"
	"github.com/graphcube/graphcube/internal/plan"
)

// Merger keeps a view from the partials of a cluster's shards. Its cuboids are the sums of theirs, and its flow is any view's.
type Merger struct {
	view   *View
	shapes []partial.Shape
	shards []mergedShard
}

type mergedShard struct {
	partial.Translator
	// parts hold, for each cuboid, the shard's last word on each cell.
	parts    []*cells.Group
	warnings []string
}

// Moment is what a merged view's rows are of, beside its cells.
type Moment struct {
	Epoch    uint64
	Members  exec.Members
	Closed   graphoid.Instant
	Warnings []string
}

// NewMerger returns a view that uses the cube's dictionary, and none of its edges.
func (c *Cube) NewMerger(name string, query *plan.Query, shards int) *Merger {
	m := &Merger{view: New(c.lifetime, c.schema, c.dict, nil, 0, nil).NewView(name, query), shards: make([]mergedShard, shards)}
	plain := c.newRun(c.lifetime, nil)
	for _, held := range m.view.cuboids {
		m.shapes = append(m.shapes, partial.ShapeOf(held.Spec))
		for i := range m.shards {
			m.shards[i].Dict, m.shards[i].parts = c.dict, append(m.shards[i].parts, cells.For(plain, held.Spec))
		}
	}
	return m
}

// View gives the rows. They lack the shards that have sent nothing yet.
func (m *Merger) View() *View { return m.view }

// Apply takes a shard's next partial, unless data is nil, and moves the view to a moment in the same step.
// It changes data. After an error the shard must start again with a new [Exporter]. One goroutine calls it at a time.
func (m *Merger) Apply(shard int, data []byte, at Moment) (err error) {
	v, p := m.view, &partial.Partial{Head: partial.Head{Cutoff: exec.Unbounded, Warnings: m.shards[shard].warnings}}
	if data != nil {
		if p, err = m.shards[shard].Decode(data, m.shapes); err != nil {
			return err
		}
	}
	v.cube.mu.Lock()
	defer v.cube.mu.Unlock()
	// A window that one shard has let go is no longer whole, so it goes from them all.
	if p.Head.Cutoff > v.run.Coverage.OwnCutoff() {
		v.cutAt(p.Head.Cutoff)
		for i, c := range v.cuboids {
			for _, s := range m.shards {
				s.parts[i].DropExpired(c.Spec, p.Head.Cutoff)
			}
		}
	}
	for i, cells := range p.Cuboids {
		m.absorb(shard, i, cells, p.Head.Whole)
	}
	m.shards[shard].warnings, v.shardWarnings = p.Head.Warnings, slices.Clone(at.Warnings)
	for _, s := range m.shards {
		v.shardWarnings = append(v.shardWarnings, s.warnings...)
	}
	v.position, v.run.Members, v.closed = exec.Position{Through: at.Epoch, AsOf: at.Epoch}, at.Members, at.Closed
	v.signal()
	return nil
}

func (m *Merger) absorb(shard, index int, sent partial.Cuboid, whole bool) {
	// A part is on no list, so this flag is free to mark the cells that a whole partial has had.
	const heardFlag = cells.UnsavedFlag
	merged, part := m.view.cuboids[index], m.shards[shard].parts[index]
	merged.Omitted, part.Omitted = merged.Omitted+sent.Omitted-part.Omitted, sent.Omitted
	expired := part.Expiry(merged.Spec, merged.Run.Coverage.OwnCutoff())
	sent.Each(func(key []byte, rows int64, folds []cells.FoldState) {
		hash := cells.HashKey(key)
		if own := part.Table.At(part.Table.FindOrAdd(key, hash)); !expired(own) {
			if m.replace(shard, index, own, hash, rows, folds); whole {
				own.SetFlags(heardFlag)
			}
		}
	})
	if none := make([]cells.FoldState, len(part.Folds)); whole {
		for _, own := range part.Table.All() {
			if own.Flags() != heardFlag && own.Rows() != 0 {
				m.replace(shard, index, own, cells.HashKey(part.Table.Key(own)), 0, none)
			}
			own.SetFlags(0)
		}
	}
	part.Compact()
}

// replace gives a shard's cell new values, and moves the merged cell by the difference.
func (m *Merger) replace(shard, index int, own cells.Cell, hash uint64, rows int64, folds []cells.FoldState) {
	merged, part := m.view.cuboids[index].Group, m.shards[shard].parts[index]
	key := part.Table.Key(own)
	at := merged.Table.FindOrAdd(key, hash)
	c := merged.Table.At(at)
	merged.Track(at, c)
	merged.SetRows(c, c.Rows()+rows-own.Rows())
	part.SetRows(own, rows)
	for i, now := range folds {
		was, total := part.FoldOf(own, i), merged.FoldOf(c, i)
		part.SetFold(own, i, now)
		switch sign := merged.Extremes[i].Sign; {
		case sign == 0:
			total = total.Plus(cells.FoldState{Value: graphoid.Int(0).Sub(was.Value), Count: -was.Count}, 0)
		case !was.Value.Missing() && was.Value.Compare(total.Value) == 0 && now.Plus(was, sign).Value.Compare(now.Value) != 0:
			// This shard had the best value and has lost it.
			total = cells.FoldState{}
			for _, s := range m.shards {
				if other := s.parts[index].CellOf(key); other != nil {
					total = total.Plus(s.parts[index].FoldOf(other, i), sign)
				}
			}
		}
		merged.SetFold(c, i, total.Plus(now, merged.Extremes[i].Sign))
	}
}
