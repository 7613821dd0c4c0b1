package ingest

import (
	"bytes"
	"fmt"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/graphoid"
)

// maxRejectHeaderBytes leaves room for a dead letter's key and value.
const maxRejectHeaderBytes = 16 << 10

func (u *unpacker) reject(p *partition, record kafkaRecord, cause error) *graphoid.Reject {
	return u.chunk.setAside(record.reject(u.source.Name, p.id, u.opener != nil, cause))
}

// reject keeps all that a retry needs.
func (r kafkaRecord) reject(topic string, partition int32, needsHeaders bool, cause error) graphoid.Reject {
	kept := r.body
	if kept == nil {
		kept = r.key
	}
	reject := newReject(fmt.Sprintf("%s partition %d offset %d", topic, partition, r.offset), cause, kept)
	reject.Partition, reject.Offset, reject.StampMillis = partition, r.offset, r.stampMillis
	reject.Key, reject.Tombstone = bytes.Clone(r.key[:min(len(r.key), maxRejectBytes)]), r.body == nil
	reject.KafkaHeaders = parseHeaders(bytes.Clone(r.headers[:min(len(r.headers), maxRejectHeaderBytes)]))
	reject.Partial = reject.Partial || len(r.headers) > maxRejectHeaderBytes && needsHeaders
	return reject
}

// keepOriginal notes a record that has become a keyed edge.
func (u *unpacker) keepOriginal(record kafkaRecord) {
	if u.chunk.lacksOriginal() {
		kept := &u.chunk.originals
		kept.topic, kept.needsHeaders = u.source.Name, u.opener != nil
		kept.addMessage(record)
	}
}

func (u *unpacker) rejectBatch(p *partition, batch *kmsg.RecordBatch, from, until int64, cause error) {
	cause = fmt.Errorf("the batch of offsets %d to %d cannot be unpacked: %w; send its records again, in smaller batches", from, until-1, cause)
	reject := u.reject(p, kafkaRecord{offset: from, stampMillis: batch.FirstTimestamp, body: batch.Records}, cause)
	reject.Partial, reject.Tombstone = true, false
}
