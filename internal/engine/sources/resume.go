package sources

import (
	"context"
	"errors"
	"fmt"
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

// withRemedy adds the command that goes on after a gap.
func withRemedy(name string, err error) error {
	found, ok := errors.AsType[*ingest.GapError](err)
	if !ok {
		return err
	}
	has := func(cause ingest.GapCause) bool {
		return slices.ContainsFunc(found.Gaps, func(gap ingest.Gap) bool { return gap.Cause == cause })
	}
	effect := "gives up those offsets and goes on. Lengthen the topic's retention to keep this from happening again"
	switch {
	case has(ingest.Recreated):
		effect = "reads the new topic from its start, on top of what is stored. " +
			"If it holds copies of the old records, add --from end, or --from stored if they kept their offsets"
	case has(ingest.Truncated):
		effect = "reads on from the cut. The records that Kafka lost stay in the views"
	}
	return fmt.Errorf("%w. While the server runs, `graphcube source resume %s` %s", err, name, effect)
}

// Named returns the sources of a name. Its error goes after the name in a message.
func (set *Set) Named(name string) (named []*Source, err error) {
	var names []string
	for _, s := range set.All {
		names = append(names, s.Name)
		if s.Name == name {
			named = append(named, s)
		}
	}
	if named == nil {
		return nil, errors.New("there is no such source; " + suggest.Remedy(name, "sources", names))
	}
	return named, nil
}

// resumption is how one halted source goes on.
type resumption struct {
	source    *Source
	restarts  []Restart
	positions []store.Position
	// deletes, if set, are stored first.
	deletes *missedDeletes
}

// Resume lets the halted sources of a name go on. It returns once their new positions are stored.
func (set *Set) Resume(ctx context.Context, request Resume) ([]Restart, error) {
	if !slices.Contains([]string{"", "unread", "end", "stored"}, request.From) {
		return nil, fmt.Errorf("%w from %q; choose unread, end or stored", ErrCannotResume, request.From)
	}
	named, err := set.Named(request.Source)
	if err != nil {
		return nil, fmt.Errorf("%w %q: %w", ErrCannotResume, request.Source, err)
	}
	var plans []*resumption
	restarts := []Restart{}
	for _, s := range named {
		s.resuming.Lock()
		defer s.resuming.Unlock()
		plan, err := set.planResumption(ctx, s, request)
		if err != nil {
			return nil, err
		}
		if plan == nil {
			continue
		}
		plans = append(plans, plan)
		for _, restart := range plan.restarts {
			restart.Into = s.Into
			restarts = append(restarts, restart)
		}
	}
	if plans == nil {
		return nil, fmt.Errorf("%w %s: %w; `graphcube status` shows its state",
			ErrCannotResume, request.Source, ErrNotHalted)
	}
	if err := request.checkOffsets(restarts); err != nil {
		return nil, err
	}
	if request.DryRun {
		return restarts, nil
	}
	if err := set.storeResumptions(plans); err != nil {
		return nil, err
	}
	for _, r := range restarts {
		set.env.Log.Warn("resumed a source", "source", request.Source, "into", r.Into, "partition", r.Partition,
			"cause", r.Cause, "stored", r.Stored, "next", r.Next, "deleted", r.Deleted)
	}
	return restarts, nil
}

func (r Resume) checkOffsets(restarts []Restart) error {
	for number := range r.Offsets {
		moves := slices.ContainsFunc(restarts, func(restart Restart) bool {
			return restart.Partition == number && restart.Cause != "gone" && restart.Cause != causeCompacted
		})
		if !moves {
			return fmt.Errorf("%w %s: partition %d needs no new offset; --dry-run lists those that do",
				ErrCannotResume, r.Source, number)
		}
	}
	return nil
}

// planResumption returns nil for a source that has not halted.
func (set *Set) planResumption(ctx context.Context, s *Source, request Resume) (_ *resumption, err error) {
	set.mu.Lock()
	halted, partitions := s.halted, s.partitions
	set.mu.Unlock()
	plan := &resumption{source: s}
	missed, isMissed := errors.AsType[*missedDeletes](halted)
	switch {
	case halted == nil:
		return nil, nil
	case isMissed:
		plan.restarts, plan.positions = missed.plan(request, partitions)
		if request.From != "stored" {
			plan.deletes = missed
		}
	case s.Brokered() && errors.Is(halted, ingest.ErrOutOfRange):
		plan.restarts, plan.positions, err = planGaps(ctx, s, request, partitions)
	default:
		err = fmt.Errorf("%w %s: %w; correct that, and start the server again", ErrCannotResume, s.Name, halted)
	}
	return plan, err
}

// planGaps asks Kafka for the gaps again, and says how each partition that has one goes on.
func planGaps(
	ctx context.Context, s *Source, request Resume, partitions map[int32]Partition,
) (restarts []Restart, positions []store.Position, err error) {
	var policy source.Compaction
	gaps, err := s.broker.Gaps(ctx, startsOf(partitions))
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
		restarts = append(restarts, restart)
		positions = append(positions, position)
	}
	return restarts, positions, nil
}

