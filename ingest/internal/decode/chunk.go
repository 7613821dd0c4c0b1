package decode

import (
	"github.com/graphcube/graphcube/graphoid"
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

	originals *originals
}
