package codec

import (
	"encoding/binary"

	"github.com/graphcube/graphcube/graphoid"
)

// Members, edge keys and rejects are mostly text, and so are stored row by row and compressed.

// EncodeMembers leaves out levels and measures: they are read again from the whole record.
func EncodeMembers(partition int32, records []graphoid.MemberRecord) []byte {
	page := binary.AppendVarint(nil, int64(partition))
	for _, record := range records {
		page = binary.AppendUvarint(page, uint64(record.Key)<<1|bit(record.Deleted))
		page = binary.AppendUvarint(binary.AppendVarint(page, record.From.Seconds), uint64(record.From.Nanos))
		page = AppendText(binary.AppendVarint(page, record.StampMillis), record.Whole)
	}
	return Compress(page)
}

// DecodeMembers reads what [EncodeMembers] wrote.
func DecodeMembers(page []byte) (partition int32, records []graphoid.MemberRecord, err error) {
	r := Decompress(page)
	partition = int32(r.varint())
	for len(r.Data) > 0 {
		key := r.Uvarint()
		record := graphoid.MemberRecord{Key: graphoid.Symbol(key >> 1)}
		record.Deleted = key&1 != 0
		record.From = graphoid.Instant{Seconds: r.varint(), Nanos: int32(r.Uvarint())}
		record.StampMillis = r.varint()
		record.Whole = r.Text()
		records = append(records, record)
		if len(records) > ChunkRows {
			return 0, nil, ErrValue
		}
	}
	return partition, records, r.Err
}

// IsVacant reports whether a row of members holds the zero record, in place of one that a later one replaced.
func IsVacant(record graphoid.MemberRecord) bool {
	return record.Key == graphoid.Unknown && !record.Deleted && len(record.Whole) == 0
}

// StoredTimestamp bounds a Kafka timestamp, so that twice the step between two fits 64 bits.
// Even one that a producer wrote in nanoseconds is kept whole, up to the year 2116.
func StoredTimestamp(millis int64) int64 {
	const least = -1 << 44
	return min(max(millis, least), least+1<<62-1)
}

// EncodeKeys writes the keys of a segment's rows, each with the step from the timestamp before.
func EncodeKeys(partition int32, keys []graphoid.EdgeKey) []byte {
	page := binary.AppendVarint(nil, int64(partition))
	previous := int64(0)
	for _, key := range keys {
		timestamp := StoredTimestamp(key.StampMillis)
		page = binary.AppendVarint(page, (timestamp-previous)<<1|int64(bit(key.Deleted)))
		page = AppendText(page, key.Key)
		previous = timestamp
	}
	return Compress(page)
}

// DecodeKeys appends the keys of a page to keys. Their texts share one string.
func DecodeKeys(page []byte, keys []graphoid.EdgeKey) (partition int32, _ []graphoid.EdgeKey, _ error) {
	r := Decompress(page)
	text := string(r.Data)
	timestamp := int64(0)
	partition = int32(r.varint())
	for len(r.Data) > 0 {
		step := r.varint()
		length := len(r.Text())
		end := len(text) - len(r.Data)
		timestamp += step >> 1
		keys = append(keys, graphoid.EdgeKey{Key: text[end-length : end], Deleted: step&1 != 0, StampMillis: timestamp})
		if len(keys) > ChunkRows {
			return 0, nil, ErrValue
		}
	}
	return partition, keys, r.Err
}

// EncodeIDs writes the IDs that a chunk's retried records had as rejects.
func EncodeIDs(ids []uint64) (page []byte) {
	for _, id := range ids {
		page = binary.AppendUvarint(page, id)
	}
	return page
}

// DecodeIDs reads what [EncodeIDs] wrote.
func DecodeIDs(page []byte) (ids []uint64, err error) {
	r := Reader{Data: page}
	for len(r.Data) > 0 && r.Err == nil {
		ids = append(ids, r.Uvarint())
		if len(ids) > ChunkRows {
			return nil, ErrValue
		}
	}
	return ids, r.Err
}

// DecodeTexts returns the texts of a page of the dictionary end to end, and where each ends.
func DecodeTexts(page []byte) (packed []byte, ends []uint32, err error) {
	r := Reader{Data: page}
	for len(r.Data) > 0 {
		packed = append(packed, r.Text()...)
		ends = append(ends, uint32(len(packed)))
	}
	return packed, ends, r.Err
}
