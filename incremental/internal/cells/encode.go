package cells

import (
	"encoding/binary"

	"github.com/graphcube/graphcube/incremental/internal/batch"
)

// AppendCell writes a cell as checkpoints and journals hold it.
func (g *Group) AppendCell(page []byte, c Cell) []byte {
	key := g.Table.Key(c)
	page = binary.AppendVarint(append(binary.AppendUvarint(page, uint64(len(key))), key...), c.Rows())
	for fold := range g.accumulators {
		a := c.Accumulator(fold)
		page = batch.AppendValue(binary.AppendVarint(page, a.count()), g.Wide.Load(a))
	}
	return page
}

// RestoreCell reads what appendCell wrote, in the place of any cell of that key.
func (g *Group) RestoreCell(page *batch.Unpacker) {
	key := page.Take(int(page.Uvarint()))
	p := g.Table.FindOrAdd(key, HashKey(key))
	g.places = append(g.places[:0], p)
	g.touch()
	c := g.touched[0]
	g.setRows(c, page.Varint())
	for fold := range g.accumulators {
		count := page.Varint()
		g.Wide.store(c.Accumulator(fold), page.Value(), count)
	}
	if g.hasLostExtreme(c) {
		g.markStale(p, c)
	}
}
