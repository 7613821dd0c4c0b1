package publish

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/graphcube/graphcube/sinks/internal/wire"
)

const (
	streamMaxAge = 10 * time.Minute
	// The max payload that NATS has unless configured, assumed until it says.
	defaultMaxPayload = 1 << 20
)

// stream is the JetStream stream that a cube's views share. It only bridges the time between
// a snapshot and its reader's catching up, so losing it costs subscribers a snapshot and no more.
type stream struct {
	conn     *nats.Conn
	js       jetstream.JetStream
	names    wire.Namespace
	maxBytes int64
	exists   atomic.Bool
}

// create leaves an existing stream as it is, so that operators can choose its limits and replicas.
func (s *stream) create(ctx context.Context) error {
	if _, err := s.js.Stream(ctx, s.names.Stream()); !errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	var err error
	// Some accounts are allowed no memory streams.
	for _, storage := range []jetstream.StorageType{jetstream.MemoryStorage, jetstream.FileStorage} {
		_, err = s.js.CreateStream(ctx, jetstream.StreamConfig{
			Name:        s.names.Stream(),
			Description: "Changes of graphcube views",
			Subjects:    []string{s.names.Changes() + "*"},
			Storage:     storage,
			Discard:     jetstream.DiscardOld,
			MaxBytes:    s.maxBytes,
			MaxAge:      streamMaxAge,
		})
		if err == nil || errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
			return nil
		}
	}
	return err
}

func (s *stream) maxPayload() int {
	if size := s.conn.MaxPayload(); size > 0 {
		return int(size)
	}
	return defaultMaxPayload
}

// isTooLarge tells a message that no retry will get through.
func isTooLarge(err error) bool {
	const exceedsStreamMaximum jetstream.ErrorCode = 10054
	refused, ok := errors.AsType[*jetstream.APIError](err)
	return errors.Is(err, nats.ErrMaxPayload) || ok && refused.ErrorCode == exceedsStreamMaximum
}
