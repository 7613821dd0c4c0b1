package sources

import (
	"maps"

	"github.com/graphcube/graphcube/internal/store"
)

// Plan is what one epoch does to the sources. It takes effect with [Set.Applied].
type Plan struct {
	Arrivals  []Arrival
	Chunks    []store.Chunk
	Positions []store.Position
	// After is the sources as they will be.
	After Snapshot

	moved map[*Source]map[int32]Partition
	// queued is set if the arrivals came through the queue.
	queued  bool
	resumed []*Source
}

// Plan works out what to store for arrivals from [Set.Gather].
func (set *Set) Plan(arrivals []Arrival) *Plan {
	plan := set.planReading(arrivals)
	plan.queued = true
	return plan
}

func (set *Set) planReading(arrivals []Arrival) *Plan {
	set.mu.Lock()
	defer set.mu.Unlock()
	plan := newPlan(arrivals)
	for _, a := range arrivals {
		p, known := plan.partition(a.Source, a.Chunk.Partition)
		p.advance(a, known)
		plan.move(a.Source, p)
	}
	for s, partitions := range plan.moved {
		for number, p := range partitions {
			// A partition is stored as soon as it is known, so that it holds the watermark after a restart too.
			was, known := s.partitions[number]
			advanced := was.Next != p.Next || was.Records != p.Records || was.Finished != p.Finished
			if !known || advanced || was.TopicID != p.TopicID || was.Gone {
				plan.Positions = append(plan.Positions, p.Position)
			}
		}
	}
	return set.complete(plan)
}

// PlanRetry is [Set.Plan] for rejects that were read again: the counts move, and the offsets stay.
// Passed counts, for each partition, the records that are rejects no longer.
func (set *Set) PlanRetry(s *Source, arrivals []Arrival, passed map[int32]int64) *Plan {
	set.mu.Lock()
	defer set.mu.Unlock()
	plan := newPlan(arrivals)
	for number, count := range passed {
		p := s.partitions[number]
		p.Records += count
		p.Rejected -= count
		for _, a := range arrivals {
			if a.Chunk.Partition == number {
				p.LatestSeconds = latestTime(p.LatestSeconds, a.Chunk)
			}
		}
		plan.store(s, p)
	}
	return set.complete(plan)
}

func newPlan(arrivals []Arrival) *Plan {
	plan := &Plan{Arrivals: arrivals, moved: map[*Source]map[int32]Partition{}}
	for _, a := range arrivals {
		if GoodRecords(a.Chunk)+len(a.Chunk.Rejects) > 0 {
			plan.Chunks = append(plan.Chunks, a.Stored())
		}
	}
	return plan
}

// complete adds the positions that wait for any epoch. It needs the lock.
func (set *Set) complete(plan *Plan) *Plan {
	for _, s := range set.All {
		plan.addFreshness(s)
		plan.addRestarts(s)
	}
	plan.After = set.snapshot(plan)
	return plan
}

// partition returns one as the plan leaves it so far. It needs the lock.
func (plan *Plan) partition(s *Source, number int32) (p Partition, known bool) {
	p, known = plan.moved[s][number]
	if !known {
		p, known = s.partitions[number]
	}
	return p, known
}

// partitionsAfter needs the lock. The plan may be nil.
func (plan *Plan) partitionsAfter(s *Source) map[int32]Partition {
	if plan == nil || plan.moved[s] == nil {
		return s.partitions
	}
	partitions := maps.Clone(s.partitions)
	maps.Copy(partitions, plan.moved[s])
	return partitions
}

func (plan *Plan) move(s *Source, p Partition) {
	if plan.moved[s] == nil {
		plan.moved[s] = map[int32]Partition{}
	}
	plan.moved[s][p.Partition] = p
}

func (plan *Plan) store(s *Source, p Partition) {
	plan.move(s, p)
	plan.Positions = append(plan.Positions, p.Position)
}

// advance moves a partition past a chunk. It needs the lock.
func (p *Partition) advance(a Arrival, known bool) {
	chunk, good := a.Chunk, GoodRecords(a.Chunk)
	if !known || p.FirstEnd > chunk.End {
		p.FirstEnd = chunk.End
	}
	if p.FirstEnd <= chunk.Next {
		p.FirstEnd = 0
	}
	if a.Clock != nil {
		p.Clock = a.Clock
	}
	p.Source, p.Partition = a.Source.Index, chunk.Partition
	p.Next, p.End = chunk.Next, chunk.End
	p.TopicID, p.LeaderEpoch = chunk.TopicID, chunk.LeaderEpoch
	p.Gone = false
	p.Idle = chunk.Idle
	p.Finished = chunk.Idle && a.Source.Finite()
	a.Source.noteFreshness(p, chunk)
	p.Records += int64(good - a.StoredRejects)
	p.Rejected += int64(len(chunk.Rejects))
	p.Erased += int64(chunk.Erased)
	p.missing = chunk.Missing
	p.sampled = p.sampled || good > 0 || chunk.Missing != nil
	p.LatestSeconds = latestTime(p.LatestSeconds, chunk)
}

// Applied makes a plan's positions known. The store and the views must hold its records by then.
func (set *Set) Applied(plan *Plan, epoch uint64) {
	set.logRejects(plan.Arrivals)
	set.change(func() {
		set.epoch = epoch
		for _, s := range set.All {
			s.partitions = plan.partitionsAfter(s)
			s.tally = set.env.Store.RejectTally(s.Index)
		}
		for _, s := range plan.resumed {
			s.restarts, s.halted = nil, nil
		}
		if plan.queued {
			for _, a := range plan.Arrivals {
				a.Source.inFlight.Add(-1)
				a.release()
			}
		}
	})
}

// logRejects names a source's first rejects.
func (set *Set) logRejects(arrivals []Arrival) {
	const maxLogged = 10
	for _, a := range arrivals {
		for _, reject := range a.Chunk.Rejects {
			a.Source.loggedRejects++
			switch {
			case a.Source.loggedRejects <= maxLogged:
				set.env.Log.Warn("rejected a record", "place", reject.Place, "cause", reject.Cause)
			case a.Source.loggedRejects == maxLogged+1:
				set.env.Log.Warn("rejected more records; `graphcube rejects` lists them", "source", a.Source.Name)
			}
		}
	}
}
