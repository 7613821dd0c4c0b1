package engine

import (
	"cmp"
	"maps"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/store"
)

const (
	// queuedChunks is how far the readers may run ahead of the loop.
	queuedChunks = 32
	// An epoch ends at this many records, or when the queue is empty and epochPause has passed
	// since the last one began. The pause bounds the syncs of a trickle.
	epochRecords = 128 << 10
	epochBytes   = 64 << 20
	epochPause   = 10 * time.Millisecond
)

// arrival is a chunk on its way to the loop. The zero value only asks for a look at the watermarks.
type arrival struct {
	source *sourceState
	chunk  *ingest.Chunk

	// The loop fills the rest. The clock is that of the partition, and limits go with the rows of keyed edges.
	clock  *clock
	limits []store.Limit
	// storedRejects counts the records that are both among the edges and among the bad ones.
	storedRejects int
}

func (e *Engine) nudge() {
	select {
	case e.arrivals <- arrival{}:
	default: // A full queue wakes the loop anyway.
	}
}

func (e *Engine) loop() error {
	_, members := e.live.Head()
	defer e.startGroupCommits()()
	defer e.startDeadLetters()()
	var began time.Time
	for {
		arrivals := e.gather(began)
		if e.awaitRoom(e.running) != nil {
			return nil
		}
		began = time.Now()
		var err error
		if members, err = e.runEpoch(arrivals, nil, members); err != nil {
			return err
		}
		if members, err = e.runAmendment(members); err != nil {
			return err
		}
	}
}

func (e *Engine) gather(lastBegan time.Time) (arrivals []arrival) {
	records, bytes := 0, 0
	var pause <-chan time.Time
	for len(arrivals) < store.MaxChunks && records < epochRecords && bytes < epochBytes {
		var next arrival
		select {
		case next = <-e.arrivals:
		default:
			select {
			case next = <-e.arrivals:
			case <-pause:
				return arrivals
			case <-e.running.Done():
				return nil
			}
		}
		if pause == nil {
			pause = time.After(time.Until(lastBegan.Add(epochPause)))
		}
		if next.chunk != nil {
			arrivals = append(arrivals, next)
			records, bytes = records+goodRecords(next.chunk)+len(next.chunk.Rejects), bytes+textBytes(next.chunk)
		}
	}
	return arrivals
}

func goodRecords(chunk *ingest.Chunk) int {
	if chunk.Edges != nil {
		return chunk.Edges.Len
	}
	return len(chunk.Members)
}

// textBytes measures the parts of a chunk that can be large.
func textBytes(chunk *ingest.Chunk) (bytes int) {
	for _, member := range chunk.Members {
		bytes += len(member.Whole)
	}
	for _, reject := range chunk.Rejects {
		bytes += len(reject.Key) + len(reject.Record)
	}
	return bytes
}

// partitionKey names a partition among those of all sources.
type partitionKey struct {
	source *sourceState
	number int32
}

// runEpoch stores the arrivals and then applies them. Only after both does anyone see that they were read.
// With an amendment, the arrivals are its own.
func (e *Engine) runEpoch(arrivals []arrival, amended *amendment, members incremental.Members) (incremental.Members, error) {
	was := e.store.Head()
	next := was
	if amended == nil {
		var err error
		if next, err = e.applyRetention(arrivals); err != nil {
			return nil, err
		}
	}
	e.mu.Lock()
	plan, read := func() (store.Commit, map[partitionKey]partition) { return planCommit(arrivals) }, arrivals
	if amended != nil {
		plan, read = amended.plan, nil
	}
	commit, moved := plan()
	commit.RejectCap = e.rejectCap()
	resumed := e.planRestarts(&commit, moved)
	commit.Closed, commit.Cutoffs = e.closedMarks(moved), e.cutoffs(moved)
	commit.Horizons, commit.KeyedRetention = e.coverLateEdges(next.Horizons, arrivals), next.KeyedRetention
	// These go by view and not by name, since a successor may take over before they are applied.
	closed, cutoffs := map[*incremental.View]graphoid.Instant{}, map[*incremental.View]graphoid.Instant{}
	for _, v := range e.views {
		if seconds, ok := commit.Closed[v.key()]; ok {
			closed[v.cells] = graphoid.Instant{Seconds: seconds}
		}
		if seconds, ok := commit.Cutoffs[v.cutoffKey()]; ok {
			cutoffs[v.cells] = graphoid.Instant{Seconds: seconds}
		}
	}
	e.mu.Unlock()
	if e.cube.Retention > 0 && arrivals != nil {
		defer e.nudge()
	}

	var commitTime, applyTime time.Duration
	e.applying.Lock()
	defer e.applying.Unlock()
	if commit.Positions != nil || amended != nil || !maps.Equal(commit.Closed, was.Closed) || !maps.Equal(commit.Cutoffs, was.Cutoffs) || !maps.Equal(commit.Horizons, was.Horizons) {
		began := time.Now()
		epoch, err := e.store.Commit(commit)
		if err != nil {
			return nil, err
		}
		commitTime = time.Since(began)
		members = withMembers(members, arrivals)
		epoch.Members, epoch.Closed, epoch.Cutoffs, epoch.Frozen = members, closed, cutoffs, commit.Horizons
		if err := e.live.Advance(epoch); err != nil {
			return nil, err
		}
		applyTime = time.Since(began) - commitTime
	}
	e.logRejects(arrivals)

	e.mu.Lock()
	defer e.mu.Unlock()
	for key, p := range moved {
		key.source.partitions[key.number] = p
	}
	for _, a := range read {
		a.source.applied++
	}
	e.noteTallies()
	for _, s := range resumed {
		s.restarts, s.halted = nil, nil
	}
	e.head = e.store.Head()
	e.counters.CommitTime += commitTime
	e.counters.ApplyTime += applyTime
	e.announce()
	return members, nil
}

