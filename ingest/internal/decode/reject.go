package decode

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/scan"
)

// MaxRejectBytes is how much of a bad record is kept.
const MaxRejectBytes = 1 << 20

// maxRejectHeaderBytes leaves space for a dead letter's key and value.
const maxRejectHeaderBytes = 16 << 10

// RejectRecord sets a record aside. The result is valid until the next one is.
func (d *Decoder) RejectRecord(partition int32, record Record, cause error) *graphoid.Reject {
	return d.SetAside(record.reject(d.Source.Name, partition, d.opener != nil, cause))
}

// reject keeps all that a retry needs.
func (r Record) reject(topic string, partition int32, needsHeaders bool, cause error) graphoid.Reject {
	kept := r.Value
	if kept == nil {
		kept = r.Key
	}
	reject := NewReject(fmt.Sprintf("%s partition %d offset %d", topic, partition, r.Offset), cause, kept)
	reject.Partition = partition
	reject.Offset = r.Offset
	reject.StampMillis = r.TimestampMillis
	reject.Key = bytes.Clone(r.Key[:min(len(r.Key), MaxRejectBytes)])
	reject.Tombstone = r.Value == nil
	reject.KafkaHeaders = ParseHeaders(bytes.Clone(r.Headers[:min(len(r.Headers), maxRejectHeaderBytes)]))
	lostHeaders := needsHeaders && len(r.Headers) > maxRejectHeaderBytes
	reject.Partial = reject.Partial || lostHeaders
	return reject
}

// NewReject copies as much of a bad record as is kept.
func NewReject(place string, cause error, record []byte) graphoid.Reject {
	reject := graphoid.Reject{Place: place, Cause: cause.Error()}
	reject.Record = bytes.Clone(record[:min(len(record), MaxRejectBytes)])
	if len(record) > MaxRejectBytes {
		reject.Partial = true
		reject.Cause += fmt.Sprintf(" (only its first %d MiB is kept)", MaxRejectBytes>>20)
	}
	return reject
}

// FilePlace is how messages name a line of a file.
func FilePlace(name string, line int64) string { return fmt.Sprintf("%s:%d", name, line) }

// Originals holds the records behind a chunk's keyed edges, since only the store can tell that one comes too late.
type Originals struct {
	// texts has each row's value, Kafka key and Kafka headers.
	texts  scan.PackedTexts
	places []originalPlace
	// files is empty for a topic.
	files []originalFile
	topic string
	// needsHeaders is set if the source reads them.
	needsHeaders bool
}

type originalPlace struct {
	// number is the offset, or the line.
	number, timestampMillis int64
	file                    int32
	hasKey, hasValue        bool
}

type originalFile struct{ name, header string }

// lacksOriginal reports whether the record in hand has just become a keyed edge.
func (b *chunkBuilder) lacksOriginal() bool {
	return b.mapping.Edge != nil && len(b.marks) > len(b.originals.places)
}

func (d *Decoder) keepRecord(record *Record) {
	o := &d.chunk.originals
	o.topic = d.Source.Name
	o.needsHeaders = d.opener != nil
	o.texts.Add(record.Value)
	o.texts.Add(record.Key)
	o.texts.Add(record.Headers)
	o.places = append(o.places, originalPlace{
		number: record.Offset, timestampMillis: record.TimestampMillis,
		hasKey: record.Key != nil, hasValue: record.Value != nil,
	})
}

// KeepRow notes the record of a file that was last added, if it became a keyed edge.
func (d *Decoder) KeepRow(name, header string, line int, record []byte) {
	if !d.chunk.lacksOriginal() {
		return
	}
	o := &d.chunk.originals
	file := originalFile{name, header}
	if len(o.files) == 0 || o.files[len(o.files)-1] != file {
		o.files = append(o.files, file)
	}
	o.texts.Add(record)
	o.texts.Add(nil)
	o.texts.Add(nil)
	o.places = append(o.places, originalPlace{number: int64(line), file: int32(len(o.files) - 1)})
}

// cut hands over copies of the exact size, and starts afresh.
func (o *Originals) cut() *Originals {
	if len(o.places) == 0 {
		return nil
	}
	copied := *o
	copied.texts = scan.PackedTexts{Packed: bytes.Clone(o.texts.Packed), Ends: slices.Clone(o.texts.Ends)}
	copied.places = slices.Clone(o.places)
	o.texts.Reset()
	o.places = o.places[:0]
	o.files = nil
	return &copied
}

// RejectDelete returns a tombstone of a row's key, for a chunk that has no [Originals].
func RejectDelete(partition int32, offset int64, key graphoid.EdgeKey, row int, cause string) graphoid.Reject {
	record := Record{Offset: offset, TimestampMillis: key.StampMillis, Key: []byte(key.Key)}
	reject := record.reject("a delete in", partition, false, errors.New(cause))
	reject.GoodBefore = row
	return reject
}

// Reject returns the record behind a row of keyed edges, as it would have been set aside for a cause.
func (o *Originals) Reject(partition int32, row int, cause string) (reject graphoid.Reject) {
	place := o.places[row]
	value := o.texts.At(3 * row)
	if o.files != nil {
		file := o.files[place.file]
		reject = NewReject(FilePlace(file.name, place.number), errors.New(cause), value)
		reject.Header = file.header
	} else {
		record := Record{Offset: place.number, TimestampMillis: place.timestampMillis, Headers: o.texts.At(3*row + 2)}
		if place.hasValue {
			record.Value = value
		}
		if place.hasKey {
			record.Key = o.texts.At(3*row + 1)
		}
		reject = record.reject(o.topic, partition, o.needsHeaders, errors.New(cause))
	}
	reject.GoodBefore = row
	return reject
}
