package spec

import (
	"time"

	"github.com/graphcube/graphcube/graphoid"
)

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
