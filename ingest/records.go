package ingest

import (
	"context"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/encode"
	"github.com/graphcube/graphcube/ingest/internal/file"
)

// Chunk is a run of consecutive records of one file or partition: at most 4,096,
// and fewer if they are large. The receiver owns it.
type Chunk struct {
	Partition int32
	// Next is where to resume after this chunk: a Kafka offset, or a count of
	// a file's records, rejected ones included.
	Next int64
	// TopicID and LeaderEpoch make a [Position] of Next.
	TopicID     string
	LeaderEpoch *int32
	// End is the partition's last stable offset as last seen. In a file it is -1
	// until the last chunk, where it equals Next.
	End int64
	// Idle marks a file's last chunk, and a partition that is read to its end and
	// has been silent for a while. It holds until the partition's next chunk.
	Idle bool
	// Edges has the layout of [graphoid.EdgeType.NewBatch]. It is nil when there are none.
	Edges *graphoid.Batch
	// Keys runs parallel to the rows of Edges, if the edge type has a key.
	Keys    []graphoid.EdgeKey
	Members []graphoid.MemberRecord
	Rejects []graphoid.Reject
	// Missing lists the declared fields that none of the records read so far from this
	// partition has had, valid_until aside. It is empty before the first record, and in a file.
	Missing []string
	// Compacted is set if the fetch that brought the chunk passed offsets whose records compaction had removed.
	Compacted bool
	// Erased counts the records that were dropped, since they name a key that the dictionary's store has erased.
	Erased int

	originals *decode.Originals
	sieve     *decode.Sieve
}

// DropErased takes out the records whose keys were erased after they were read.
func (c *Chunk) DropErased() {
	left := decode.Chunk{
		Edges: c.Edges, Keys: c.Keys, Members: c.Members, Rejects: c.Rejects,
		Erased: c.Erased, Originals: c.originals, Sieve: c.sieve,
	}
	if left.DropErased() {
		c.Edges, c.Keys, c.Members, c.Rejects = left.Edges, left.Keys, left.Members, left.Rejects
		c.Erased, c.originals = left.Erased, left.Originals
	}
}

// Reject returns the record behind a row of keyed edges, as it would have been set aside for a cause.
// In a chunk that is not from [Client.Follow] or [ReadFile], a tombstone of the row's key stands for it.
func (c *Chunk) Reject(row int, cause string) (reject graphoid.Reject) {
	if c.originals == nil {
		return decode.RejectDelete(c.Partition, c.Next, c.Keys[row], row, cause)
	}
	return c.originals.Reject(c.Partition, row, cause)
}

// RereadMembers fills the levels and measures of stored records from their whole text,
// as the dimension declares them now. That is how a new level is taken in.
func RereadMembers(source Source, schema *graphoid.Schema, dict *graphoid.Dictionary, records []graphoid.MemberRecord,
) error {
	return decode.RereadMembers(source.inner(), schema, dict, records)
}

// RereadRejects reads at most 4,096 bad records again, as the source and the schema are now.
// The chunk has a row for each record whose cause is nil, in order, and nothing else. It fails while the registry is
// away.
func RereadRejects(ctx context.Context, source Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	rejects []graphoid.Reject,
) (chunk *Chunk, causes []error, err error) {
	inner, causes, err := file.RereadRejects(ctx, source.inner(), schema, dict, rejects)
	return publicChunk(inner), causes, err
}

// Message is a Kafka record to send.
type Message struct {
	// Key picks the partition, as it does in the Java client. Messages without one take turns.
	Key []byte
	// Value is nil in a tombstone.
	Value []byte
	// Partition, if set, overrides the key.
	Partition *int32
	// Time is the Kafka timestamp. Zero means now.
	Time    time.Time
	Headers []Header
}

// Header is a named value that goes with a [Message].
type Header = graphoid.KafkaHeader

// Encoder writes edges or members as the messages that a source would read them from. It serves one goroutine.
type Encoder struct{ inner encode.Encoder }

// ErrInexactTime is wrapped by the error for a time that a source's records cannot hold as it is.
var ErrInexactTime = encode.ErrInexactTime

// NewEncoder returns an encoder for the source's fields and time format, as a topic would hold them.
func NewEncoder(source Source, schema *graphoid.Schema, dict *graphoid.Dictionary) (*Encoder, error) {
	inner, err := encode.NewEncoder(source.inner(), schema, dict)
	if err != nil {
		return nil, err
	}
	return &Encoder{*inner}, nil
}

// Edge writes a row of a batch of edges. The key is ignored if the type has none.
func (e *Encoder) Edge(b *graphoid.Batch, row int, key string) (Message, error) {
	message, err := e.inner.Edge(b, row, key)
	return Message(message), err
}

// Member writes one version of a member, or its end.
func (e *Encoder) Member(key graphoid.Symbol, version graphoid.Version) (Message, error) {
	message, err := e.inner.Member(key, version)
	return Message(message), err
}

// Sample holds the first records of a source, field by field.
type Sample struct {
	// Source reads them, once it has an Into. It has the sheet and the columns that were found.
	Source  Source
	Fields  []*SampleField
	Records int
	// Table is set where a list may be written as a;b.
	Table bool
}

// SampleField is a column, or a path into JSON.
type SampleField struct {
	Path string
	// Values holds each record's values that are not blank. Several come from an array, which sets List.
	Values [][]string
	List   bool
	// Count is how many values there are, and Numbers and Dates how many of them read as such.
	Count, Numbers, Dates int
}

// TopicSample is the first records of a topic.
type TopicSample struct {
	// Objects holds each record as the JSON object that a source reads its fields from. Deletes are left out.
	Objects [][]byte
	Rejects []graphoid.Reject
	// Envelope is the one that they were taken out of.
	Envelope Envelope
}

// ByField arranges the records of the source's topic.
func (t TopicSample) ByField(source Source) *Sample {
	return publicSample(t.inner().ByField(source.inner()))
}
