package spill

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cellstore"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/incremental/internal/op"
)

// Store is the [cellstore.Store] that keeps a journal for each bucket.
type Store struct {
	view   *cellstore.View
	cube   *cellstore.Shared
	pages  *pageFile
	split  Split
	layout layout
	// alike has what firstAlike gives for each cuboid.
	alike [][]int
	// dimensions are those whose members the flow reads.
	dimensions []string

	// The cube's lock guards these.
	buckets map[int64]*bucket
	// recent spares most rows a look in the map.
	recent [1 << mostHashBits]*bucket
	packed []byte
	// tailBytes is the size of all tails.
	tailBytes int64
	// refolded is set while the last checkpoint lists pages that a fold has replaced.
	refolded bool
	// shown is the moment of the buckets' published journals. It is nil until someone asks for changes.
	shown *exec.Snapshot
	// dirty are the buckets that have grown since then.
	dirty []*bucket
	// round is what subscribers still lack of the way to shown. Only the publisher changes it.
	round []bucketChange
	pins  []pin

	// checkpointed holds the pages of the last two checkpoints, of which one is surely stored.
	// It belongs to whoever checkpoints.
	checkpointed [2][]*page

	// These belong to the publisher.
	cache       cache
	warnings    exec.Tally
	lastChanges cellstore.LastChanges
}

// open returns an empty store, and the pages that are there already.
func open(v *cellstore.View, pages Pages, split Split, l layout) (*Store, map[uint64]*page, error) {
	file, err := openPageFile(pages)
	if err != nil {
		return nil, nil, err
	}
	s := &Store{
		view: v, cube: v.Cube, pages: file, split: split, layout: l,
		dimensions: op.Dimensions(v.Query), buckets: map[int64]*bucket{}, warnings: exec.Tally{},
	}
	s.cache.run = v.Run.Fork(v.Account.Ctx, nil).Hold(v.Account)
	for _, c := range v.Cuboids {
		s.alike = append(s.alike, firstAlike(c.Spec))
	}
	// An earlier checkpoint may refer to any of them.
	s.checkpointed[1] = file.allStored()
	found := map[uint64]*page{}
	for _, p := range s.checkpointed[1] {
		found[p.number] = p
	}
	return s, found, nil
}

// New copies the cells that a view has in memory to journals. It returns nil if they do not show yet how to split them.
// Its flow is about so many times as large as its cells. It needs the cube's lock.
func New(v *cellstore.View, pages Pages, split Split, flowRatio int64) (*Store, error) {
	const mostBucketCells = 32 << 10
	l, ok := split.choose(v.Cuboids, int(min(v.Cube.Budget.Bytes>>15, mostBucketCells)/max(flowRatio/4, 1)))
	if !ok && !v.Account.MustSpill() {
		return nil, nil
	}
	s, _, err := open(v, pages, split, l)
	if err != nil {
		return nil, err
	}
	for i, c := range v.Cuboids {
		s.copyCells(i, c.Group)
	}
	for _, b := range s.buckets {
		b.folded = census{version: b.version, cells: b.version}
		b.counted = b.folded
	}
	return s, nil
}

func (s *Store) copyCells(cuboid int, g *cells.Group) {
	timeOf := func(cells.Cell) graphoid.Instant { return graphoid.NoTime }
	if s.layout.byTime() {
		timeOf = g.TimeReader(s.split.timeColumns[cuboid])
	}
	for _, cell := range g.Table.All() {
		if cell.Rows() == 0 {
			continue
		}
		b := s.bucketFor(cuboid, g.Table.Key(cell), timeOf(cell))
		b.stale = b.stale || cell.Flags()&cells.StaleFlag != 0
		s.extend(b, appendCellEntry(b.tail, cuboid, g, cell))
	}
}

func (s *Store) bucketFor(cuboid int, key []byte, t graphoid.Instant) *bucket {
	if s.layout.shift == byColumns {
		s.packed = appendColumns(s.packed[:0], key, s.view.Cuboids[cuboid].Types, s.split.keyColumns[cuboid])
		key = s.packed
	}
	id := s.layout.bucketOf(key, t)
	recent := s.recentSlot(id)
	if *recent == nil || (*recent).id != id {
		if s.buckets[id] == nil {
			s.buckets[id] = &bucket{id: id}
		}
		*recent = s.buckets[id]
	}
	return *recent
}

