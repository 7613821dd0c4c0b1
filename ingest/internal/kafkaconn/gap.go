package kafkaconn

import (
	"errors"
	"fmt"
	"strings"
)

// Position is a place in a partition, with what it takes to tell that the log there is still the one that was read.
type Position struct {
	Next int64
	// TopicID is as Kafka's tools print it, or empty if unknown.
	TopicID string
	// LeaderEpoch is that of the record before Next, or nil if unknown.
	LeaderEpoch *int32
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
	switch {
	case g.Cause != Truncated:
		return g.Held.From
	case g.Kept < 0:
		return max(min(g.Next, g.Held.Until), g.Held.From)
	}
	return max(g.Kept, g.Held.From)
}

// String says what has happened to the partition.
func (g Gap) String() string {
	switch {
	case g.Cause == Expired:
		return fmt.Sprintf("partition %d lost offsets %d to %d to retention before they were read",
			g.Partition, g.Next, g.Held.From-1)
	case g.Cause == Truncated && g.Kept < 0:
		return fmt.Sprintf("partition %d was read up to offset %d, "+
			"but its log went back to an earlier state and now ends at %d", g.Partition, g.Next, g.Held.Until)
	case g.Cause == Truncated:
		return fmt.Sprintf("partition %d was truncated at offset %d after it was read up to %d, and now ends at %d",
			g.Partition, g.Kept, g.Next, g.Held.Until)
	case g.Cause == Gone:
		return fmt.Sprintf("partition %d was read up to offset %d, but is gone", g.Partition, g.Next)
	}
	return fmt.Sprintf("partition %d was read up to offset %d, and the new one ends at %d",
		g.Partition, g.Next, g.Held.Until)
}

// ErrOutOfRange is wrapped by every [GapError].
var ErrOutOfRange = errors.New("offset out of range")

// GapError ends the reading of a topic.
type GapError struct {
	Topic string
	// Gaps is not empty. If the topic was recreated, it has every partition, old and new.
	Gaps []Gap
}

// Error names the first gaps.
func (e *GapError) Error() string {
	const maxShown = 4
	var parts []string
	for _, gap := range e.Gaps[:min(len(e.Gaps), maxShown)] {
		parts = append(parts, gap.String())
	}
	hidden := len(e.Gaps) - maxShown
	if hidden > 0 {
		parts = append(parts, fmt.Sprintf("and %d more", hidden))
	}
	if e.Gaps[0].Cause >= Recreated {
		return fmt.Sprintf("the topic %s was deleted and made anew, or this is another cluster: %s",
			e.Topic, strings.Join(parts, "; "))
	}
	return e.Topic + " " + strings.Join(parts, "; ")
}

// Unwrap returns [ErrOutOfRange].
func (e *GapError) Unwrap() error { return ErrOutOfRange }
