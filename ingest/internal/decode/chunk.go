package decode

import (
	"bytes"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// Chunk is a run of consecutive records of one file or partition: at most 4,096,
// and fewer if they are large. The receiver owns it.
type Chunk struct {
	Partition int32
	// Next is where to resume after this chunk: a Kafka offset, or a count of
	// a file's records, rejected ones included.
	Next int64
	// TopicID and LeaderEpoch make a Position of Next.
	TopicID     string
	LeaderEpoch *int32
	// End is the partition's last stable offset as last seen. In a file it is -1
	// until the last chunk, where it equals Next.
	End int64
	// Idle marks a file's last chunk, and a partition that is read to its end and
	// has been silent for a while. It holds until the partition's next chunk.
	Idle bool
	// Edges has the layout of [graphoid.EdgeType.NewBatch]. It is nil when there are none.
	Edges *graphoid.Batch
	// Keys runs parallel to the rows of Edges, if the edge type has a key.
	Keys    []graphoid.EdgeKey
	Members []graphoid.MemberRecord
	Rejects []graphoid.Reject
	// Missing lists the declared fields that none of the records read so far from this
	// partition has had, valid_until aside. It is empty before the first record, and in a file.
	Missing []string
	// Compacted is set if the fetch that brought the chunk passed offsets whose records compaction had removed.
	Compacted bool
	// Erased counts the records that were dropped, since they name an erased key.
	Erased int

	// Originals is nil unless keyed edges were read.
	Originals *Originals
	// Sieve is nil in a chunk that was not decoded.
	Sieve *Sieve
}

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
	originals     Originals
	sieve         Sieve
	erased        int
}

func newChunkBuilder(m *spec.Mapping, dict *graphoid.Dictionary) chunkBuilder {
	s := Sieve{dict: dict, edge: m.Edge, into: m.Source.Into}
	s.known = s.now().Len()
	return chunkBuilder{
		mapping: m, dict: dict, sieve: s,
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

// SetAside notes a bad record's place among the good ones, by which it ranks if it is retried.
func (d *Decoder) SetAside(reject graphoid.Reject) *graphoid.Reject {
	b := &d.chunk
	reject.GoodBefore = len(b.times)
	b.rejects = append(b.rejects, reject)
	return &b.rejects[len(b.rejects)-1]
}

// Lease keeps the symbols of the chunks that are cut from now on, until release.
func (d *Decoder) Lease() (release func()) { return d.chunk.dict.Table.Lease() }

// Cut hands over what has been added, and starts afresh.
func (d *Decoder) Cut() *Chunk {
	b := &d.chunk
	chunk := &Chunk{Rejects: b.rejects, Originals: b.originals.cut(), Erased: b.erased, Sieve: new(b.sieve)}
	erased := b.sieve.now()
	chunk.dropErasedRejects(erased)
	b.sieve.known, b.erased = erased.Len(), 0
	switch {
	case len(b.times) == 0:
	case b.mapping.Edge != nil:
		chunk.Edges = b.edges()
		chunk.Keys = b.edgeKeys()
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
	b.times = b.times[:0]
	b.untils = b.untils[:0]
	b.marks = b.marks[:0]
	b.records = 0
	b.bytes = 0
	b.rejects = nil
	return chunk
}

// collapseRepeats makes a set of each row, in place.
func collapseRepeats(symbols []graphoid.Symbol, rowEnds []uint32) graphoid.Vector {
	const sortAbove = 32
	sets := graphoid.Vector{Symbols: symbols[:0], Offsets: make([]uint32, 1, len(rowEnds)+1)}
	start := uint32(0)
	for _, end := range rowEnds {
		row := symbols[start:end]
		first := len(sets.Symbols)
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
	keys := slices.Clone(b.marks)
	packed := string(b.keys.Packed)
	start := uint32(0)
	for i, end := range b.keys.Ends {
		keys[i].Key = packed[start:end]
		start = end
	}
	return keys
}

func (b *chunkBuilder) members() []graphoid.MemberRecord {
	keys := intern(&b.keys, b.dict)
	wholes := bytes.Clone(b.wholes.Packed)
	columns := make([][]graphoid.Symbol, len(b.sets))
	for i := range b.sets {
		columns[i] = intern(&b.sets[i].PackedTexts, b.dict)
	}
	members := make([]graphoid.MemberRecord, len(keys))
	start := uint32(0)
	for row := range members {
		member := &members[row]
		end := b.wholes.Ends[row]
		member.Key = keys[row]
		member.From = b.times[row]
		member.Deleted = b.marks[row].Deleted
		member.StampMillis = b.marks[row].StampMillis
		if end > start {
			member.Whole = wholes[start:end:end]
			start = end
		}
		if member.Deleted {
			continue
		}
		// A version lives as long as its member, so it must not hold on to the whole chunk.
		member.Levels = make([]graphoid.Symbol, len(columns))
		member.Measures = make([]graphoid.Number, len(b.measures))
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

// ErasedRows counts the records that were dropped from the chunk, since they name an erased key.
func (d *Decoder) ErasedRows() int { return d.chunk.erased }

// Rows counts the good records in the chunk.
func (d *Decoder) Rows() int { return len(d.chunk.times) }
