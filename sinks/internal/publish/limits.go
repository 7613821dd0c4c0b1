package publish

import "time"

// Limits are the publisher's sizes and times. Only tests change them.
type Limits struct {
	StreamBytes int64
	PartBytes   int
	Heartbeat   time.Duration
	// IdleProgress is the least time between marks that follow no change.
	IdleProgress  time.Duration
	ShutdownGrace time.Duration
	Snapshots     SnapshotLimits
}

// SnapshotLimits bound what the readers of one view can make the server hold.
type SnapshotLimits struct {
	Readers int
	// Once two open snapshots or more hold this many rows, no other is taken.
	HeldRows int
	// NotYet is how long a request waits for rows before it is told to ask again.
	NotYet time.Duration
	// A reader that has been sent no page for this long gives way to a new one, if the limits are reached.
	Stalled time.Duration
	// A reader is dropped after this long without a request, and at the end of its lifetime.
	Idle, Lifetime time.Duration
}

// DefaultLimits are those that docs/subscriptions.md states.
func DefaultLimits() Limits {
	return Limits{
		StreamBytes:   64 << 20,
		PartBytes:     128 << 10,
		Heartbeat:     2 * time.Second,
		IdleProgress:  250 * time.Millisecond,
		ShutdownGrace: 2 * time.Second,
		Snapshots: SnapshotLimits{
			Readers:  16,
			HeldRows: 2_000_000,
			NotYet:   time.Second,
			Stalled:  5 * time.Second,
			Idle:     30 * time.Second,
			Lifetime: time.Hour,
		},
	}
}
