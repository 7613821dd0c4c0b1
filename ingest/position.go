package ingest

import (
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
)

// Position is a place in a partition, with what it takes to tell that the log there is still the one that was read.
type Position = kafkaconn.Position

// Span is the offsets of a partition from From on, and below Until.
type Span = kafkaconn.Span

// Gap is a break between what was read of a partition and what Kafka holds now.
type Gap = kafkaconn.Gap

// GapCause says why reading cannot go on from a position.
type GapCause = kafkaconn.GapCause

// The causes of a gap.
const (
	// Expired means that records were deleted before they were read.
	Expired = kafkaconn.Expired
	// Truncated means that records that were read have left the log. Others may have their offsets.
	Truncated = kafkaconn.Truncated
	// Recreated means that another topic has the name now.
	Recreated = kafkaconn.Recreated
	// Gone is Recreated, where the new topic lacks the partition.
	Gone = kafkaconn.Gone
)

// GapError ends the reading of a topic.
type GapError = kafkaconn.GapError

// ErrOutOfRange is wrapped by every [GapError].
var ErrOutOfRange = kafkaconn.ErrOutOfRange
