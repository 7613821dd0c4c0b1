package recordlog

import (
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Position is how far a partition, or a file, has been stored.
type Position struct {
	Source    int   `json:"-"`
	Partition int32 `json:"partition"`
	// Next is the Kafka offset to resume at, or the count of a file's records.
	Next int64 `json:"next"`
	// TopicID and LeaderEpoch, that of the record before Next, tell whether Kafka's log is still the one that was read.
	TopicID     string `json:"topic_id,omitempty"`
	LeaderEpoch *int32 `json:"leader_epoch,omitempty"`
	// Skipped counts the offsets that were given up unread, on a user's word.
	Skipped int64 `json:"skipped,omitempty"`
	// Gone marks a partition that a recreated topic lacks. Only its counts still hold.
	Gone bool `json:"gone,omitempty"`
	// Records and Rejected count the good and the bad ones.
	Records  int64 `json:"records"`
	Rejected int64 `json:"rejected"`
	// Erased counts those that were dropped, since they name an erased key.
	Erased int64 `json:"erased,omitempty"`
	// LatestSeconds is the greatest event time so far, or nil.
	LatestSeconds *int64 `json:"latest_seconds,omitempty"`
	// Clock is nil until the partition has had an edge with a time.
	Clock *Clock `json:"clock,omitempty"`
	// FirstEnd is where a partition ended when it was first seen. It is 0 once Next is there.
	FirstEnd int64 `json:"first_end,omitempty"`
	// Finished marks a file that has been read to its end.
	Finished bool `json:"finished,omitempty"`
	// Freshness is kept for a topic of members or of keyed edges.
	Freshness Freshness `json:"freshness,omitzero"`
}

// Freshness tells whether compaction may have removed a tombstone before it was read.
type Freshness struct {
	// AtMillis is a time at which compaction had seen no unread tombstone of a stored key, or 0 if none is known.
	AtMillis int64 `json:"at_millis,omitempty"`
	// KeptMillis is the topic's delete.retention.ms at that time, or 0 if it is unknown.
	KeptMillis int64 `json:"kept_millis,omitempty"`
	// ExposedMillis is the longest that missing offsets were met after AtMillis. Settling the doubt clears it.
	ExposedMillis int64 `json:"exposed_millis,omitempty"`
}

// Clock is the event time that retention goes by in a partition. It does not change once shared.
type Clock struct {
	Seconds int64 `json:"seconds"`
	// Edges counts the times that it has seen.
	Edges int64 `json:"edges"`
	// Travel is about how far Seconds has moved over the latest of those.
	Travel int64 `json:"travel,omitempty"`
	// Behind gives those times, oldest first, as seconds before Seconds.
	Behind []int64 `json:"behind"`
	// FirstKeys is what Seconds was after the edges whose keys are kept the longest, once there have been that many.
	FirstKeys *int64 `json:"first_keys,omitempty"`
}

// Positions returns those of a source's partitions.
func (l *Log) Positions(source int) ([]Position, error) {
	positions, err := ReadPositions(l.db, l.sources[source].ID)
	for i := range positions {
		positions[i].Source = source
	}
	return positions, err
}

// ReadPositions returns the positions that are stored under a source's ID.
func ReadPositions(db *kv.DB, id uint32) ([]Position, error) {
	return kv.AllJSON[Position](db, codec.SourceKey(codec.PositionKind, id))
}
