package cube

import (
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Checkpoint holds the cells of a view's cuboids that have changed since its last one, or the directory of a paged view.
// docs/format.md draws its pages.
type Checkpoint struct {
	Position exec.Position
	// Whole is set when the pages hold every cell, so that the earlier ones can go.
	Whole bool
	Pages [][]byte
}

// Checkpoint must be followed by storing what it returns, since the next one builds on it.
func (v *View) Checkpoint() (Checkpoint, error) {
	v.cube.mu.Lock()
	checkpoint, err := v.checkpointCuboids()
	p := v.paged
	var listings []listing
	if err == nil && p != nil {
		listings = p.list()
	}
	v.cube.mu.Unlock()
	if err != nil || p == nil {
		return checkpoint, err
	}
	directory, err := p.appendDirectory(binary.AppendUvarint(nil, uint64(len(v.cuboids)+1)), listings)
	checkpoint.Whole, checkpoint.Pages = true, append(checkpoint.Pages, directory)
	return checkpoint, err
}

func (v *View) checkpointCuboids() (Checkpoint, error) {
	if v.cube.fault != nil {
		return Checkpoint{}, v.cube.fault
	}
	saved, live := 0, 0
	for _, c := range v.cuboids {
		// A page costs about as much to read as some dozens of cells, even if it holds none.
		c.SavedCells += 64
		saved, live = saved+c.SavedCells+len(c.Unsaved), live+c.Live
	}
	// Rewriting once most of what is stored is outdated bounds both the disk and the time to recover.
	checkpoint := Checkpoint{Position: v.position, Whole: v.cuboids[0].Tracked&cells.UnsavedFlag == 0 || saved > 3*live}
	for i, c := range v.cuboids {
		checkpoint.Pages = append(checkpoint.Pages, c.Pages(i, checkpoint.Whole)...)
	}
	coverage, err := json.Marshal(v.run.Coverage)
	checkpoint.Pages = append(checkpoint.Pages, append(binary.AppendUvarint(nil, uint64(len(v.cuboids))), coverage...))
	return checkpoint, err
}

// Restore fills a new view from its checkpoints' pages, which read yields oldest first.
// The members are those of the position's AsOf.
func (v *View) Restore(position exec.Position, members exec.Members, read func(yield func(page []byte) error) error) error {
	v.position, v.run.Members = position, members
	err := read(v.restorePage)
	for _, c := range v.cuboids {
		// An extreme that is lost in a checkpoint was beyond repair.
		c.Tracked |= cells.UnsavedFlag
		c.ForgetStale()
	}
	return err
}

func (v *View) restorePage(data []byte) (err error) {
	defer func() {
		// Pages are checksummed, so the readers trust them, and running off the end is how damage shows.
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%w: %v", batch.ErrDamagedPage, fault)
		}
	}()
	page := batch.Unpacker(data)
	index := int(page.Uvarint())
	if index == len(v.cuboids) {
		*v.run.Coverage = exec.Coverage{}
		return json.Unmarshal(page, v.run.Coverage)
	}
	if index == len(v.cuboids)+1 {
		return v.restoreDirectory(page)
	}
	c := v.cuboids[index]
	c.Omitted = page.Varint()
	for len(page) > 0 {
		c.RestoreCell(&page)
		c.SavedCells++
	}
	return nil
}
