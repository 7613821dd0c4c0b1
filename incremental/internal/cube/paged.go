package cube

import (
	"container/list"
	"encoding/binary"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/op"
)

// paged holds the cells of a large view as one journal for each shard. Ingest only appends to
// them, at a cost that does not grow with the view. Whoever wants rows replays a shard at a time.
type paged struct {
	view  *View
	shelf *shelf
	layout
	alike [][]int
	// dimensions are those whose members the flow reads.
	dimensions []string

	// The cube's lock guards these.
	shards map[int64]*shard
	recent [1 << mostHashBits]*shard
	// tailBytes is the size of all tails.
	tailBytes int64
	dirty     []*shard
	// refolded is set while the last checkpoint lists pages that a fold has replaced.
	refolded bool
	// shown is the moment of the shards' published journals. It is nil until someone asks for changes.
	shown *exec.Snapshot

	// kept holds the pages of the last two checkpoints, of which one is surely stored. It belongs to whoever checkpoints.
	kept [2][]*page

	// These belong to the publisher.
	round    []shardChange
	cache    list.List
	warnings exec.Tally
	// cachedBytes is also read by others.
	cachedBytes atomic.Int64
}

func newPaged(v *View, l layout) (*paged, map[uint64]*page, error) {
	shelf, found, err := openShelf(v.pages)
	p := &paged{view: v, shelf: shelf, layout: l, shards: map[int64]*shard{}, warnings: exec.Tally{}, dimensions: op.Dimensions(v.query)}
	for _, c := range v.cuboids {
		p.alike = append(p.alike, firstAlike(c.Spec))
	}
	// An earlier checkpoint may refer to any of them.
	p.kept[1] = slices.Collect(maps.Values(found))
	return p, found, err
}

// take is the way of rows into a cuboid of the view.
func (v *View) take(index int, b *graphoid.Batch) error {
	if v.paged != nil {
		return v.paged.append(index, b)
	}
	if err := v.cuboids[index].Add(b); err != nil || v.pages == nil || v.residentBytes() <= max(v.pageAboveBytes, v.notPagedBytes) {
		return err
	}
	return v.page()
}

// page moves the view's cells to journals, for good.
func (v *View) page() error {
	const mostShardCells = 32 << 10
	l, ok := v.sharding.choose(v.cuboids, int(min(v.cube.budget.bytes>>15, mostShardCells)))
	if !ok {
		v.notPagedBytes = 2 * v.residentBytes()
		return nil
	}
	p, _, err := newPaged(v, l)
	if err != nil {
		return err
	}
	for i, c := range v.cuboids {
		timeOf := func(cells.Cell) graphoid.Instant { return graphoid.NoTime }
		if l.shift != byHash {
			timeOf = c.TimeReader(v.sharding.timeColumns[i])
		}
		for _, cell := range c.Table.All() {
			if cell.Rows() != 0 {
				s := p.shardFor(c.Table.Key(cell), timeOf(cell))
				s.doubtful = s.doubtful || cell.Flags()&cells.StaleFlag != 0
				p.extend(s, c.AppendCell(appendEntry(s.tail, i, cellEntry), cell))
			}
		}
	}
	for _, s := range p.shards {
		s.folded, s.counted = census{s.version, s.version}, census{s.version, s.version}
	}
	for _, c := range v.cuboids {
		c.Empty()
	}
	v.paged = p
	return p.spillIfFull()
}

func (p *paged) shardFor(key []byte, t graphoid.Instant) *shard {
	id := p.shardOf(key, t)
	recent := &p.recent[id&int64(len(p.recent)-1)]
	if *recent == nil || (*recent).id != id {
		if p.shards[id] == nil {
			p.shards[id] = &shard{id: id}
		}
		*recent = p.shards[id]
	}
	return *recent
}

// extend gives a shard its tail back with one more entry.
func (p *paged) extend(s *shard, tail []byte) {
	p.tailBytes += int64(len(tail) - len(s.tail))
	s.tail = tail
	if s.version++; !s.dirty && p.shown != nil {
		s.dirty, p.dirty = true, append(p.dirty, s)
	}
}

func (p *paged) append(index int, b *graphoid.Batch) error {
	g, weights, t := p.view.cuboids[index].Group, batch.Weights(b), graphoid.NoTime
	g.PackRows(b)
	for row := range b.Len {
		if p.shift != byHash {
			t = b.Columns[p.view.sharding.timeColumns[index]].Instants[row]
		}
		key := g.PackedKey(row)
		s := p.shardFor(key, t)
		tail := append(binary.AppendUvarint(appendEntry(s.tail, index, rowEntry), uint64(len(key))), key...)
		if tail = binary.AppendVarint(tail, weights[row]); weights[row] < 0 && g.HasExtremes() {
			s.doubtful = true
		}
		for fold, first := range p.alike[index] {
			if first == fold {
				tail = batch.AppendValue(tail, b.Columns[g.Keys+fold].Numbers[row])
			}
		}
		p.extend(s, tail)
	}
	return p.spillIfFull()
}

// expire drops the cells of a cuboid from before a time.
func (p *paged) expire(index, column int, oldestKept graphoid.Instant) {
	for _, s := range p.shards {
		if earliest, _ := p.times(s.id); earliest.Compare(oldestKept) < 0 {
			p.extend(s, batch.AppendInstant(binary.AppendUvarint(appendEntry(s.tail, index, expiryEntry), uint64(column)), oldestKept))
			// A stretch of time is then mostly gone. A share of the keys is folded when a replay shows the waste.
			if p.shift != byHash || p.shown == nil {
				s.urgent.Store(true)
			}
		}
	}
}

// spillIfFull makes ingest wait for the disk, which is what bounds the journals in memory.
func (p *paged) spillIfFull() error {
	if p.tailBytes <= p.view.cube.budget.journalBytes.Load() {
		return p.view.run.Check()
	}
	p.sealAll()
	return p.shelf.store()
}

func (p *paged) sealAll() {
	for _, s := range p.shards {
		p.seal(s)
	}
}

func (p *paged) seal(s *shard) {
	p.tailBytes -= int64(len(s.tail))
	s.seal(p.shelf, p.shown != nil)
}

func (p *paged) mostCells() (cells int) {
	for _, s := range p.shards {
		cells += int(s.mostCells())
	}
	return cells
}

// inOrder lists the shards from the earliest on.
func (p *paged) inOrder() []*shard {
	shards := make([]*shard, 0, len(p.shards))
	for _, id := range slices.Sorted(maps.Keys(p.shards)) {
		shards = append(shards, p.shards[id])
	}
	return shards
}
