package codec

import (
	"encoding/binary"

	"github.com/graphcube/graphcube/graphoid"
)

// Reject is a stored bad record.
type Reject struct {
	graphoid.Reject
	// ID rises in the order of arrival, over all sources, and is never reused.
	ID uint64
	// Next is where the good record after it is, or would have been.
	Next Location
}

// Bytes is what the record counts for against the cap.
func (r Reject) Bytes() int64 {
	const numbersBytes = 32
	size := numbersBytes + len(r.Place) + len(r.Cause) + len(r.Key) + len(r.Record)
	for _, header := range r.KafkaHeaders {
		size += 2 + len(header.Name) + len(header.Value)
	}
	return int64(size)
}

// The marks of a stored reject.
const (
	tombstoneMark = 1 << iota
	partialMark
	keyMark
	headersMark
)

// EncodeRejects takes records of one chunk, which share their partition and header.
func EncodeRejects(rejects []Reject) []byte {
	page := AppendText(binary.AppendVarint(nil, int64(rejects[0].Partition)), rejects[0].Header)
	for _, r := range rejects {
		page = binary.AppendUvarint(binary.AppendUvarint(page, r.ID), uint64(r.Next))
		page = binary.AppendUvarint(page, bit(r.Tombstone)*tombstoneMark|bit(r.Partial)*partialMark|
			bit(r.Key != nil)*keyMark|bit(len(r.KafkaHeaders) > 0)*headersMark)
		page = binary.AppendVarint(binary.AppendVarint(page, r.Offset), r.StampMillis)
		page = AppendText(AppendText(AppendText(AppendText(page, r.Place), r.Cause), r.Key), r.Record)
		if len(r.KafkaHeaders) > 0 {
			page = binary.AppendUvarint(page, uint64(len(r.KafkaHeaders)))
		}
		for _, header := range r.KafkaHeaders {
			page = AppendText(AppendText(page, header.Name), header.Value)
		}
	}
	return Compress(page)
}

// DecodeRejects reads what [EncodeRejects] wrote.
func DecodeRejects(page []byte) (rejects []Reject, err error) {
	r := Decompress(page)
	partition := int32(r.varint())
	header := string(r.Text())
	for len(r.Data) > 0 && r.Err == nil {
		reject := Reject{ID: r.Uvarint(), Next: Location(r.Uvarint())}
		marks := r.Uvarint()
		reject.Reject = graphoid.Reject{
			Partition:   partition,
			Header:      header,
			Tombstone:   marks&tombstoneMark != 0,
			Partial:     marks&partialMark != 0,
			Offset:      r.varint(),
			StampMillis: r.varint(),
			Place:       string(r.Text()),
			Cause:       string(r.Text()),
			Key:         r.Text(),
			Record:      r.Text(),
		}
		if marks&keyMark == 0 {
			reject.Key = nil
		}
		if marks&headersMark != 0 {
			for count := r.Uvarint(); count > 0 && r.Err == nil; count-- {
				next := graphoid.KafkaHeader{Name: string(r.Text()), Value: r.Text()}
				reject.KafkaHeaders = append(reject.KafkaHeaders, next)
			}
		}
		rejects = append(rejects, reject)
		if len(rejects) > ChunkRows {
			return nil, ErrValue
		}
	}
	if r.Err != nil {
		return nil, r.Err
	}
	return rejects, nil
}
