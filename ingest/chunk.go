package ingest

import (
	"bytes"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

const unknownText = "(unknown)"

// packedTexts lays texts end to end, so that a whole column is interned at once.
type packedTexts struct {
	packed []byte
	ends   []uint32
}

func (p *packedTexts) add(text []byte) {
	p.packed = append(p.packed, text...)
	p.ends = append(p.ends, uint32(len(p.packed)))
}

func (p *packedTexts) at(i int) []byte {
	if i == 0 {
		return p.packed[:p.ends[0]]
	}
	return p.packed[p.ends[i-1]:p.ends[i]]
}

func (p *packedTexts) reset() { p.packed, p.ends = p.packed[:0], p.ends[:0] }

func (p *packedTexts) intern(dict *graphoid.Dictionary) []graphoid.Symbol {
	return dict.InternAll(make([]graphoid.Symbol, 0, len(p.ends)), p.packed, p.ends)
}

type setColumn struct {
	packedTexts
	// rowEnds counts the texts up to the end of each row.
	rowEnds []uint32
}

// chunkBuilder stages entries in buffers that it keeps. A chunk gets copies of the exact size.
type chunkBuilder struct {
	mapping *mapping
	dict    *graphoid.Dictionary
	// records and bytes count the input, rejects included.
	records, bytes int

	sets          []setColumn
	times, untils []graphoid.Instant
	measures      [][]graphoid.Number
	keys, wholes  packedTexts
	marks         []graphoid.EdgeKey
	rejects       []graphoid.Reject
	originals     originals
}

func newChunkBuilder(m *mapping, dict *graphoid.Dictionary) chunkBuilder {
	return chunkBuilder{
		mapping: m, dict: dict,
		sets:     make([]setColumn, len(m.roles)+len(m.texts)),
		measures: make([][]graphoid.Number, len(m.measures)),
	}
}

// count takes note of a record, and reports whether the chunk is now full.
func (b *chunkBuilder) count(recordBytes int) bool {
	b.records++
	b.bytes += recordBytes
	return b.records >= maxChunkRecords || b.bytes >= maxChunkBytes
}

func (b *chunkBuilder) add(e *entry) {
	for i, set := range e.sets {
		column := &b.sets[i]
		before := len(column.ends)
		for n := range set {
			if !set[n].blank() {
				column.add(set[n].text)
			}
		}
		if len(column.ends) == before && i >= len(b.mapping.roles) {
			column.add([]byte(unknownText))
		}
		column.rowEnds = append(column.rowEnds, uint32(len(column.ends)))
	}
	b.times, b.untils = append(b.times, e.time), append(b.untils, e.until)
	for i, n := range e.measures {
		b.measures[i] = append(b.measures[i], n)
	}
	if b.mapping.key.declared() {
		b.keys.add(e.key)
		b.marks = append(b.marks, graphoid.EdgeKey{Deleted: e.deleted, StampMillis: e.stampMillis})
	}
	if b.mapping.edge == nil {
		b.wholes.add(trimSpace(e.whole))
	}
}

// setAside notes a bad record's place among the good ones, by which it ranks if it is retried.
func (b *chunkBuilder) setAside(reject graphoid.Reject) *graphoid.Reject {
	reject.GoodBefore = len(b.times)
	b.rejects = append(b.rejects, reject)
	return &b.rejects[len(b.rejects)-1]
}

// cut hands over what has been added, and starts afresh.
func (b *chunkBuilder) cut() *Chunk {
	chunk := &Chunk{Rejects: b.rejects, originals: b.originals.cut()}
	switch {
	case len(b.times) == 0:
	case b.mapping.edge != nil:
		chunk.Edges, chunk.Keys = b.edges(), b.edgeKeys()
	default:
		chunk.Members = b.members()
	}
	for i := range b.sets {
		b.sets[i].reset()
		b.sets[i].rowEnds = b.sets[i].rowEnds[:0]
	}
	for i := range b.measures {
		b.measures[i] = b.measures[i][:0]
	}
	b.keys.reset()
	b.wholes.reset()
	b.times, b.untils, b.marks = b.times[:0], b.untils[:0], b.marks[:0]
	b.records, b.bytes, b.rejects = 0, 0, nil
	return chunk
}

func (b *chunkBuilder) edges() *graphoid.Batch {
	edge := b.mapping.edge
	batch := edge.NewBatch()
	batch.Len = len(b.times)
	for i := range b.sets {
		batch.Columns[i] = collapseRepeats(b.sets[i].intern(b.dict), b.sets[i].rowEnds)
	}
	batch.Columns[edge.TimeColumn()].Instants = slices.Clone(b.times)
	batch.Columns[edge.EndColumn()].Instants = slices.Clone(b.untils)
	for i, numbers := range b.measures {
		batch.Columns[edge.MeasureColumn(i)].Numbers = slices.Clone(numbers)
	}
	return batch
}

// collapseRepeats makes a set of each row, in place.
func collapseRepeats(symbols []graphoid.Symbol, rowEnds []uint32) graphoid.Vector {
	const sortAbove = 32
	sets := graphoid.Vector{Symbols: symbols[:0], Offsets: make([]uint32, 1, len(rowEnds)+1)}
	start := uint32(0)
	for _, end := range rowEnds {
		row, first := symbols[start:end], len(sets.Symbols)
		if len(row) > sortAbove {
			slices.Sort(row)
			sets.Symbols = append(sets.Symbols, slices.Compact(row)...)
		} else {
			for _, symbol := range row {
				if !slices.Contains(sets.Symbols[first:], symbol) {
					sets.Symbols = append(sets.Symbols, symbol)
				}
			}
		}
		sets.EndSet()
		start = end
	}
	return sets
}

func (b *chunkBuilder) edgeKeys() []graphoid.EdgeKey {
	if len(b.marks) == 0 {
		return nil
	}
	keys, packed, start := slices.Clone(b.marks), string(b.keys.packed), uint32(0)
	for i, end := range b.keys.ends {
		keys[i].Key, start = packed[start:end], end
	}
	return keys
}

func (b *chunkBuilder) members() []graphoid.MemberRecord {
	keys, wholes := b.keys.intern(b.dict), bytes.Clone(b.wholes.packed)
	columns := make([][]graphoid.Symbol, len(b.sets))
	for i := range b.sets {
		columns[i] = b.sets[i].intern(b.dict)
	}
	members, start := make([]graphoid.MemberRecord, len(keys)), uint32(0)
	for row := range members {
		member, end := &members[row], b.wholes.ends[row]
		member.Key, member.From = keys[row], b.times[row]
		member.Deleted, member.StampMillis = b.marks[row].Deleted, b.marks[row].StampMillis
		if end > start {
			member.Whole, start = wholes[start:end:end], end
		}
		if member.Deleted {
			continue
		}
		// A version lives as long as its member, so it must not hold on to the whole chunk.
		member.Levels, member.Measures = make([]graphoid.Symbol, len(columns)), make([]graphoid.Number, len(b.measures))
		for i := range columns {
			member.Levels[i] = columns[i][row]
		}
		for i := range b.measures {
			member.Measures[i] = b.measures[i][row]
		}
	}
	return members
}
