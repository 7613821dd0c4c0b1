package store

import (
	"encoding/binary"
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/graphcube/graphcube/graphoid"
)

// Members, edge keys and rejects are mostly text, and so are stored row by row and compressed.

// maxExpansion bounds what a block can make its reader allocate.
const maxExpansion = 256

func compress(page []byte) []byte {
	if packed := s2.Encode(nil, page); len(page) <= maxExpansion*len(packed) {
		return packed
	}
	// Snappy's part of S2 never shrinks anything that far.
	return s2.EncodeSnappy(nil, page)
}

func decompress(page []byte) reader {
	if size, err := s2.DecodedLen(page); err != nil || size > maxExpansion*len(page) {
		return reader{err: errValue}
	}
	data, err := s2.Decode(nil, page)
	if err != nil {
		return reader{err: errValue}
	}
	return reader{data: data}
}

func flag(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

// encodeMembers leaves out levels and measures: they are read again from the whole record.
func encodeMembers(partition int32, records []graphoid.MemberRecord) []byte {
	page := binary.AppendVarint(nil, int64(partition))
	for _, record := range records {
		page = binary.AppendUvarint(page, uint64(record.Key)<<1|flag(record.Deleted))
		page = binary.AppendUvarint(binary.AppendVarint(page, record.From.Seconds), uint64(record.From.Nanos))
		page = appendText(binary.AppendVarint(page, record.StampMillis), record.Whole)
	}
	return compress(page)
}

// Members yields a source's member records of the epochs above after, up to through, without levels or measures.
func (s *Store) Members(source int, after, through uint64, yield func(graphoid.MemberRun) error) error {
	bound := s.sources[source]
	id := bound.idAt(through)
	from, to := sourceKey(membersKind, id, uint64(locate(after+1, 0))), sourceKey(membersKind, id, uint64(locate(through+1, 0)))
	return s.eachValue(from[:sourcePrefixBytes], from, to, func(_, page []byte) error {
		partition, records, err := decodeMembers(page)
		if err != nil {
			return err
		}
		return yield(graphoid.MemberRun{Origin: graphoid.Origin{Rank: bound.rank, Partition: partition}, Records: records})
	})
}

func decodeMembers(page []byte) (partition int32, records []graphoid.MemberRecord, err error) {
	r := decompress(page)
	partition = int32(r.varint())
	for len(r.data) > 0 {
		key := r.uvarint()
		record := graphoid.MemberRecord{Key: graphoid.Symbol(key >> 1)}
		record.Deleted, record.From = key&1 != 0, graphoid.Instant{Seconds: r.varint(), Nanos: int32(r.uvarint())}
		record.StampMillis, record.Whole = r.varint(), r.text()
		if records = append(records, record); len(records) > 1<<rowBits {
			return 0, nil, errValue
		}
	}
	return partition, records, r.err
}

// Replaces reports whether a source is a file of members that held others before.
func (s *Store) Replaces(source int) bool { return s.sources[source].Earlier != nil }

// MembersReplaced reports whether a file of members was replaced between two epochs.
// Members as of the later one must then be read from the start.
func (s *Store) MembersReplaced(earlier, later uint64) bool {
	return slices.ContainsFunc(s.sources, func(bound *source) bool { return bound.idAt(earlier) != bound.idAt(later) })
}

// storedStamp bounds a Kafka timestamp, so that twice the step between two fits 64 bits.
// Even one that a producer wrote in nanoseconds is kept whole, up to the year 2116.
func storedStamp(millis int64) int64 {
	const least = -1 << 44
	return min(max(millis, least), least+1<<62-1)
}

func encodeKeys(partition int32, keys []graphoid.EdgeKey) []byte {
	page, stamp := binary.AppendVarint(nil, int64(partition)), int64(0)
	for _, key := range keys {
		next := storedStamp(key.StampMillis)
		page = binary.AppendVarint(page, (next-stamp)<<1|int64(flag(key.Deleted)))
		page, stamp = appendText(page, key.Key), next
	}
	return compress(page)
}

func decodeKeys(page []byte, keys []graphoid.EdgeKey) (partition int32, _ []graphoid.EdgeKey, _ error) {
	r := decompress(page)
	text, stamp := string(r.data), int64(0)
	partition = int32(r.varint())
	for len(r.data) > 0 {
		step, length := r.varint(), len(r.text())
		end := len(text) - len(r.data)
		stamp += step >> 1
		keys = append(keys, graphoid.EdgeKey{Key: text[end-length : end], Deleted: step&1 != 0, StampMillis: stamp})
		if len(keys) > 1<<rowBits {
			return 0, nil, errValue
		}
	}
	return partition, keys, r.err
}