// applyRetention moves the horizons and the clocks, and sets aside the records that come too late for them.
// It returns the head with the new horizons.
func (e *Engine) applyRetention(arrivals []arrival) (store.Head, error) {
	head, err := e.moveHorizons(e.store.Head())
	if err != nil {
		return head, err
	}
	e.runClocks(arrivals, head)
	if head.RejectedBefore, err = e.rejectLate(arrivals, head.RejectedBefore); err != nil {
		return head, err
	}
	for edge, seconds := range head.RejectedBefore {
		if horizon, has := head.Horizons[edge]; has {
			horizon.RejectedBefore = cmp.Or(seconds, 1)
			head.Horizons[edge] = horizon
		}
	}
	return head, nil
}

func storeChunk(s *sourceState, chunk *ingest.Chunk) store.Chunk {
	return store.Chunk{
		Source: s.index, Partition: chunk.Partition,
		Edges: chunk.Edges, Keys: chunk.Keys, Members: chunk.Members, Rejects: chunk.Rejects,
	}
}

// planCommit works out what to store, and the partitions' states afterwards. It needs mu.
func planCommit(arrivals []arrival) (commit store.Commit, moved map[partitionKey]partition) {
	moved = map[partitionKey]partition{}
	clocks := map[partitionKey]*clock{}
	for _, a := range arrivals {
		key, chunk := partitionKey{a.source, a.chunk.Partition}, a.chunk
		p, seen := moved[key]
		if !seen {
			p, seen = a.source.partitions[key.number]
		}
		if !seen || p.FirstEnd > chunk.End {
			p.FirstEnd = chunk.End
		}
		if p.FirstEnd <= chunk.Next {
			p.FirstEnd = 0
		}
		if a.clock != nil {
			clocks[key] = a.clock
		}
		p.Source, p.Partition, p.Next, p.Finished = a.source.index, key.number, chunk.Next, chunk.Idle && a.source.reader.Finite()
		p.TopicID, p.LeaderEpoch, p.Gone = chunk.TopicID, chunk.LeaderEpoch, false
		a.source.noteFreshness(&p, chunk)
		p.Records, p.Rejected = p.Records+int64(goodRecords(chunk)-a.storedRejects), p.Rejected+int64(len(chunk.Rejects))
		p.end, p.idle, p.missing = chunk.End, chunk.Idle, chunk.Missing
		p.heard = p.heard || goodRecords(chunk) > 0 || chunk.Missing != nil
		p.LatestSeconds = latestTime(p.LatestSeconds, chunk)
		moved[key] = p
		if goodRecords(chunk)+len(chunk.Rejects) > 0 {
			commit.Chunks = append(commit.Chunks, storeChunk(a.source, chunk))
		}
	}
	for key, p := range moved {
		if clock := clocks[key]; clock != nil {
			p.Clock = clock.stored()
			moved[key] = p
		}
		// A partition is stored as soon as it is known, so that it holds the watermark after a restart too.
		was, known := key.source.partitions[key.number]
		advanced := was.Next != p.Next || was.Records != p.Records || was.Finished != p.Finished
		if !known || advanced || was.TopicID != p.TopicID || was.Gone {
			commit.Positions = append(commit.Positions, p.Position)
		}
	}
	return commit, moved
}

func withMembers(members incremental.Members, arrivals []arrival) incremental.Members {
	runs := map[string][]graphoid.MemberRun{}
	for _, a := range arrivals {
		if a.chunk.Members != nil {
			origin := graphoid.Origin{Rank: int32(a.source.index), Partition: a.chunk.Partition}
			runs[a.source.Into] = append(runs[a.source.Into], graphoid.MemberRun{Origin: origin, Records: a.chunk.Members})
		}
	}
	members = maps.Clone(members)
	for dimension := range runs {
		members[dimension] = members[dimension].With(runs[dimension]...)
	}
	return members
}

// logRejects names a source's first bad records.
func (e *Engine) logRejects(arrivals []arrival) {
	const maxLogged = 10
	for _, a := range arrivals {
		for _, reject := range a.chunk.Rejects {
			switch a.source.loggedRejects++; {
			case a.source.loggedRejects <= maxLogged:
				e.log.Warn("rejected a record", "place", reject.Place, "cause", reject.Cause)
			case a.source.loggedRejects == maxLogged+1:
				e.log.Warn("rejected more records; `graphcube rejects` lists them", "source", a.source.Name)
			}
		}
	}
}