func (r Resume) restart(gap ingest.Gap) (Restart, error) {
	causes := map[ingest.GapCause]string{
		ingest.Expired: "retention", ingest.Truncated: "truncated", ingest.Recreated: "recreated", ingest.Gone: "gone",
	}
	restart := Restart{Partition: gap.Partition, Cause: causes[gap.Cause], Stored: gap.Next, Next: gap.Unread()}
	offset, chosen := r.Offsets[gap.Partition]
	switch {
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
		return restart, fmt.Errorf("partition %d cannot go on at offset %d; choose one from %d to %d",
			gap.Partition, restart.Next, gap.Held.From, gap.Held.Until)
	}
	switch gap.Cause {
	case ingest.Expired:
		restart.Skipped = offsetRange(gap.Next, restart.Next)
	case ingest.Truncated:
		kept := gap.Kept
		if kept < 0 {
			kept = min(gap.Next, gap.Held.Until)
		}
		restart.Skipped = offsetRange(kept, restart.Next)
		restart.Reread = offsetRange(restart.Next, gap.Next)
		restart.Orphaned = offsetRange(kept, gap.Next)
	default:
		restart.Skipped = offsetRange(0, restart.Next)
	}
	return restart, nil
}

func (r Restart) applyTo(p store.Position, gap ingest.Gap) store.Position {
	p.Partition, p.Next = r.Partition, r.Next
	p.TopicID, p.LeaderEpoch = gap.TopicID, nil
	p.Gone = gap.Cause == ingest.Gone
	if r.Skipped != nil {
		p.Skipped += r.Skipped.Last - r.Skipped.First + 1
	}
	return p
}

// storeResumptions hands the plans to the loop. It takes no context, since they cannot be taken back.
func (set *Set) storeResumptions(plans []*resumption) error {
	if err := set.env.CheckDisk(); err != nil {
		return err
	}
	for _, plan := range plans {
		if plan.deletes == nil {
			continue
		}
		if err := set.deleteVanished(plan.source, plan.deletes); err != nil {
			return err
		}
	}
	set.mu.Lock()
	for _, plan := range plans {
		plan.source.restarts = plan.positions
	}
	set.mu.Unlock()
	set.Wake()
	return set.until(context.Background(), func() bool {
		return !slices.ContainsFunc(plans, func(plan *resumption) bool { return plan.source.restarts != nil })
	})
}

// addRestarts adds the new positions of a source that is being resumed. It needs the lock.
func (plan *Plan) addRestarts(s *Source) {
	if s.restarts != nil {
		plan.resumed = append(plan.resumed, s)
	}
	for _, position := range s.restarts {
		// A retry of rejects may have moved the counts since the positions were chosen.
		now, _ := plan.partition(s, position.Partition)
		position.Source = s.Index
		position.Records, position.Rejected = now.Records, now.Rejected
		position.LatestSeconds = now.LatestSeconds
		plan.store(s, Partition{Position: position, End: -1, Idle: position.Gone})
	}
}
