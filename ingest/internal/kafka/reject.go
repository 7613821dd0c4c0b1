package kafka

import (
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// newSchemaGrace is how old a record must be before its schema counts as unknown. One server of a registry can lag
// behind another.
const newSchemaGrace = 5 * time.Second

// awaitsSchema reports whether a record may yet be read, once the registry gives its schema.
func awaitsSchema(record decode.Record, cause error) bool {
	if errors.Is(cause, transcode.ErrAway) {
		return true
	}
	age := time.Since(time.UnixMilli(record.TimestampMillis)).Abs()
	return errors.Is(cause, transcode.ErrUnknown) && age < newSchemaGrace
}

// retryOrReject deals with a record that could not be added. If that is because its schema is missing, it sends what
// came before with flush, and tries until the registry has answered. It reports false if reading has stopped.
func (u *unpacker) retryOrReject(p *partition, record decode.Record, cause error, flush func() bool) bool {
	if awaitsSchema(record, cause) {
		// The fetcher reports under the partition's id, so this trouble needs a key of its own.
		key := wholeTopic - 1 - p.id
		reading := flush()
		if !reading {
			return false
		}
		for retry := (kafkaconn.Backoff{}); awaitsSchema(record, cause) && u.running.Err() == nil; {
			if errors.Is(cause, transcode.ErrAway) {
				u.health.set(key, cause)
			}
			kafkaconn.Sleep(u.running, retry.Next())
			cause = u.AddRecord(&record, &p.seen)
		}
		if u.running.Err() != nil {
			return false
		}
		u.health.set(key, nil)
	}
	if cause != nil {
		u.RejectRecord(p.id, record, cause)
	}
	return true
}

func (u *unpacker) rejectBatch(p *partition, batch *kmsg.RecordBatch, from, until int64, cause error) {
	cause = fmt.Errorf("the batch of offsets %d to %d cannot be unpacked: %w; send its records again, in smaller batches",
		from, until-1, cause)
	whole := decode.Record{Offset: from, TimestampMillis: batch.FirstTimestamp, Value: batch.Records}
	reject := u.RejectRecord(p.id, whole, cause)
	reject.Partial = true
	reject.Tombstone = false
}