func (s *Store) recentSlot(id int64) **bucket { return &s.recent[id&int64(len(s.recent)-1)] }

// extend gives a bucket its tail back with one more entry.
func (s *Store) extend(b *bucket, tail []byte) {
	s.tailBytes += int64(len(tail) - len(b.tail))
	b.tail = tail
	b.version++
	if !b.dirty && s.shown != nil {
		b.dirty = true
		s.dirty = append(s.dirty, b)
	}
}

// Add appends each row to its bucket's journal, and reads no cell.
func (s *Store) Add(cuboid int, rows *graphoid.Batch) error {
	g := s.view.Cuboids[cuboid].Group
	weights := batch.Weights(rows)
	t := graphoid.NoTime
	g.PackRows(rows)
	for row := range rows.Len {
		if s.layout.byTime() {
			t = rows.Columns[s.split.timeColumns[cuboid]].Instants[row]
		}
		key := g.PackedKey(row)
		b := s.bucketFor(cuboid, key, t)
		if weights[row] < 0 && g.HasExtremes() {
			b.stale = true
		}
		tail := appendEntry(b.tail, cuboid, rowEntry)
		tail = batch.AppendText(tail, key)
		tail = binary.AppendVarint(tail, weights[row])
		for fold, first := range s.alike[cuboid] {
			if first == fold {
				tail = batch.AppendValue(tail, rows.Columns[g.Keys+fold].Numbers[row])
			}
		}
		s.extend(b, tail)
	}
	return s.SpillIfFull()
}

// Evict appends an expiry to each journal that may have cells before the cutoff.
func (s *Store) Evict(cutoff int64) {
	for i, c := range s.view.Cuboids {
		key, _ := expr.TimeKeyOf(c.Spec)
		oldestKept := expr.ValueAt(key.Expr, graphoid.Instant{Seconds: cutoff}, s.view.Run.Schema)
		for _, b := range s.buckets {
			earliest, _ := s.layout.times(b.id)
			if earliest.Compare(oldestKept) >= 0 {
				continue
			}
			s.extend(b, appendExpiryEntry(b.tail, i, key.Column, oldestKept))
			// A stretch of time is then mostly gone. A share of the keys is folded when a replay shows the waste.
			if s.layout.byTime() || s.shown == nil {
				b.urgent.Store(true)
			}
		}
	}
}

// SpillIfFull makes ingest wait for the disk, which is what bounds the journals in memory. It needs the cube's lock.
func (s *Store) SpillIfFull() error {
	if s.tailBytes <= s.cube.Budget.JournalBytes.Load() {
		return s.view.Run.Check()
	}
	s.sealAll()
	return s.pages.flush()
}

func (s *Store) sealAll() {
	for _, b := range s.buckets {
		s.seal(b)
	}
}

func (s *Store) seal(b *bucket) {
	s.tailBytes -= int64(len(b.tail))
	b.seal(s.pages, s.shown != nil)
}

// Count counts the cells of all cuboids, since the journals mix them.
func (s *Store) Count(int) (count int) {
	for _, b := range s.buckets {
		count += int(b.mostCells())
	}
	return count
}

// Size counts the tails, the cache and the buckets that are being worked on as memory.
func (s *Store) Size() cellstore.Size {
	cached := s.cache.bytes.Load()
	bytes := s.view.Account.Bytes() + s.tailBytes + cached - s.cache.excessBytes.Load()
	size := cellstore.Size{
		Cells: s.Count(0), Bytes: int(bytes), JournalBytes: int(s.tailBytes), Refolded: s.refolded,
	}
	if cached > s.cube.Budget.Bytes/2 {
		size.Warning = "one window or period of the view takes over half of limits.view_memory; " +
			"take shorter ones, or raise the limit"
	}
	return size
}

// Paged is true.
func (*Store) Paged() bool { return true }

// inOrder lists the buckets from the earliest on.
func (s *Store) inOrder() []*bucket {
	return slices.SortedFunc(maps.Values(s.buckets), compareBuckets)
}
