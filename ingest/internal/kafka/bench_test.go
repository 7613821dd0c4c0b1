package kafka

import (
	"bytes"
	"errors"
	"io"
	"sync/atomic"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// BenchmarkKafka includes the work of the broker, which runs in the same process.
func BenchmarkKafka(b *testing.B) {
	jsonLines, _ := ingesttest.StandardCalls()
	var messages []spec.Message
	for line := range bytes.Lines(jsonLines) {
		messages = append(messages, spec.Message{Value: line})
	}
	b.Run("produce", func(b *testing.B) {
		client := startTopic(b, 8)
		for b.Loop() {
			send(b, client, "none", messages...)
		}
		ingesttest.ReportPerCall(b)
	})
	for _, codec := range []string{"none", "lz4", "zstd"} {
		b.Run("follow-"+codec, func(b *testing.B) {
			client, dict := startTopic(b, 8), graphoid.NewDictionary()
			send(b, client, codec, messages...)
			for b.Loop() {
				var calls atomic.Int64
				err := client.Follow(
					b.Context(),
					spec.Source{Into: "Call", Topic: ingesttest.Topic},
					ingesttest.Schema,
					dict,
					nil,
					func(chunk *decode.Chunk) error {
						if chunk.Edges != nil && calls.Add(int64(chunk.Edges.Len)) == ingesttest.BenchCalls {
							return io.EOF
						}
						return nil
					},
					nil,
				)
				if !errors.Is(err, io.EOF) {
					b.Fatal(err)
				}
			}
			ingesttest.ReportPerCall(b)
		})
	}
}
