package engine

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

// Status is the state of the engine, in the form that the HTTP API gives it.
type Status struct {
	Epoch      uint64            `json:"epoch"`
	Sources    []SourceStatus    `json:"sources"`
	Dimensions []DimensionStatus `json:"dimensions"`
	Views      []ViewStatus      `json:"views"`
	// LogFrom gives, for each edge type that retention has cut, the event time from which the log is whole.
	LogFrom     map[string]string `json:"log_from,omitempty"`
	Disk        DiskStatus        `json:"disk"`
	DeadLetters *DeadLetterStatus `json:"dead_letters,omitempty"`
	Counters    Counters          `json:"-"`
}

// SourceStatus describes a file or a topic.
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
	// Skipped counts the offsets that were given up unread when the source was resumed.
	Skipped int64 `json:"skipped,omitempty"`
	// Lag counts the offsets of a topic that are known and not yet stored.
	Lag        int64             `json:"lag"`
	Partitions []PartitionStatus `json:"partitions,omitempty"`
	Error      string            `json:"error,omitempty"`
	Warnings   []string          `json:"warnings,omitempty"`
}

// PartitionStatus describes one partition of a topic.
type PartitionStatus struct {
	Partition int32  `json:"partition"`
	Offset    int64  `json:"offset"`
	Lag       int64  `json:"lag"`
	Idle      bool   `json:"idle"`
	Watermark string `json:"watermark,omitempty"`
}

// DimensionStatus describes a dimension's members.
type DimensionStatus struct {
	Name     string   `json:"name"`
	Members  int      `json:"members"`
	Warnings []string `json:"warnings,omitempty"`
}

// ViewStatus describes a view. One that is being replaced is listed twice, the second time with Replaces set.
type ViewStatus struct {
	Name  string `json:"name"`
	Query string `json:"query"`
	// State is "backfilling", "live" or "failed".
	State    string `json:"state"`
	Replaces bool   `json:"replaces,omitempty"`
	// Progress runs from 0 to 1 during a backfill.
	Progress float64 `json:"progress"`
	// Epoch is the one that the view's rows were last worked out for.
	Epoch uint64 `json:"epoch"`
	Cells int    `json:"cells"`
	Bytes int    `json:"bytes"`
	// Paged is set once the cells are on disk. Cells is then the most that there can be.
	Paged         bool     `json:"paged,omitempty"`
	ClosedThrough string   `json:"closed_through,omitempty"`
	Error         string   `json:"error,omitempty"`
	Warnings      []string `json:"warnings,omitempty"`
}

// Counters add up since the start.
type Counters struct {
	CommitTime, ApplyTime, QueryTime time.Duration
	Queries, FailedQueries           int64
}

// Status describes the engine. Checking that hierarchies nest goes through all members, so it is optional.
func (e *Engine) Status(checkHierarchies bool) Status {
	e.mu.Lock()
	status := Status{Epoch: e.head.Epoch, Counters: e.counters, Sources: []SourceStatus{}, Dimensions: []DimensionStatus{}, Views: []ViewStatus{}}
	for _, s := range e.sources {
		status.Sources = append(status.Sources, e.sourceStatus(s))
	}
	if e.cube.DeadLetters != "" {
		if status.DeadLetters = (&DeadLetterStatus{Topic: e.cube.DeadLetters}); e.letterTrouble != nil {
			status.DeadLetters.Error = e.letterTrouble.Error()
		}
	}
	status.LogFrom = map[string]string{}
	for edge, horizon := range e.cut {
		status.LogFrom[edge] = e.timeText(horizon.Seconds)
	}
	views := slices.Clone(e.views)
	for _, v := range views {
		status.Views = append(status.Views, e.viewStatus(v))
	}
	e.mu.Unlock()

	status.Disk = e.DiskStatus()
	for i, v := range views {
		if s := &status.Views[i]; s.State == stateLive {
			stats := v.cells.Stats()
			s.Epoch, s.Cells, s.Bytes, s.Paged, s.Warnings = stats.RowsEpoch, stats.Cells, stats.Bytes, stats.Paged, stats.Warnings
		}
	}
	_, members := e.live.Head()
	for _, dimension := range e.cube.Schema.Dimensions {
		d := DimensionStatus{Name: dimension.Name, Members: members[dimension.Name].Len()}
		if checkHierarchies {
			d.Warnings = nestingWarnings(dimension, members[dimension.Name], e.store.Dictionary())
		}
		status.Dimensions = append(status.Dimensions, d)
	}
	return status
}

