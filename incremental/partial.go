package incremental

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// In a cluster each shard fills the cuboids from its own edges, and sends their cells on as a partial.
// The cells hold whole values, and the shard's own symbols, whose texts come along the first time.
//
//	partial  its head as JSON (text) | count of symbols, then each symbol and its text | for each cuboid: hyperedges left out, its cells (text)
//	cell     key (text) | rows | unless those are 0, for each fold: a sum's count, and the value
type partial struct {
	head    partialHead
	cuboids []partialCuboid
}

type partialHead struct {
	// Whole is set where there are no other cells. It also makes the receiver forget the symbols.
	Whole bool `json:"whole,omitempty"`
	// Floor is where the view's own retention has cut it on this shard.
	Floor    int64     `json:"floor"`
	Warnings []string  `json:"warnings,omitempty"`
	Readings []Reading `json:"readings,omitempty"`
	// Exact lists the symbols named here that the receiver must not give its own spelling.
	Exact map[graphoid.Symbol]bool `json:"exact,omitempty"`
}

type partialCuboid struct {
	shape   cellShape
	omitted int64
	cells   []byte
}

// cellShape says how a cuboid's cells are packed.
type cellShape struct {
	keys   []plan.Type
	tagged []bool
	folds  []plan.Fold
}

func shapeOf(spec *plan.Group) cellShape {
	shape := cellShape{keys: spec.Types()[:spec.Keys], folds: spec.Folds}
	for key := range spec.Keys {
		shape.tagged = append(shape.tagged, spec.Tagged(key))
	}
	return shape
}

// foldState is a sum with the count of its values, or a min or max.
type foldState struct {
	value graphoid.Number
	count int64
}

func (g *group) foldOf(c cell, fold int) foldState {
	if g.folds[fold].Kind == plan.Sum {
		return foldState{g.wide.load(c.accumulator(fold)), c.accumulator(fold).count()}
	}
	best, _ := g.extremes[fold].best(&g.wide, c)
	return foldState{value: best}
}

func appendText(to, text []byte) []byte {
	return append(binary.AppendUvarint(to, uint64(len(text))), text...)
}

func (u *unpacker) text() []byte { return u.take(int(u.uvarint())) }

func (p *partialCuboid) add(g *group, c cell) {
	if p.cells = binary.AppendVarint(appendText(p.cells, g.table.key(c)), c.rows()); c.rows() == 0 {
		return
	}
	for fold := range g.folds {
		state := g.foldOf(c, fold)
		if g.folds[fold].Kind == plan.Sum {
			p.cells = binary.AppendVarint(p.cells, state.count)
		}
		p.cells = appendValue(p.cells, state.value)
	}
}

func wholeOf(c *cuboid) partialCuboid {
	whole := partialCuboid{shape: shapeOf(c.spec), omitted: c.omitted}
	for _, cell := range c.table.all() {
		if cell.rows() != 0 {
			whole.add(c.group, cell)
		}
	}
	return whole
}

// each visits the cells. The key is the partial's own memory.
func (p *partialCuboid) each(visit func(key []byte, rows int64, folds []foldState)) {
	folds := make([]foldState, len(p.shape.folds))
	for cells := unpacker(p.cells); len(cells) > 0; {
		key, rows := cells.text(), cells.varint()
		clear(folds)
		for i := 0; i < len(folds) && rows != 0; i++ {
			if p.shape.folds[i].Kind == plan.Sum {
				folds[i].count = cells.varint()
			}
			folds[i].value = cells.value()
		}
		visit(key, rows, folds)
	}
}

// eachSet visits the packed symbols of each set in a key.
func (s cellShape) eachSet(key unpacker, visit func(packed []byte, width int, tagged bool)) {
	for i, t := range s.keys {
		switch t.Kind {
		case plan.SetKind:
			visit(key.take(4*int(key.uvarint())), t.Width, s.tagged[i])
		case plan.TimeKind:
			key.instant()
		default:
			key.number()
		}
	}
}

// encode names the symbols that are not in named yet, and adds them to it.
func (p *partial) encode(dict *graphoid.Dictionary, named *symbolSet) []byte {
	var names []byte
	count, texts := 0, dict.Texts()
	p.head.Exact = map[graphoid.Symbol]bool{}
	*named = append(*named, make([]uint64, max(len(texts)/64+1-len(*named), 0))...)
	name := func(packed []byte, width int, tagged bool) {
		for i := range len(packed) / 4 {
			if symbol := graphoid.Symbol(binary.LittleEndian.Uint32(packed[4*i:])); (!tagged || i%width != 0) && !named.has(symbol) {
				(*named)[symbol/64] |= 1 << (symbol % 64)
				text, exact := dict.Spellings.Texts.Export(texts[symbol])
				if exact {
					p.head.Exact[symbol] = true
				}
				names, count = appendText(binary.AppendUvarint(names, uint64(symbol)), []byte(text)), count+1
			}
		}
	}
	for _, c := range p.cuboids {
		c.each(func(key []byte, _ int64, _ []foldState) { c.shape.eachSet(key, name) })
	}
	head, _ := json.Marshal(p.head) // It holds only numbers and text.
	data := append(binary.AppendUvarint(appendText(nil, head), uint64(count)), names...)
	for _, c := range p.cuboids {
		data = appendText(binary.AppendVarint(data, c.omitted), c.cells)
	}
	return data
}

