package kafka

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/profile"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// SampleTopic reads up to most of a topic's records, good and bad together. Unless the options name an envelope, it
// looks for one.
func (c *Client) SampleTopic(ctx context.Context, topic string, options spec.TopicOptions, most int,
) (profile.TopicSample, error) {
	spans, err := c.Spans(ctx, topic, time.Time{}, time.Time{})
	if err != nil {
		return profile.TopicSample{}, err
	}
	// Every record makes a member of this dimension, and a member keeps its whole record.
	schema := &graphoid.Schema{Zone: time.UTC, Dimensions: []*graphoid.Dimension{{Name: topic, Key: spec.TimestampField}}}
	sample := profile.TopicSample{Envelope: options.Envelope}
	var mu sync.Mutex
	collect := func(chunk *decode.Chunk) error {
		mu.Lock()
		defer mu.Unlock()
		left := func() int { return max(most-len(sample.Objects)-len(sample.Rejects), 0) }
		for _, member := range chunk.Members {
			if !member.Deleted && left() > 0 {
				sample.Objects = append(sample.Objects, member.Whole)
			}
		}
		for _, reject := range chunk.Rejects {
			if !reject.Tombstone && left() > 0 {
				sample.Rejects = append(sample.Rejects, reject)
			}
		}
		if left() == 0 {
			return errSampleFull
		}
		return nil
	}
	source := spec.Source{Into: topic, Topic: topic, TopicOptions: options}
	err = c.Read(ctx, source, schema, graphoid.NewDictionary(), spans, kafkaconn.RequestTimeout, collect)
	if err != nil && !errors.Is(err, errSampleFull) {
		return profile.TopicSample{}, err
	}
	if options.Envelope == "" && len(sample.Objects) > 0 {
		options.Envelope = decode.EnvelopeOf(sample.Objects[0])
		if options.Envelope != "" {
			return c.SampleTopic(ctx, topic, options, most)
		}
	}
	return sample, nil
}

var errSampleFull = errors.New("the sample is complete")
