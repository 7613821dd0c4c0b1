package ingest

import (
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
)

// Position is a place in a partition, with what it takes to tell that the log there is still the one that was read.
type Position struct {
	Next int64
	// TopicID is as Kafka's tools print it, or empty if unknown.
	TopicID string
	// LeaderEpoch is that of the record before Next, or nil if unknown.
	LeaderEpoch *int32
}

// Span is the offsets of a partition from From on, and below Until.
type Span struct{ From, Until int64 }

// Gap is a break between what was read of a partition and what Kafka holds now.
type Gap struct {
	Partition int32
	Cause     GapCause
	// Next is where reading was to go on.
	Next int64
	// Kept is where a truncated log parts from what was read, or -1 if Kafka cannot tell.
	Kept int64
	// Held is what the partition holds now, under TopicID.
	Held    Span
	TopicID string
}

// Unread returns the offset of the first record held that has not been read.
func (g Gap) Unread() int64 {
	return g.inner().Unread()
}

// String says what has happened to the partition.
func (g Gap) String() string {
	return g.inner().String()
}

// GapCause says why reading cannot go on from a position.
type GapCause int

// The causes of a gap.
const (
	// Expired means that records were deleted before they were read.
	Expired GapCause = iota
	// Truncated means that records that were read have left the log. Others may have their offsets.
	Truncated
	// Recreated means that another topic has the name now.
	Recreated
	// Gone is Recreated, where the new topic lacks the partition.
	Gone
)

// GapError ends the reading of a topic.
type GapError struct {
	Topic string
	// Gaps is not empty. If the topic was recreated, it has every partition, old and new.
	Gaps []Gap
}

// Error names the first gaps.
func (e *GapError) Error() string {
	inner := kafkaconn.GapError{Topic: e.Topic, Gaps: convertSlice(e.Gaps, Gap.inner)}
	return inner.Error()
}

// Unwrap returns [ErrOutOfRange].
func (e *GapError) Unwrap() error {
	return ErrOutOfRange
}

// ErrOutOfRange is wrapped by every [GapError].
var ErrOutOfRange = kafkaconn.ErrOutOfRange
