package sinks

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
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
	names    namespace
	maxBytes int64
	exists   atomic.Bool
}

// store makes one attempt to append a message, and returns its position.
func (s *stream) store(ctx context.Context, subject string, data []byte) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var position uint64
	err := whileConnected(ctx, s.conn, func(ctx context.Context) error {
		if !s.exists.Load() {
			if err := s.create(ctx); err != nil {
				return fmt.Errorf("set up the stream %s, for which NATS needs JetStream turned on: %w", s.names.stream(), err)
			}
		}
		ack, err := s.js.Publish(ctx, subject, data, jetstream.WithRetryAttempts(0))
		if err != nil {
			return fmt.Errorf("publish to the stream %s: %w", s.names.stream(), err)
		}
		position = ack.Sequence
		return nil
	})
	s.exists.Store(err == nil)
	return position, err
}

// create leaves an existing stream as it is, so that operators can choose its limits and replicas.
func (s *stream) create(ctx context.Context) error {
	if _, err := s.js.Stream(ctx, s.names.stream()); !errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	var err error
	// Some accounts are allowed no memory streams.
	for _, storage := range []jetstream.StorageType{jetstream.MemoryStorage, jetstream.FileStorage} {
		_, err = s.js.CreateStream(ctx, jetstream.StreamConfig{
			Name:        s.names.stream(),
			Description: "Changes of graphcube views",
			Subjects:    []string{s.names.changes() + "*"},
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
