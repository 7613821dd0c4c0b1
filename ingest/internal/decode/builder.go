package decode

import (
	"bytes"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

const (
	// MaxChunkRecords is the most that a chunk holds, rejects included.
	MaxChunkRecords = 4096
	// MaxChunkBytes ends a chunk early. The record that passes it is the chunk's last.
	MaxChunkBytes = 1 << 20

	unknownText = "(unknown)"
)

type setColumn struct {
	scan.PackedTexts
	// rowEnds counts the texts up to the end of each row.
	rowEnds []uint32
}

// chunkBuilder stages entries in buffers that it keeps. A chunk gets copies of the exact size.
type chunkBuilder struct {
	mapping *spec.Mapping
	dict    *graphoid.Dictionary
	// records and bytes count the input, rejects included.
	records, bytes int

	sets          []setColumn
	times, untils []graphoid.Instant
	measures      [][]graphoid.Number
	keys, wholes  scan.PackedTexts
	marks         []graphoid.EdgeKey
	rejects       []graphoid.Reject
	originals     originals
}

func newChunkBuilder(m *spec.Mapping, dict *graphoid.Dictionary) chunkBuilder {
	return chunkBuilder{
		mapping: m, dict: dict,
		sets:     make([]setColumn, len(m.Roles)+len(m.Texts)),
		measures: make([][]graphoid.Number, len(m.Measures)),
	}
}

// Count takes note of a record, and reports whether the chunk is now full.
func (d *Decoder) Count(recordBytes int) bool {
	b := &d.chunk
	b.records++
	b.bytes += recordBytes
	return b.records >= MaxChunkRecords || b.bytes >= MaxChunkBytes
}

func (b *chunkBuilder) add(e *entry) {
	for i, set := range e.sets {
		column := &b.sets[i]
		before := len(column.Ends)
		for n := range set {
			if !set[n].Blank() {
				column.Add(set[n].Text)
			}
		}
		if len(column.Ends) == before && i >= len(b.mapping.Roles) {
			column.Add([]byte(unknownText))
		}
		column.rowEnds = append(column.rowEnds, uint32(len(column.Ends)))
	}
	b.times, b.untils = append(b.times, e.time), append(b.untils, e.until)
	for i, n := range e.measures {
		b.measures[i] = append(b.measures[i], n)
	}
	if b.mapping.Key.Declared() {
		b.keys.Add(e.key)
		b.marks = append(b.marks, graphoid.EdgeKey{Deleted: e.deleted, StampMillis: e.timestampMillis})
	}
	if b.mapping.Edge == nil {
		b.wholes.Add(scan.TrimSpace(e.whole))
	}
}

// SetAside notes a bad record's place among the good ones, by which it ranks if it is retried.
func (d *Decoder) SetAside(reject graphoid.Reject) *graphoid.Reject {
	b := &d.chunk
	reject.GoodBefore = len(b.times)
	b.rejects = append(b.rejects, reject)
	return &b.rejects[len(b.rejects)-1]
}

// Cut hands over what has been added, and starts afresh.
func (d *Decoder) Cut() *Chunk {
	b := &d.chunk
	chunk := &Chunk{Rejects: b.rejects, originals: b.originals.cut()}
	switch {
	case len(b.times) == 0:
	case b.mapping.Edge != nil:
		chunk.Edges, chunk.Keys = b.edges(), b.edgeKeys()
	default:
		chunk.Members = b.members()
	}
	for i := range b.sets {
		b.sets[i].Reset()
		b.sets[i].rowEnds = b.sets[i].rowEnds[:0]
	}
	for i := range b.measures {
		b.measures[i] = b.measures[i][:0]
	}
	b.keys.Reset()
	b.wholes.Reset()
	b.times, b.untils, b.marks = b.times[:0], b.untils[:0], b.marks[:0]
	b.records, b.bytes, b.rejects = 0, 0, nil
	return chunk
}

func (b *chunkBuilder) edges() *graphoid.Batch {
	edge := b.mapping.Edge
	batch := edge.NewBatch()
	batch.Len = len(b.times)
	for i := range b.sets {
		batch.Columns[i] = collapseRepeats(intern(&b.sets[i].PackedTexts, b.dict), b.sets[i].rowEnds)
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
	keys, packed, start := slices.Clone(b.marks), string(b.keys.Packed), uint32(0)
	for i, end := range b.keys.Ends {
		keys[i].Key, start = packed[start:end], end
	}
	return keys
}

func (b *chunkBuilder) members() []graphoid.MemberRecord {
	keys, wholes := intern(&b.keys, b.dict), bytes.Clone(b.wholes.Packed)
	columns := make([][]graphoid.Symbol, len(b.sets))
	for i := range b.sets {
		columns[i] = intern(&b.sets[i].PackedTexts, b.dict)
	}
	members, start := make([]graphoid.MemberRecord, len(keys)), uint32(0)
	for row := range members {
		member, end := &members[row], b.wholes.Ends[row]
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

func intern(texts *scan.PackedTexts, dict *graphoid.Dictionary) []graphoid.Symbol {
	return dict.InternAll(make([]graphoid.Symbol, 0, len(texts.Ends)), texts.Packed, texts.Ends)
}

// Rows counts the good records in the chunk.
func (d *Decoder) Rows() int { return len(d.chunk.times) }
