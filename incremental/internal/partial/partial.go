package partial

import (
	"encoding/binary"
	"encoding/json"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// Partial is how a cluster's shard sends on the cells that it has filled from its own edges.
// The cells hold whole values, and the shard's own symbols, whose texts come along the first time.
//
//	partial  its head as JSON (text) | count of symbols, then each symbol and its text |
//	         for each cuboid: hyperedges left out, its cells (text)
//	cell     key (text) | rows | unless those are 0, for each fold: a sum's count, and the value
type Partial struct {
	Head    Head
	Cuboids []Cuboid
}

// Head is what a partial says beside its cells.
type Head struct {
	// Whole is set where there are no other cells. It also makes the receiver forget the symbols.
	Whole bool `json:"whole,omitempty"`
	// Renames makes the receiver forget the symbols too, since the sender may have given some other texts.
	Renames bool `json:"renames,omitempty"`
	// Cutoff is where the view's own retention has cut it on this shard.
	Cutoff   int64          `json:"floor"`
	Warnings []string       `json:"warnings,omitempty"`
	Readings []exec.Reading `json:"readings,omitempty"`
	// Exact lists the symbols named here that the receiver must not give its own spelling.
	Exact map[graphoid.Symbol]bool `json:"exact,omitempty"`
}

// Cuboid holds one cuboid's packed cells.
type Cuboid struct {
	Shape   Shape
	Omitted int64
	cells   []byte
}

// Shape says how a cuboid's cells are packed.
type Shape struct {
	keys   []plan.Type
	tagged []bool
	folds  []plan.Fold
}

// ShapeOf returns the shape of a cuboid's cells.
func ShapeOf(spec *plan.Group) Shape {
	shape := Shape{keys: spec.Types()[:spec.Keys], folds: spec.Folds}
	for key := range spec.Keys {
		shape.tagged = append(shape.tagged, spec.Tagged(key))
	}
	return shape
}

// Add packs some cells of a group.
func (p *Cuboid) Add(g *cells.Group, added []cells.Cell) {
	var stretch cells.Stretch
	for some := range slices.Chunk(added, cells.MaxStretch) {
		g.Encode(some, &stretch)
		for i := range some {
			p.pack(&stretch, i)
		}
	}
}

func (p *Cuboid) pack(stretch *cells.Stretch, cell int) {
	p.cells = batch.AppendText(p.cells, stretch.Keys[cell])
	p.cells = binary.AppendVarint(p.cells, stretch.Rows[cell])
	if stretch.Rows[cell] == 0 {
		return
	}
	for i, fold := range stretch.Folds {
		if p.Shape.folds[i].Kind == plan.Sum {
			p.cells = binary.AppendVarint(p.cells, fold.Counts[cell])
		}
		p.cells = batch.AppendValue(p.cells, fold.Values[cell])
	}
}

// Whole packs all the cells of a cuboid that have rows.
func Whole(c *cuboid.Cuboid) Cuboid {
	whole := Cuboid{Shape: ShapeOf(c.Spec), Omitted: c.Omitted}
	if c.Live == 0 {
		return whole
	}
	for living := range c.Living() {
		whole.Add(c.Group, living)
	}
	return whole
}

// Each visits the cells, with a row in folds for each fold. The key is the partial's own memory.
func (p *Cuboid) Each(visit func(key []byte, rows int64, folds cells.Encoded)) {
	folds := cells.NoValues(len(p.Shape.folds))
	for packed := batch.Unpacker(p.cells); len(packed) > 0; {
		key := packed.Text()
		rows := packed.Varint()
		clear(folds.Values)
		for i := 0; i < len(folds.Values) && rows != 0; i++ {
			folds.Counts[i] = 1
			if p.Shape.folds[i].Kind == plan.Sum {
				folds.Counts[i] = packed.Varint()
			}
			folds.Values[i] = packed.Value()
		}
		visit(key, rows, folds)
	}
}

// eachSet visits the packed symbols of each set in a key.
func (s Shape) eachSet(key batch.Unpacker, visit func(packed []byte, width int, tagged bool)) {
	for i, t := range s.keys {
		switch t.Kind {
		case plan.SetKind:
			visit(key.Take(4*int(key.Uvarint())), t.Width, s.tagged[i])
		case plan.TimeKind:
			key.Instant()
		default:
			key.Number()
		}
	}
}

// Encode names the symbols that are not in named yet, and adds them to it.
func (p *Partial) Encode(dict *graphoid.Dictionary, named *batch.SymbolSet) []byte {
	var names []byte
	count := 0
	p.Head.Exact = map[graphoid.Symbol]bool{}
	*named = append(*named, make([]uint64, max(dict.Table.Limit()/64+1-len(*named), 0))...)
	name := func(packed []byte, width int, tagged bool) {
		for i := range len(packed) / 4 {
			symbol := graphoid.Symbol(binary.LittleEndian.Uint32(packed[4*i:]))
			if (!tagged || i%width != 0) && !named.Has(symbol) {
				(*named)[symbol/64] |= 1 << (symbol % 64)
				text, exact := dict.Spellings.Texts.Export(dict.Text(symbol))
				if exact {
					p.Head.Exact[symbol] = true
				}
				names = batch.AppendText(binary.AppendUvarint(names, uint64(symbol)), []byte(text))
				count++
			}
		}
	}
	for _, c := range p.Cuboids {
		c.Each(func(key []byte, _ int64, _ cells.Encoded) { c.Shape.eachSet(key, name) })
	}
	head, _ := json.Marshal(p.Head) // It holds only numbers and text.
	data := append(binary.AppendUvarint(batch.AppendText(nil, head), uint64(count)), names...)
	for _, c := range p.Cuboids {
		data = batch.AppendText(binary.AppendVarint(data, c.Omitted), c.cells)
	}
	return data
}

// AddTo adds a shard's cells to a group.
func AddTo(g *cells.Group, part Cuboid) {
	g.Omitted += part.Omitted
	var stretch cells.Stretch
	stretch.Reset(len(g.Folds))
	part.Each(func(key []byte, rows int64, folds cells.Encoded) {
		stretch.Append(key, rows, folds)
		if len(stretch.Keys) == cells.MaxStretch {
			g.Merge(&stretch)
			stretch.Reset(len(g.Folds))
		}
	})
	g.Merge(&stretch)
	g.Charge()
}
