package engine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/suggest"
)

// ErrCannotResume is wrapped by the error for a request that does not fit the source's state.
var ErrCannotResume = errors.New("cannot resume")

// ErrNotHalted is wrapped along with it, where there is nothing to resume.
var ErrNotHalted = errors.New("it has not halted")

// Resume says how a halted source is to go on. Partitions without a gap go on where they were.
type Resume struct {
	Source string `json:"source"`
	// From is "unread", which is the default, "end" or "stored".
	From string `json:"from,omitempty"`
	// Offsets overrides From for some partitions.
	Offsets map[int32]int64 `json:"offsets,omitempty"`
	DryRun  bool            `json:"dry_run,omitempty"`
}

// OffsetRange includes both of its ends.
type OffsetRange struct {
	First int64 `json:"first"`
	Last  int64 `json:"last"`
}

func offsetRange(from, until int64) *OffsetRange {
	if from >= until {
		return nil
	}
	return &OffsetRange{from, until - 1}
}

// Restart says how one partition goes on.
type Restart struct {
	Into      string `json:"into"`
	Partition int32  `json:"partition"`
	// Cause is "retention", "truncated", "recreated", "gone" for a partition that the new topic lacks,
	// or "compacted" for one whose tombstones were missed.
	Cause string `json:"cause"`
	// Stored is where reading had got to, and Next where it goes on.
	Stored int64 `json:"stored"`
	Next   int64 `json:"next"`
	// Skipped is given up unread. Reread is read again, and may hold other records now.
	Skipped *OffsetRange `json:"skipped,omitempty"`
	Reread  *OffsetRange `json:"reread,omitempty"`
	// Orphaned was read and stays in the views, though Kafka no longer has those records.
	Orphaned *OffsetRange `json:"orphaned,omitempty"`
	// Deleted counts the stored keys that are deleted because Kafka no longer has them.
	Deleted int `json:"deleted,omitempty"`
}

// withWayOn adds the command that goes on after a gap.
func withWayOn(name string, err error) error {
	found, ok := errors.AsType[*ingest.GapError](err)
	if !ok {
		return err
	}
	way := "gives up those offsets and goes on. Lengthen the topic's retention to keep this from happening again"
	switch has := func(cause ingest.GapCause) bool {
		return slices.ContainsFunc(found.Gaps, func(gap ingest.Gap) bool { return gap.Cause == cause })
	}; {
	case has(ingest.Recreated):
		way = "reads the new topic from its start, on top of what is stored. If it holds copies of the old records, " +
			"add --from end, or --from stored if they kept their offsets"
	case has(ingest.Truncated):
		way = "reads on from the cut. The records that Kafka lost stay in the views"
	}
	return fmt.Errorf("%w. While the server runs, `graphcube source resume %s` %s", err, name, way)
}

// ResumeSource lets the halted sources of a name go on. It returns once their new positions are stored.
func (e *Engine) ResumeSource(ctx context.Context, request Resume) ([]Restart, error) {
	if !slices.Contains([]string{"", "unread", "end", "stored"}, request.From) {
		return nil, fmt.Errorf("%w from %q; choose unread, end or stored", ErrCannotResume, request.From)
	}
	var names []string
	restarts, plans := []Restart{}, map[*sourceState][]store.Position{}
	deletes := map[*sourceState]*missedDeletes{}
	for _, s := range e.sources {
		if names = append(names, s.Name); s.Name != request.Source {
			continue
		}
		s.resuming.Lock()
		defer s.resuming.Unlock()
		e.mu.Lock()
		halted, from, partitions := s.halted, s.positions(), maps.Clone(s.partitions)
		e.mu.Unlock()
		if halted == nil {
			continue
		}
		var own []Restart
		var err error
		missed, isMissed := errors.AsType[*missedDeletes](halted)
		switch {
		case isMissed:
			own, plans[s] = missed.plan(request, partitions)
		case s.broker != nil && errors.Is(halted, ingest.ErrOutOfRange):
			own, plans[s], err = e.planGaps(ctx, s, request, from, partitions)
		default:
			err = fmt.Errorf("%w %s: %w; correct that, and start the server again", ErrCannotResume, s.Name, halted)
		}
		if err != nil {
			return nil, err
		}
		if isMissed && request.From != "stored" {
			deletes[s] = missed
		}
		for _, restart := range own {
			restart.Into = s.Into
			restarts = append(restarts, restart)
		}
	}
	switch {
	case !slices.Contains(names, request.Source):
		return nil, fmt.Errorf("%w %q: there is no such source; %s", ErrCannotResume, request.Source, suggest.Remedy(request.Source, "sources", names))
	case len(plans) == 0:
		return nil, fmt.Errorf("%w %s: %w; `graphcube status` shows its state", ErrCannotResume, request.Source, ErrNotHalted)
	}
	for number := range request.Offsets {
		moves := func(r Restart) bool { return r.Partition == number && r.Cause != "gone" && r.Cause != causeCompacted }
		if !slices.ContainsFunc(restarts, moves) {
			return nil, fmt.Errorf("%w %s: partition %d needs no new offset; --dry-run lists those that do", ErrCannotResume, request.Source, number)
		}
	}
	if request.DryRun {
		return restarts, nil
	}
	if err := e.roomError(); err != nil {
		return nil, err
	}
	for s, missed := range deletes {
		err := e.deleteVanished(s, missed)
		if err != nil {
			return nil, err
		}
	}
	return restarts, e.storeRestarts(request.Source, plans, restarts)
}

