package cellstore

import (
	"encoding/binary"
	"encoding/json"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Checkpoint holds the cells of a view that have changed since its last one, or the directory of a paged view.
// Each page starts with a cuboid's index. The two numbers after the last cuboid's mark the coverage and the directory.
type Checkpoint struct {
	Position exec.Position
	// Whole is set when the pages hold every cell, so that the earlier ones can go.
	Whole bool
	Pages [][]byte
}

func (v *View) coverageIndex() int  { return len(v.Cuboids) }
func (v *View) directoryIndex() int { return len(v.Cuboids) + 1 }

// NewDirectory returns the start of the page in which a paged view lists its journals.
func (v *View) NewDirectory() []byte { return binary.AppendUvarint(nil, uint64(v.directoryIndex())) }

// Checkpoint takes what is unsaved in the cuboids' own groups, and the coverage. It needs the cube's lock.
func (v *View) Checkpoint() (Checkpoint, error) {
	// A page costs about as much to read as some dozens of cells, even if it holds none.
	const cellsPerPage = 64
	if err := v.Fault(); err != nil {
		return Checkpoint{}, err
	}
	saved, live := 0, 0
	for _, c := range v.Cuboids {
		c.SavedCells += cellsPerPage
		saved += c.SavedCells + len(c.Unsaved)
		live += c.Live
	}
	// Rewriting once most of what is stored is outdated bounds both the disk and the time to recover.
	isFirst := v.Cuboids[0].Tracked&cells.UnsavedFlag == 0
	checkpoint := Checkpoint{Position: v.Position, Whole: isFirst || v.wantsWhole || saved > 3*live}
	v.wantsWhole = false
	for i, c := range v.Cuboids {
		checkpoint.Pages = append(checkpoint.Pages, c.Pages(i, checkpoint.Whole)...)
	}
	coverage, err := json.Marshal(v.Run.Coverage)
	page := binary.AppendUvarint(nil, uint64(v.coverageIndex()))
	checkpoint.Pages = append(checkpoint.Pages, append(page, coverage...))
	return checkpoint, err
}

// Restore fills a new view from its checkpoints' pages, which read yields oldest first.
// If the view was paged, it hands the directory on.
func (v *View) Restore(read func(yield func(page []byte) error) error, directory func(batch.Unpacker) error) error {
	err := read(func(page []byte) error { return v.restorePage(page, directory) })
	for _, c := range v.Cuboids {
		c.Tracked |= cells.UnsavedFlag
		// An extreme that is lost in a checkpoint was beyond repair.
		c.ForgetStale()
	}
	return err
}

func (v *View) restorePage(page batch.Unpacker, directory func(batch.Unpacker) error) (err error) {
	defer batch.CatchDamage(&err, batch.ErrDamagedPage)
	index := int(page.Uvarint())
	switch index {
	case v.coverageIndex():
		*v.Run.Coverage = exec.Coverage{}
		return json.Unmarshal(page, v.Run.Coverage)
	case v.directoryIndex():
		return directory(page)
	}
	c := v.Cuboids[index]
	c.Omitted = page.Varint()
	for len(page) > 0 {
		c.RestoreCell(&page)
		c.SavedCells++
	}
	c.Charge()
	return v.Run.Book()
}
