package ingest

import (
	"bytes"
	"errors"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// originals holds the records behind a chunk's keyed edges, since only the store can tell that one comes too late.
type originals struct {
	// texts has each row's value, Kafka key and Kafka headers.
	texts  packedTexts
	places []originalPlace
	// files is empty for a topic.
	files []originalFile
	topic string
	// needsHeaders is set if the source reads them.
	needsHeaders bool
}

type originalPlace struct {
	// number is the offset, or the line.
	number, stampMillis int64
	file                int32
	hasKey, hasValue    bool
}

type originalFile struct{ name, header string }

// lacksOriginal reports whether the record in hand has just become a keyed edge.
func (b *chunkBuilder) lacksOriginal() bool {
	return b.mapping.edge != nil && len(b.marks) > len(b.originals.places)
}

func (o *originals) addMessage(record kafkaRecord) {
	o.texts.add(record.body)
	o.texts.add(record.key)
	o.texts.add(record.headers)
	o.places = append(o.places, originalPlace{
		number: record.offset, stampMillis: record.stampMillis, hasKey: record.key != nil, hasValue: record.body != nil,
	})
}

func (o *originals) addRow(f *recordFile) {
	file := originalFile{f.name, f.header}
	if len(o.files) == 0 || o.files[len(o.files)-1] != file {
		o.files = append(o.files, file)
	}
	o.texts.add(f.record.bytes)
	o.texts.add(nil)
	o.texts.add(nil)
	o.places = append(o.places, originalPlace{number: int64(f.record.line), file: int32(len(o.files) - 1)})
}

// cut hands over copies of the exact size, and starts afresh.
func (o *originals) cut() *originals {
	if len(o.places) == 0 {
		return nil
	}
	copied := *o
	copied.texts = packedTexts{bytes.Clone(o.texts.packed), slices.Clone(o.texts.ends)}
	copied.places = slices.Clone(o.places)
	o.texts.reset()
	o.places, o.files = o.places[:0], nil
	return &copied
}

// Reject returns the record behind a row of keyed edges, as it would have been set aside for a cause.
// In a chunk that is not from [Client.Follow] or [ReadFile], a tombstone of the row's key stands for it.
func (c *Chunk) Reject(row int, cause string) (reject graphoid.Reject) {
	o := c.originals
	if o == nil {
		record := kafkaRecord{offset: c.Next, stampMillis: c.Keys[row].StampMillis, key: []byte(c.Keys[row].Key)}
		reject = record.reject("a delete in", c.Partition, false, errors.New(cause))
		reject.GoodBefore = row
		return reject
	}
	place, value := o.places[row], o.texts.at(3*row)
	if o.files != nil {
		file := o.files[place.file]
		reject = newReject(filePlace(file.name, place.number), errors.New(cause), value)
		reject.Header = file.header
	} else {
		record := kafkaRecord{offset: place.number, stampMillis: place.stampMillis, headers: o.texts.at(3*row + 2)}
		if place.hasValue {
			record.body = value
		}
		if place.hasKey {
			record.key = o.texts.at(3*row + 1)
		}
		reject = record.reject(o.topic, c.Partition, o.needsHeaders, errors.New(cause))
	}
	reject.GoodBefore = row
	return reject
}
