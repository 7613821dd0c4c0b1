package cuboid

import (
	"encoding/binary"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
)

// Pages writes the unsaved cells, or all of them, as pages of a checkpoint. All count as saved from then on.
func (c *Cuboid) Pages(index int, whole bool) [][]byte {
	header := func() []byte { return binary.AppendVarint(binary.AppendUvarint(nil, uint64(index)), c.Omitted) }
	pages := [][]byte{header()}
	write := func(cell cells.Cell) {
		if len(pages[len(pages)-1]) >= batch.PageBytes {
			pages = append(pages, append(make([]byte, 0, batch.PageBytes+batch.PageBytes/16), header()...))
		}
		pages[len(pages)-1] = c.AppendCell(pages[len(pages)-1], cell)
		c.SavedCells++
	}
	if whole {
		c.SavedCells = 0
		for _, cell := range c.Table.All() {
			if cell.Rows() != 0 {
				write(cell)
			}
		}
	}
	for _, p := range c.Unsaved {
		cell := c.Table.At(p)
		cell.SetFlags(cell.Flags() &^ cells.UnsavedFlag)
		if !whole {
			write(cell)
		}
	}
	c.Unsaved = c.Unsaved[:0]
	c.Tracked |= cells.UnsavedFlag
	c.Compact()
	return pages
}