// translator turns one shard's symbols into those of a dictionary here.
type translator struct {
	dict *graphoid.Dictionary
	// pages are sparse, since a few cells can have any of a large dictionary's symbols.
	pages []*[translatorPage]graphoid.Symbol
	set   []graphoid.Symbol
}

const translatorPage = 4096

var errDamagedPartial = errors.New("a shard's cells cannot be read; run the same release on every node")

// decode rewrites the keys in data, and keeps it. A partial that passes can be read again without a fault.
func (t *translator) decode(data unpacker, shapes []cellShape) (p *partial, err error) {
	defer func() {
		// As with a stored page, running off the end is how damage shows.
		if fault := recover(); fault != nil {
			p, err = nil, fmt.Errorf("%w: %v", errDamagedPartial, fault)
		}
	}()
	p = &partial{}
	if err := json.Unmarshal(data.text(), &p.head); err != nil {
		return nil, fmt.Errorf("%w: %w", errDamagedPartial, err)
	}
	if p.head.Whole {
		t.pages = nil
	}
	t.learn(&data, p.head.Exact)
	for _, shape := range shapes {
		c := partialCuboid{shape, data.varint(), data.text()}
		c.each(func(key []byte, _ int64, _ []foldState) { shape.eachSet(key, t.translate) })
		p.cuboids = append(p.cuboids, c)
	}
	return p, nil
}

func (t *translator) learn(data *unpacker, exact map[graphoid.Symbol]bool) {
	var theirs, ends []uint32
	var texts []byte
	for range data.uvarint() {
		symbol := uint32(data.uvarint())
		text := data.text()
		if !exact[graphoid.Symbol(symbol)] {
			text = t.dict.Spellings.Texts.Import(text)
		}
		theirs = append(theirs, symbol)
		texts = append(texts, text...)
		ends = append(ends, uint32(len(texts)))
	}
	for i, ours := range t.dict.InternAll(nil, texts, ends) {
		page := int(theirs[i] / translatorPage)
		if t.pages = append(t.pages, make([]*[translatorPage]graphoid.Symbol, max(page+1-len(t.pages), 0))...); t.pages[page] == nil {
			t.pages[page] = new([translatorPage]graphoid.Symbol)
		}
		t.pages[page][theirs[i]%translatorPage] = ours
	}
}

// translate also sorts the set again, as equal sets must have equal bytes.
func (t *translator) translate(packed []byte, width int, tagged bool) {
	t.set = sized(t.set, len(packed)/4)
	if len(t.set)%width != 0 {
		panic("a set ends within a node")
	}
	for i := range t.set {
		symbol := graphoid.Symbol(binary.LittleEndian.Uint32(packed[4*i:]))
		if !tagged || i%width != 0 {
			symbol = t.pages[symbol/translatorPage][symbol%translatorPage]
		}
		t.set[i] = symbol
	}
	if len(t.set) > width {
		sortSet(t.set, width)
	}
	for i, symbol := range t.set {
		binary.LittleEndian.PutUint32(packed[4*i:], uint32(symbol))
	}
}

// Exporter turns a shard's view into partials. It takes the place of [View.Snapshot] and [View.Changes],
// and a view has one at a time. The view must not be paged.
type Exporter struct {
	view  *View
	named symbolSet
	began bool
}

// Export returns an exporter whose first partial has all the cells, and each later one those that have changed.
func (v *View) Export() *Exporter { return &Exporter{view: v} }

// Take copies the cells while ingest waits. The function that it returns does the rest of the work.
func (x *Exporter) Take() (encode func() []byte, err error) {
	v := x.view
	v.cube.mu.Lock()
	defer v.cube.mu.Unlock()
	p := &partial{head: partialHead{Whole: !x.began, Floor: v.run.coverage.ownFloor(), Warnings: v.coverageWarnings()}}
	for _, c := range v.cuboids {
		cells := partialCuboid{shape: shapeOf(c.spec), omitted: c.omitted}
		c.tracked |= changedFlag
		if c.takeChanges(func(cell cell, _, _ []graphoid.Number) { cells.add(c.group, cell) }); !x.began {
			cells = wholeOf(c)
		}
		p.cuboids = append(p.cuboids, cells)
	}
	x.began = true
	return func() []byte { return p.encode(v.cube.dict, &x.named) }, v.cube.fault
}

// LeaveMembersOut keeps the cuboids of a new cube from counting members, which every shard has and only one may count.
func (c *Cube) LeaveMembersOut() { c.edgesOnly = true }
