package cube

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
)

// Tidy folds some of a paged view's journals into cells, and deletes the pages that are no longer needed.
// It works beside ingest, and belongs to the goroutine that checkpoints the view. The last checkpoint must be stored.
func (v *View) Tidy(ctx context.Context) error {
	v.cube.mu.Lock()
	p := v.paged
	var due []*shard
	if p != nil && v.cube.fault == nil {
		due = p.dueForFolding()
	}
	v.cube.mu.Unlock()
	if p == nil {
		return nil
	}
	p.kept[0] = nil
	for _, s := range due {
		if err := p.fold(ctx, s); err != nil {
			return err
		}
		if p.shelf.unstoredBytes() > 4*batch.PageBytes {
			if err := p.shelf.store(); err != nil {
				return err
			}
		}
	}
	if err := p.shelf.store(); err != nil {
		return err
	}
	return p.shelf.sweep()
}

// dueForFolding picks a bounded share of the work, so that checkpoints get their turn. It needs the cube's lock.
func (p *paged) dueForFolding() (due []*shard) {
	const cellBytes = 32
	budget := &p.view.cube.budget
	slack, free := budget.bytes>>18, 4*budget.journalBytes.Load()
	unknownSlack := 4 * slack
	if p.shift != byHash {
		unknownSlack = 64 * slack
	}
	for id, s := range p.shards {
		switch {
		case len(s.sealed)+len(s.tail) == 0 && !s.dirty:
			delete(p.shards, id)
			p.recent[id&int64(len(p.recent)-1)] = nil
		case free >= 0 && s.wantsFold(slack, unknownSlack):
			due, free = append(due, s), free-cellBytes*s.mostCells()
		}
	}
	return due
}

func (p *paged) fold(ctx context.Context, s *shard) error {
	cube := p.view.cube
	cube.mu.Lock()
	p.seal(s)
	state, at := s.state(), p.view.snapshot()
	s.urgent.Store(false)
	cube.mu.Unlock()

	groups, err := p.load(ctx, state, at)
	if err != nil {
		return err
	}
	var folded []extent
	var data []byte
	cells := int64(0)
	for i, g := range groups {
		for _, c := range g.Table.All() {
			if c.Rows() != 0 {
				data, cells = g.AppendCell(appendEntry(data, i, cellEntry), c), cells+1
			}
			if len(data) >= batch.PageBytes {
				folded, data = append(folded, p.shelf.put(new(page), data)), nil
			}
		}
	}
	if data != nil {
		folded = append(folded, p.shelf.put(new(page), data))
	}

	cube.mu.Lock()
	defer cube.mu.Unlock()
	s.sealed, s.folded = slices.Concat(folded, s.sealed[len(state.journal):]), census{state.version, cells}
	p.refolded, s.doubtful = true, s.doubtful && s.version != state.version
	s.urgent.Store(s.urgent.Load() && s.version != state.version)
	switch {
	case p.shown == nil:
	case !s.dirty:
		s.publish()
	case bytesIn(s.unpublished) > 2*bytesIn(s.sealed):
		// While nobody takes the changes, they must not pile up for ever.
		var clearing []byte
		for i := range groups {
			clearing = appendEntry(clearing, i, clearEntry)
		}
		s.unpublished, s.publishedTail = append([]extent{p.shelf.put(new(page), clearing)}, s.sealed...), 0
	}
	return nil
}

// repairDoubts finds the lost extremes while the log still has their edges, and appends those cells. Ingest waits.
// It needs the cube's lock.
func (p *paged) repairDoubts() error {
	at := p.view.snapshot()
	for _, s := range p.shards {
		if !s.doubtful {
			continue
		}
		r := p.newReplayer(p.runAt(p.view.cube.lifetime, at), s.mostCells())
		if err := r.replay(s.state().journal); err != nil {
			return err
		}
		var stale [][]cells.Place
		for _, g := range r.groups {
			stale = append(stale, slices.Clone(g.Stale))
		}
		if _, err := p.repair(r.groups, at); err != nil {
			return err
		}
		p.noteMiss(r.groups[0].Run.Coverage)
		for i, g := range r.groups {
			for _, place := range stale[i] {
				p.extend(s, g.AppendCell(appendEntry(s.tail, i, cellEntry), g.Table.At(place)))
			}
		}
		s.doubtful = false
	}
	return nil
}

// listing is what a checkpoint says of a shard.
type listing struct {
	id              int64
	version         int64
	folded, counted census
	doubtful        bool
	journal         []extent
}

// list seals the journals. It needs the cube's lock.
func (p *paged) list() []listing {
	p.sealAll()
	p.refolded = false
	listings := make([]listing, 0, len(p.shards))
	for _, s := range p.shards {
		listings = append(listings, listing{s.id, s.version, s.folded, s.counted, s.doubtful, slices.Clip(s.sealed)})
	}
	return listings
}

// appendDirectory stores the pages, and lists them for a checkpoint.
func (p *paged) appendDirectory(directory []byte, listings []listing) ([]byte, error) {
	if err := p.shelf.store(); err != nil {
		return nil, err
	}
	p.kept = [2][]*page{p.kept[1], nil}
	directory = binary.AppendVarint(binary.AppendVarint(directory, int64(p.shift)), int64(p.hashBits))
	for _, l := range listings {
		doubtful := int64(0)
		if l.doubtful {
			doubtful = 1
		}
		for _, n := range []int64{l.id, doubtful, l.version, l.folded.version, l.folded.cells, l.counted.version, l.counted.cells, int64(len(l.journal))} {
			directory = binary.AppendVarint(directory, n)
		}
		for _, e := range l.journal {
			directory = binary.AppendUvarint(binary.AppendUvarint(directory, e.page.number), uint64(e.to))
			p.kept[1] = append(p.kept[1], e.page)
		}
	}
	return directory, nil
}

func (v *View) restoreDirectory(directory batch.Unpacker) error {
	l := layout{int(directory.Varint()), int(directory.Varint())}
	if v.pages == nil || !v.sharding.allows(l) {
		return batch.ErrDamagedPage
	}
	p, found, err := newPaged(v, l)
	if err != nil {
		return err
	}
	for len(directory) > 0 {
		s := &shard{id: directory.Varint(), doubtful: directory.Varint() != 0, version: directory.Varint()}
		s.folded, s.counted = census{directory.Varint(), directory.Varint()}, census{directory.Varint(), directory.Varint()}
		for range directory.Varint() {
			e := extent{page: found[directory.Uvarint()], to: int(directory.Uvarint())}
			if e.page == nil {
				return batch.ErrDamagedPage
			}
			s.sealed = append(s.sealed, e)
		}
		p.shards[s.id] = s
	}
	v.paged = p
	return nil
}
