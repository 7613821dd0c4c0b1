package erasure

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// Removal is an epoch that takes erased records out of the results.
type Removal struct {
	// Chunks delete the members, and give each key of an edge back to the record that would else hold.
	Chunks []recordlog.Chunk
	// Last is the erasure's number if no further epoch is needed, and else 0.
	Last uint64
	// Retracted are the edges without a key. Only the last epoch has them.
	Retracted []incremental.Edges
	// Forgotten are, by dimension, the keys whose deletes are no longer stored, and so must leave memory too.
	Forgotten map[string][]graphoid.Symbol
}

// Removal plans the epoch after the store's last, which must be committed next. It belongs to the loop.
func (x *Search) Removal(ctx context.Context, last uint64, maxChunks int) (removal Removal, err error) {
	if err := x.Extend(ctx, last); err != nil {
		return removal, err
	}
	removal.Chunks, err = x.restoreKeys(ctx, maxChunks+1)
	if err != nil {
		return removal, err
	}
	removal.Chunks = append(removal.Chunks, x.deleteMembers()...)
	if len(removal.Chunks) > maxChunks {
		removal.Chunks = removal.Chunks[:maxChunks]
		return removal, nil
	}
	stored, _ := x.eraser.now()
	removal.Last = stored.Asked
	x.void(last + 1)
	for s, segments := range x.rows {
		if s.Edge.Key != "" || len(segments) == 0 {
			continue
		}
		voided := incremental.Selection{AsOf: last + 1, RevisedSince: last}
		err := s.Scan(ctx, recordlog.Only(segments), voided, func(b *graphoid.Batch) error {
			removal.Retracted = append(removal.Retracted, incremental.Edges{Type: s.Into, Batch: b})
			return nil
		})
		if err != nil {
			return removal, err
		}
	}
	return removal, nil
}

// Forgetting plans the epoch that follows the rewriting of the log.
func (x *Search) Forgetting() Removal {
	forgotten := map[string][]graphoid.Symbol{}
	for dimension := range x.erased {
		for _, symbol := range x.symbols {
			if x.names(dimension, symbol) {
				forgotten[dimension] = append(forgotten[dimension], symbol)
			}
		}
	}
	return Removal{Forgotten: forgotten}
}

// An erasure's records rank as if retried under this ID, so that they supersede no bad record of their key.
const earliestID = 1

func (o origin) chunk(rows int) recordlog.Chunk {
	retried := slices.Repeat([]uint64{earliestID}, rows)
	return recordlog.Chunk{Source: int(o.source.Rank), Partition: o.partition, Retried: retried}
}

func (x *Search) deleteMembers() (chunks []recordlog.Chunk) {
	deletes := map[origin][]graphoid.MemberRecord{}
	for member := range x.standing {
		deletes[member.origin] = append(deletes[member.origin], undatedDelete(member.key))
	}
	for from, all := range deletes {
		for records := range slices.Chunk(all, codec.ChunkRows) {
			chunk := from.chunk(len(records))
			chunk.Members = records
			chunks = append(chunks, chunk)
		}
	}
	return chunks
}

func undatedDelete(key graphoid.Symbol) graphoid.MemberRecord {
	return graphoid.MemberRecord{Key: key, Version: graphoid.Version{From: graphoid.NoTime, Deleted: true}}
}

// restoreKeys repeats, in each origin whose last record of a key is erased, the last one that is not.
func (x *Search) restoreKeys(ctx context.Context, maxChunks int) (chunks []recordlog.Chunk, _ error) {
	repeats := map[origin][]originVersions{}
	for _, keys := range x.versions {
		for key, v := range keys {
			for from, last := range v.byOrigin {
				if last.at == 0 {
					last.key = codec.Withdrawal(key)
				}
				if last.overridden {
					repeats[from] = append(repeats[from], last)
				}
			}
		}
	}
	for _, from := range slices.SortedFunc(maps.Keys(repeats), origin.compare) {
		slices.SortFunc(repeats[from], func(a, b originVersions) int { return cmp.Compare(a.at, b.at) })
		for some := range slices.Chunk(repeats[from], codec.ChunkRows) {
			chunk, err := from.repeat(ctx, some)
			chunks = append(chunks, chunk)
			if err != nil || len(chunks) == maxChunks {
				return chunks, err
			}
		}
	}
	return chunks, nil
}

func (o origin) compare(other origin) int {
	return cmp.Or(cmp.Compare(o.source.Rank, other.source.Rank), cmp.Compare(o.partition, other.partition))
}

// repeat copies records that are in the order of the log. A delete stands for one whose segment has expired.
func (o origin) repeat(ctx context.Context, records []originVersions) (recordlog.Chunk, error) {
	edge := o.source.Edge
	chunk := o.chunk(len(records))
	chunk.Edges = edge.NewBatch()
	reader := o.source.NewReader()
	var loaded codec.Location
	stored := false
	for _, record := range records {
		at := record.at.Chunk()
		if !record.key.Deleted && at != loaded {
			loaded, stored = at, false
			err := o.source.EachSegment(ctx, []recordlog.Range{{First: at, End: at + 1}}, func(s recordlog.Segment) error {
				stored = true
				return reader.Read(s)
			})
			if err != nil {
				return chunk, err
			}
		}
		record.key.Deleted = record.key.Deleted || !stored
		if record.key.Deleted {
			appendBlank(chunk.Edges, edge)
		} else {
			appendRow(chunk.Edges, reader.Batch, record.at.Row())
		}
		chunk.Keys = append(chunk.Keys, record.key)
	}
	return chunk, nil
}

func appendRow(to, from *graphoid.Batch, row int32) {
	to.Len++
	for i := range to.Columns {
		to.Columns[i].AppendRows(&from.Columns[i], []int32{row})
	}
}

func appendBlank(to *graphoid.Batch, edge *graphoid.EdgeType) {
	to.Len++
	for i := range to.Columns {
		column := &to.Columns[i]
		switch {
		case i < edge.TimeColumn():
			column.EndSet()
		case i <= edge.EndColumn():
			column.Instants = append(column.Instants, graphoid.NoTime)
		default:
			column.Numbers = append(column.Numbers, graphoid.Number{})
		}
	}
}
