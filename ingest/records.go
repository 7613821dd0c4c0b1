package ingest

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/encode"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/profile"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// Chunk is a run of consecutive records of one file or partition: at most 4,096,
// and fewer if they are large. The receiver owns it.
type Chunk = decode.Chunk

// RereadMembers fills the levels and measures of stored records from their whole text,
// as the dimension declares them now. That is how a new level is taken in.
func RereadMembers(source Source, schema *graphoid.Schema, dict *graphoid.Dictionary, records []graphoid.MemberRecord,
) error {
	return decode.RereadMembers(source, schema, dict, records)
}

// RereadRejects reads at most 4,096 bad records again, as the source and the schema are now.
// The chunk has a row for each record whose cause is nil, in order, and nothing else. It fails while the registry is
// away.
func RereadRejects(ctx context.Context, source Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	rejects []graphoid.Reject,
) (chunk *Chunk, causes []error, err error) {
	return file.RereadRejects(ctx, source, schema, dict, rejects)
}

// Message is a Kafka record to send.
type Message = spec.Message

// Header is a named value that goes with a [Message].
type Header = spec.Header

// Encoder writes edges or members as the messages that a source would read them from. It serves one goroutine.
type Encoder = encode.Encoder

// ErrInexactTime is wrapped by the error for a time that a source's records cannot hold as it is.
var ErrInexactTime = encode.ErrInexactTime

// NewEncoder returns an encoder for the source's fields and time format, as a topic would hold them.
func NewEncoder(source Source, schema *graphoid.Schema, dict *graphoid.Dictionary) (*Encoder, error) {
	return encode.NewEncoder(source, schema, dict)
}

// Sample holds the first records of a source, field by field.
type Sample = profile.Sample

// SampleField is a column, or a path into JSON.
type SampleField = profile.SampleField

// TopicSample is the first records of a topic.
type TopicSample = profile.TopicSample
