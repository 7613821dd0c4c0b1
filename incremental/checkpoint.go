package incremental

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
)

// Checkpoint holds the cells of a view's cuboids that have changed since its last one.
//
// A page is a cuboid's index (uvarint) and its count of omitted hyperedges (varint), then cells to its end.
// A cell is its key's length (uvarint), the key, its rows (varint), then each accumulator's count (varint) and number.
// A later page overrides an earlier one, and a cell of 0 rows is gone.
// The last page has the index after the last cuboid's, then the view's coverage as JSON.
type Checkpoint struct {
	Position Position
	// Whole is set when the pages hold every cell, so that the earlier ones can go.
	Whole bool
	Pages [][]byte
}

const pageBytes = 1 << 20

// Checkpoint must be followed by storing what it returns, since the next one builds on it.
func (v *View) Checkpoint() (Checkpoint, error) {
	v.cube.mu.Lock()
	defer v.cube.mu.Unlock()
	if v.cube.fault != nil {
		return Checkpoint{}, v.cube.fault
	}
	saved, live := 0, 0
	for _, c := range v.cuboids {
		// A page costs about as much to read as some dozens of cells, even if it holds none.
		c.savedCells += 64
		saved, live = saved+c.savedCells+len(c.unsaved), live+c.live
	}
	// Rewriting once most of what is stored is outdated bounds both the disk and the time to recover.
	checkpoint := Checkpoint{Position: v.position, Whole: v.cuboids[0].tracked&unsavedFlag == 0 || saved > 3*live}
	for i, c := range v.cuboids {
		checkpoint.Pages = append(checkpoint.Pages, c.pages(i, checkpoint.Whole)...)
	}
	coverage, err := json.Marshal(v.run.coverage)
	checkpoint.Pages = append(checkpoint.Pages, append(binary.AppendUvarint(nil, uint64(len(v.cuboids))), coverage...))
	return checkpoint, err
}

func (c *cuboid) pages(index int, whole bool) [][]byte {
	header := func() []byte { return binary.AppendVarint(binary.AppendUvarint(nil, uint64(index)), c.omitted) }
	pages := [][]byte{header()}
	write := func(cell cell) {
		if len(pages[len(pages)-1]) >= pageBytes {
			pages = append(pages, header())
		}
		key := c.table.key(cell)
		page := binary.AppendVarint(append(binary.AppendUvarint(pages[len(pages)-1], uint64(len(key))), key...), cell.rows())
		for fold := range c.accumulators {
			a := cell.accumulator(fold)
			page = appendNumber(binary.AppendVarint(page, a.count()), c.wide.load(a))
		}
		pages[len(pages)-1] = page
		c.savedCells++
	}
	if whole {
		c.savedCells = 0
		for _, cell := range c.table.all() {
			if cell.rows() != 0 {
				write(cell)
			}
		}
	}
	for _, p := range c.unsaved {
		cell := c.table.at(p)
		if cell.setFlags(cell.flags() &^ unsavedFlag); !whole {
			write(cell)
		}
	}
	c.unsaved, c.tracked = c.unsaved[:0], c.tracked|unsavedFlag
	c.compact()
	return pages
}

// Restore fills a new view from its checkpoints' pages, which read yields oldest first.
// The members are those of the position's AsOf.
func (v *View) Restore(position Position, members Members, read func(yield func(page []byte) error) error) error {
	v.position, v.run.members = position, members
	for _, c := range v.cuboids {
		c.tracked |= unsavedFlag
	}
	return read(v.restorePage)
}

var errDamagedPage = errors.New("a checkpoint page is damaged")

func (v *View) restorePage(data []byte) (err error) {
	defer func() {
		// Pages are checksummed, so the readers trust them, and running off the end is how damage shows.
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%w: %v", errDamagedPage, fault)
		}
	}()
	page := unpacker(data)
	index := int(page.uvarint())
	if index == len(v.cuboids) {
		*v.run.coverage = coverage{}
		return json.Unmarshal(page, v.run.coverage)
	}
	c := v.cuboids[index]
	c.omitted = page.varint()
	for len(page) > 0 {
		key := page.take(int(page.uvarint()))
		cell := c.table.at(c.table.findOrAdd(key, hashKey(key)))
		c.setRows(cell, page.varint())
		for fold := range c.accumulators {
			count := page.varint()
			c.wide.store(cell.accumulator(fold), page.number(), count)
		}
		c.savedCells++
	}
	return nil
}
