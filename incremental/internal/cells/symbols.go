package cells

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// KeyMarker marks the symbols in the keys of one of a plan's groups.
type KeyMarker struct {
	marks  exec.Marks
	types  []plan.Type
	tagged []bool
	set    []graphoid.Symbol
}

// NewKeyMarker returns the marker of a group's keys.
func NewKeyMarker(marks exec.Marks, spec *plan.Group) *KeyMarker {
	m := &KeyMarker{marks: marks, types: spec.Types()[:spec.Keys]}
	for key := range spec.Keys {
		m.tagged = append(m.tagged, spec.IsCuboid() && spec.Tagged(key))
	}
	return m
}

// MarkKey takes a packed key.
func (m *KeyMarker) MarkKey(key batch.Unpacker) {
	for i, t := range m.types {
		switch t.Kind {
		case plan.SetKind:
			m.set = key.Set(m.set[:0])
			for at, symbol := range m.set {
				if !m.tagged[i] || at%t.Width != 0 {
					m.marks.Add(symbol)
				}
			}
		case plan.TimeKind:
			key.Instant()
		default:
			key.Number()
		}
	}
}

// MarkCells takes the cells that have rows, and the emptied ones that someone has yet to hear of.
func (m *KeyMarker) MarkCells(g *Group) {
	for _, c := range g.Table.All() {
		if c.Rows() != 0 || c.Flags() != 0 {
			m.MarkKey(g.Table.Key(c))
		}
	}
}

// SkipCell steps over what [Group.AppendCell] wrote, and returns its key.
func (g *Group) SkipCell(page *batch.Unpacker) (key []byte) {
	key = page.Text()
	page.Varint()
	for range g.accumulators {
		page.Varint()
		page.Value()
	}
	return key
}
