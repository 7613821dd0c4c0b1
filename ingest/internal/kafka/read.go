package kafka

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

var errSpansRead = errors.New("the spans are read")

// Read is [Client.Follow] within spans. It returns nil once each partition's last chunk, whose Next is
// its span's Until, has been emitted. It fails once the topic has been out of reach for as long as patience.
func (c *Client) Read(ctx context.Context, source spec.Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	spans map[int32]kafkaconn.Span, patience time.Duration, emit func(*decode.Chunk) error,
) error {
	from := map[int32]kafkaconn.Position{}
	until := map[int32]int64{}
	unread := map[int32]bool{}
	for id, span := range spans {
		from[id] = kafkaconn.Position{Next: span.From}
		until[id] = span.Until
		unread[id] = true
	}
	if len(unread) == 0 {
		return nil
	}
	reading, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var mu sync.Mutex
	var trouble error
	giveUp := time.AfterFunc(patience, func() {
		mu.Lock()
		defer mu.Unlock()
		if trouble != nil {
			stop(fmt.Errorf("gave up on the topic %s after %v: %w", source.Topic, patience, trouble))
		}
	})
	defer giveUp.Stop()
	emitAndCount := func(chunk *decode.Chunk) error {
		id, next := chunk.Partition, chunk.Next
		if err := emit(chunk); err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		if next >= until[id] {
			delete(unread, id)
		}
		if len(unread) == 0 {
			return errSpansRead
		}
		return nil
	}
	health := func(now error) {
		mu.Lock()
		defer mu.Unlock()
		if trouble == nil {
			giveUp.Reset(patience)
		}
		trouble = now
	}
	err := c.follow(reading, source, schema, dict, from, until, emitAndCount, health)
	switch {
	case errors.Is(err, errSpansRead):
		return nil
	case reading.Err() != nil:
		return context.Cause(reading)
	}
	return err
}