// planGaps asks Kafka for the gaps again, and says how each partition that has one goes on.
func (e *Engine) planGaps(ctx context.Context, s *sourceState, request Resume,
	from map[int32]ingest.Position, partitions map[int32]partition,
) (restarts []Restart, positions []store.Position, err error) {
	var policy source.Compaction
	gaps, err := s.broker.Gaps(ctx, from)
	if err == nil && s.deletable {
		policy, err = s.broker.Compaction(ctx)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s stays halted: %w", s.Name, err)
	}
	positions = []store.Position{}
	for _, gap := range gaps {
		restart, err := request.restart(gap)
		if err != nil {
			return nil, nil, fmt.Errorf("%w %s: %w", ErrCannotResume, s.Name, err)
		}
		position := restart.applyTo(partitions[gap.Partition].Position, gap)
		if policy.Compacts && gap.Cause == ingest.Expired {
			// The offsets that are given up may have held tombstones.
			position.Freshness.ExposedMillis = forUnknownTime
		}
		restarts, positions = append(restarts, restart), append(positions, position)
	}
	return restarts, positions, nil
}

func (r Resume) restart(gap ingest.Gap) (Restart, error) {
	causes := map[ingest.GapCause]string{ingest.Expired: "retention", ingest.Truncated: "truncated", ingest.Recreated: "recreated", ingest.Gone: "gone"}
	restart := Restart{Partition: gap.Partition, Cause: causes[gap.Cause], Stored: gap.Next, Next: gap.Unread()}
	switch offset, chosen := r.Offsets[gap.Partition]; {
	case gap.Cause == ingest.Gone:
		return restart, nil
	case chosen:
		restart.Next = offset
	case r.From == "end":
		restart.Next = gap.Held.Until
	case r.From == "stored":
		restart.Next = gap.Next
	}
	if restart.Next != gap.Unread() && (restart.Next < gap.Held.From || restart.Next > gap.Held.Until) {
		return restart, fmt.Errorf("partition %d cannot go on at offset %d; choose one from %d to %d", gap.Partition, restart.Next, gap.Held.From, gap.Held.Until)
	}
	switch gap.Cause {
	case ingest.Expired:
		restart.Skipped = offsetRange(gap.Next, restart.Next)
	case ingest.Truncated:
		kept := gap.Kept
		if kept < 0 {
			kept = min(gap.Next, gap.Held.Until)
		}
		restart.Skipped, restart.Reread, restart.Orphaned = offsetRange(kept, restart.Next), offsetRange(restart.Next, gap.Next), offsetRange(kept, gap.Next)
	default:
		restart.Skipped = offsetRange(0, restart.Next)
	}
	return restart, nil
}

func (r Restart) applyTo(p store.Position, gap ingest.Gap) store.Position {
	p.Partition, p.Next, p.TopicID, p.LeaderEpoch, p.Gone = r.Partition, r.Next, gap.TopicID, nil, gap.Cause == ingest.Gone
	if r.Skipped != nil {
		p.Skipped += r.Skipped.Last - r.Skipped.First + 1
	}
	return p
}

// storeRestarts hands the plans to the loop. It does not heed the caller leaving, since they cannot be taken back.
func (e *Engine) storeRestarts(name string, plans map[*sourceState][]store.Position, restarts []Restart) error {
	e.mu.Lock()
	for s, positions := range plans {
		s.restarts = positions
	}
	e.mu.Unlock()
	e.nudge()
	err := e.await(e.running, func() (bool, error) {
		return !slices.ContainsFunc(e.sources, func(s *sourceState) bool { return plans[s] != nil && s.restarts != nil }), nil
	})
	if err != nil {
		return err
	}
	for _, r := range restarts {
		e.log.Warn("resumed a source", "source", name, "into", r.Into, "partition", r.Partition,
			"cause", r.Cause, "stored", r.Stored, "next", r.Next, "deleted", r.Deleted)
	}
	return nil
}

// planRestarts adds the new positions of the sources that are being resumed, and returns those. It needs mu.
func (e *Engine) planRestarts(commit *store.Commit, moved map[partitionKey]partition) (resumed []*sourceState) {
	for _, s := range e.sources {
		s.planFreshness(commit, moved)
		if s.restarts != nil {
			resumed = append(resumed, s)
		}
		for _, position := range s.restarts {
			// A retry of bad records may have moved the counts since the plan was made.
			key := partitionKey{s, position.Partition}
			now, isMoved := moved[key]
			if !isMoved {
				now = s.partitions[key.number]
			}
			position.Source, position.Records, position.Rejected, position.LatestSeconds = s.index, now.Records, now.Rejected, now.LatestSeconds
			commit.Positions = append(commit.Positions, position)
			moved[key] = partition{Position: position, end: -1, idle: position.Gone}
		}
	}
	return resumed
}