func (e *Engine) timeText(seconds int64) string {
	return time.Unix(seconds, 0).In(e.cube.Schema.Zone).Format(time.RFC3339)
}

func (e *Engine) viewStatus(v *view) ViewStatus {
	status := ViewStatus{Name: v.Name, Query: v.Query, State: v.state, Replaces: v.Pending}
	switch {
	case v.fault != nil:
		status.Error = v.fault.Error()
	case v.state == stateLive:
		status.Progress = 1
	case v.totalRows > 0:
		status.Progress = min(float64(v.countedRows)/float64(v.totalRows), 1)
	}
	if closed := e.closedOf(v); closed != graphoid.NoTime && v.state == stateLive {
		status.ClosedThrough = e.timeText(closed.Seconds)
	}
	return status
}

func (e *Engine) sourceStatus(s *sourceState) SourceStatus {
	status := SourceStatus{Name: s.Name, Into: s.Into, Kind: s.reader.Kind(), State: "idle"}
	var missing []string
	anyHeard, anySeen := false, false
	for _, number := range slices.Sorted(maps.Keys(s.partitions)) {
		p := s.partitions[number]
		status.Records, status.Rejected = status.Records+p.Records, status.Rejected+p.Rejected
		if status.Skipped += p.Skipped; p.Gone {
			continue
		}
		if anySeen = anySeen || p.end >= 0; !p.idle {
			status.State = "reading"
		}
		if p.heard && !anyHeard {
			missing, anyHeard = slices.Clone(p.missing), true
		} else if p.heard {
			missing = slices.DeleteFunc(missing, func(field string) bool { return !slices.Contains(p.missing, field) })
		}
		if !s.reader.Finite() {
			described := PartitionStatus{Partition: number, Offset: p.Next, Lag: max(p.end, s.askedEnds[number], p.Next) - p.Next, Idle: p.idle}
			if p.LatestSeconds != nil {
				described.Watermark = e.timeText(*p.LatestSeconds)
			}
			status.Partitions, status.Lag = append(status.Partitions, described), status.Lag+described.Lag
		}
	}
	for _, field := range missing {
		status.Warnings = append(status.Warnings, fmt.Sprintf(
			"no record since the start has had the field %q; if it goes by another name, map it under the source's fields", field))
	}
	e.describeRejects(s, &status)
	if s.groupTrouble != nil && s.trouble == nil {
		status.Warnings = append(status.Warnings, fmt.Sprintf("%v (only lag tools are affected; kafka: {group: false} turns these commits off)", s.groupTrouble))
	}
	if s.comparing {
		status.Warnings = append(status.Warnings, "reading waits while the stored keys are compared with the "+
			"compacted topic, in case deletes were missed")
	}
	if s.halted == nil && s.reader.Throttled() {
		status.Warnings = append(status.Warnings, "a Kafka quota is slowing the reading down; to go faster, "+
			"raise consumer_byte_rate or request_percentage for this user or the client id graphcube")
	}
	switch {
	case s.halted != nil:
		status.State, status.Error = "halted", s.halted.Error()
	case errors.Is(s.trouble, ingest.ErrNoShare):
	case s.trouble != nil:
		status.State, status.Error = "retrying", s.trouble.Error()
	case len(s.partitions) == 0, !s.reader.Finite() && !anySeen:
		status.State = "waiting"
	case s.finished():
		status.State = "finished"
	}
	return status
}

// nestingWarnings names a clash for each step of a hierarchy that does not nest.
func nestingWarnings(dimension *graphoid.Dimension, members *graphoid.Members, dict *graphoid.Dictionary) (warnings []string) {
	levels := dimension.Levels()
	for _, hierarchy := range dimension.Hierarchies {
		for i := 1; i < len(hierarchy); i++ {
			child, parent := hierarchy[i-1], hierarchy[i]
			clash := members.Lineage([]int{slices.Index(levels, child)}, slices.Index(levels, parent), graphoid.Forever).Clash
			if clash == nil {
				continue
			}
			warning := fmt.Sprintf("%s.%s does not nest in %[1]s.%[3]s: %[4]q is in both %[5]q and %[6]q; to keep them apart, write by %[1]s.%[2]s, %[1]s.%[3]s",
				dimension.Name, child, parent, dict.Text(clash.Child[0]), dict.Text(clash.Parents[0]), dict.Text(clash.Parents[1]))
			if !slices.Contains(warnings, warning) {
				warnings = append(warnings, warning)
			}
		}
	}
	return warnings
}
