package kafka

import (
	"errors"
	"time"

	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// newSchemaGrace is how old a record must be before its schema counts as unknown. One server of a registry can lag behind another.
const newSchemaGrace = 5 * time.Second

func awaitsSchema(r decode.Record, cause error) bool {
	return errors.Is(cause, transcode.ErrAway) ||
		errors.Is(cause, transcode.ErrUnknown) && time.Since(time.UnixMilli(r.TimestampMillis)).Abs() < newSchemaGrace
}

// settle deals with a record that could not be added. If that is for want of its schema, it sends what came before
// with flush, and tries until the registry has answered. It reports false if reading has stopped.
func (u *unpacker) settle(p *partition, record decode.Record, cause error, flush func() bool) bool {
	if awaitsSchema(record, cause) {
		// The partition's own place on the board is its fetcher's.
		place, lifetime := wholeTopic-1-p.id, u.running
		if !flush() {
			return false
		}
		for retry := (kafkaconn.Backoff{}); awaitsSchema(record, cause) && lifetime.Err() == nil; {
			if errors.Is(cause, transcode.ErrAway) {
				u.health.set(place, cause)
			}
			kafkaconn.Sleep(lifetime, retry.Next())
			cause = u.AddRecord(&record, &p.seen)
		}
		if lifetime.Err() != nil {
			return false
		}
		u.health.set(place, nil)
	}
	if cause != nil {
		u.RejectRecord(p.id, record, cause)
	}
	return true
}
