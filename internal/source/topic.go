package source

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

func init() {
	kinds = append(kinds, func(entry ingest.Source, env Env) Source {
		if entry.Topic == "" {
			return nil
		}
		return topic{entry, env.Schema, env.Kafka}
	})
}

// topic is the partitions of a Kafka topic that its client sees. Its positions are offsets.
type topic struct {
	entry  ingest.Source
	schema *graphoid.Schema
	client *ingest.Client
}

var _ Brokered = topic{}

func (topic) Kind() string             { return "topic" }
func (topic) Finite() bool             { return false }
func (topic) Check() ([]string, error) { return nil, nil }
func (topic) Digest() (string, error)  { return "", nil }
func (t topic) Throttled() bool        { return t.client.Throttled() }

func (t topic) Ends(ctx context.Context) (map[int32]int64, error) {
	return t.client.Ends(ctx, t.entry.Topic)
}

func (t topic) Read(ctx context.Context, r Reading) error {
	return t.client.Follow(ctx, t.entry, t.schema, r.Dictionary, r.From, r.Emit, r.Retrying)
}

func (t topic) ReadPartitions(ctx context.Context, r Reading, numbers []int32) error {
	t.client = t.client.Only(func(number int32) bool { return slices.Contains(numbers, number) })
	defer t.client.Close()
	return t.Read(ctx, r)
}

func (t topic) Load(ctx context.Context, r Reading, spans map[int32]ingest.Span, progress func(float64)) error {
	const patience = 30 * time.Second
	var mu sync.Mutex
	var read, total int64
	reached := map[int32]int64{}
	for number, span := range spans {
		reached[number] = span.From
		total += span.Until - span.From
	}
	return t.client.Read(ctx, t.entry, t.schema, r.Dictionary, spans, patience, func(chunk *ingest.Chunk) error {
		if _, wanted := spans[chunk.Partition]; !wanted {
			return nil
		}
		mu.Lock()
		read += chunk.Next - reached[chunk.Partition]
		reached[chunk.Partition] = chunk.Next
		progress(float64(read) / float64(max(total, 1)))
		mu.Unlock()
		// A partition with nothing more in its span says nothing of how far event time has got.
		chunk.Idle = false
		return r.Emit(chunk)
	})
}

func (t topic) Gaps(ctx context.Context, from map[int32]ingest.Position) ([]ingest.Gap, error) {
	return t.client.Gaps(ctx, t.entry.Topic, from)
}

func (t topic) Held(ctx context.Context) (map[int32]ingest.Span, error) {
	return t.client.Spans(ctx, t.entry.Topic, time.Time{}, time.Time{})
}

func (t topic) Commit(ctx context.Context, offsets map[int32]int64) error {
	return t.client.CommitOffsets(ctx, t.entry.Topic, offsets)
}

func (t topic) Compaction(ctx context.Context) (Compaction, error) {
	settings, err := t.client.TopicSettings(ctx, t.entry.Topic)
	policy, known := settings["cleanup.policy"]
	c := Compaction{
		Known:    known,
		Compacts: strings.Contains(policy, "compact"),
		Expires:  strings.Contains(policy, "delete"),
	}
	if c.Compacts {
		// A value that cannot be read gives zero, which promises nothing.
		c.KeptMillis, _ = strconv.ParseInt(settings["delete.retention.ms"], 10, 64)
	}
	return c, err
}
