package sources

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/graphcube/graphcube/ingest"
)

// SourceStatus describes a source.
type SourceStatus struct {
	Name string `json:"name"`
	Into string `json:"into"`
	// Kind is "file" or "topic".
	Kind string `json:"kind"`
	// State is "waiting", "reading", "idle", "finished", "retrying" or "halted".
	State    string        `json:"state"`
	Records  int64         `json:"records"`
	Rejected int64         `json:"rejected"`
	Rejects  RejectsStatus `json:"rejects,omitzero"`
	// Erased counts the records that were dropped, since they name an erased key.
	Erased int64 `json:"erased,omitempty"`
	// Skipped counts the offsets that were given up unread when the source was resumed.
	Skipped int64 `json:"skipped,omitempty"`
	// Lag counts the offsets of a topic that are known and not yet stored.
	Lag        int64             `json:"lag"`
	Partitions []PartitionStatus `json:"partitions,omitempty"`
	Error      string            `json:"error,omitempty"`
	Warnings   []string          `json:"warnings,omitempty"`
}

// AllRejected reports whether the source has given nothing but rejects. To drop those is to accept their loss.
func (s SourceStatus) AllRejected() bool { return s.Records == 0 && s.Rejected > s.Rejects.Dropped }

// PartitionStatus describes one partition of a topic.
type PartitionStatus struct {
	Partition int32  `json:"partition"`
	Offset    int64  `json:"offset"`
	Lag       int64  `json:"lag"`
	Idle      bool   `json:"idle"`
	Watermark string `json:"watermark,omitempty"`
}

// RejectsStatus says what has become of a source's rejects. Kept, NotKept and Dropped add up to all of them.
type RejectsStatus struct {
	Kept      int64 `json:"kept"`
	KeptBytes int64 `json:"kept_bytes"`
	// NotKept were evicted for limits.rejects, and Dropped by a user.
	NotKept int64 `json:"not_kept"`
	Dropped int64 `json:"dropped"`
	// Retried have since been read, and count as records.
	Retried int64 `json:"retried"`
	// Unsent are kept and wait for the dead-letter topic. NeverSent were evicted before they reached it.
	Unsent    int64 `json:"unsent"`
	NeverSent int64 `json:"never_sent"`
}

// Status describes the sources, all as of the epoch that it returns.
func (set *Set) Status() (epoch uint64, all []SourceStatus) {
	set.mu.Lock()
	defer set.mu.Unlock()
	all = make([]SourceStatus, len(set.All))
	for i, s := range set.All {
		status := &all[i]
		status.Name, status.Into, status.Kind = s.Name, s.Into, s.reader.Kind()
		status.State, status.Error = s.state()
		set.describePartitions(s, status)
		set.describeRejects(s, status)
		status.Warnings = append(status.Warnings, s.brokerWarnings()...)
	}
	return set.epoch, all
}

// state needs the lock.
func (s *Source) state() (state, cause string) {
	reached, busy := false, false
	for _, p := range s.partitions {
		reached = reached || !p.Gone && p.End >= 0
		busy = busy || !p.Gone && !p.Idle
	}
	switch {
	case s.halted != nil:
		return "halted", s.halted.Error()
	case errors.Is(s.retrying, ingest.ErrNoShare):
		// A shard that has no partition of the topic waits for nothing.
	case s.retrying != nil:
		return "retrying", s.retrying.Error()
	case len(s.partitions) == 0, !s.Finite() && !reached:
		return "waiting", ""
	case s.finished():
		return "finished", ""
	}
	if busy {
		return "reading", ""
	}
	return "idle", ""
}

// describePartitions needs the lock.
func (set *Set) describePartitions(s *Source, status *SourceStatus) {
	var missing []string
	sampled := false
	for _, number := range slices.Sorted(maps.Keys(s.partitions)) {
		p := s.partitions[number]
		status.Records += p.Records
		status.Rejected += p.Rejected
		status.Erased += p.Erased
		status.Skipped += p.Skipped
		if p.Gone {
			continue
		}
		if p.sampled && !sampled {
			missing, sampled = slices.Clone(p.missing), true
		} else if p.sampled {
			missing = slices.DeleteFunc(missing, func(field string) bool { return !slices.Contains(p.missing, field) })
		}
		if s.Finite() {
			continue
		}
		end := max(p.End, s.polledEnds[number], p.Next)
		described := PartitionStatus{Partition: number, Offset: p.Next, Lag: end - p.Next, Idle: p.Idle}
		if p.LatestSeconds != nil {
			described.Watermark = set.env.TimeText(*p.LatestSeconds)
		}
		status.Partitions = append(status.Partitions, described)
		status.Lag += described.Lag
	}
	for _, field := range missing {
		status.Warnings = append(status.Warnings, fmt.Sprintf("no record since the start has had the field %q; "+
			"if it goes by another name, map it under the source's fields", field))
	}
}

// describeRejects needs the lock.
func (set *Set) describeRejects(s *Source, status *SourceStatus) {
	tally, cube := s.tally, set.env.Cube
	status.Rejects = RejectsStatus{
		Kept: tally.Kept, KeptBytes: tally.Bytes, NotKept: tally.Lost,
		Dropped: tally.Dropped, Retried: tally.Retried, NeverSent: tally.NeverSent,
	}
	if cube.DeadLetters != "" {
		status.Rejects.Unsent = tally.Unsent
	}
	if tally.Lost > 0 {
		status.Warnings = append(status.Warnings, fmt.Sprintf("%s bad records are no longer kept, as they passed %s; "+
			"raise limits.rejects to keep more, and `graphcube rejects drop --all` ends this warning",
			humanize.Comma(tally.Lost), humanize.IBytes(uint64(cube.Limits.RejectBytes))))
	}
	if tally.NeverSent > 0 {
		warning := humanize.Comma(tally.NeverSent) + " of those never reached the dead-letter topic"
		status.Warnings = append(status.Warnings, warning)
	}
}

// brokerWarnings needs the lock.
func (s *Source) brokerWarnings() (warnings []string) {
	if s.groupFault != nil && s.retrying == nil {
		warnings = append(warnings, s.groupFault.Error()+
			" (only lag tools are affected; kafka: {group: false} turns these commits off)")
	}
	if s.comparing {
		warnings = append(warnings, "reading waits while the stored keys are compared with the "+
			"compacted topic, in case deletes were missed")
	}
	if s.halted == nil && s.reader.Throttled() {
		warnings = append(warnings, "a Kafka quota is slowing the reading down; to go faster, "+
			"raise consumer_byte_rate or request_percentage for this user or the client id graphcube")
	}
	return warnings
}
