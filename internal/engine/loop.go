package engine

import (
	"maps"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

// loop turns the chunks that the readers deliver into epochs, until the engine stops.
func (e *Engine) loop() error {
	defer e.sources.StartGroupCommits()()
	defer e.rejects.StartDeadLetters()()
	var began time.Time
	for {
		arrivals := e.sources.Gather(began)
		if e.env.AwaitDisk() != nil {
			return nil
		}
		began = time.Now()
		if err := e.ingest(arrivals); err != nil {
			return err
		}
		if err := e.rejects.Amend(e.amend); err != nil {
			return err
		}
		if err := e.erasures.Step(e.remove); err != nil {
			return err
		}
	}
}

// ingest runs an epoch of new records, less those that are erased or come too late for retention.
func (e *Engine) ingest(arrivals []sources.Arrival) error {
	for _, a := range arrivals {
		a.Chunk.DropErased()
	}
	head, err := e.retention.Admit(e.sources.Snapshot(), arrivals)
	if err != nil {
		return err
	}
	return e.run(e.plan(e.sources.Plan(arrivals), head))
}

// amend runs an epoch that retries or drops rejects.
func (e *Engine) amend(read *sources.Plan, amendment *store.Amendment) error {
	next := e.plan(read, e.store.Head())
	next.commit.Amendment = amendment
	return e.run(next)
}

// run stores an epoch, and then applies it. Only after both does anyone see that its records were read.
func (e *Engine) run(next *epoch) error {
	release := e.env.LeaseSymbols()
	defer release()
	// An epoch with nothing to store is still announced, since a partition may have become idle.
	if !next.changes(e.store.Head()) {
		e.announce(next)
		return nil
	}
	if err := e.commit(next); err != nil {
		return err
	}
	// Status gives these figures while it cannot have newer ones.
	e.views.Measure()
	e.applying.Lock()
	defer e.applying.Unlock()
	if err := e.apply(next); err != nil {
		return err
	}
	e.announce(next)
	return nil
}

// epoch is one on its way through the steps.
type epoch struct {
	read   *sources.Plan
	times  registry.Times
	commit store.Commit
	// delta is what the commit has done to the edges.
	delta incremental.Epoch
	applied
}

// applied is the engine's own state after an epoch. It never changes once it is shared.
type applied struct {
	epoch   uint64
	members incremental.Members
	// memberRecords counts, by dimension, those that the start replayed and those that have come since.
	memberRecords map[string]int64
	// These add up since the start.
	commitTime, applyTime time.Duration
}

// plan puts together what each part stores with an epoch. The head has the horizons.
func (e *Engine) plan(read *sources.Plan, head store.Head) *epoch {
	next := &epoch{read: read, times: e.views.Times(read.After), applied: *e.applied.Load()}
	next.commit = e.commitAt(head)
	next.commit.Chunks, next.commit.Positions = read.Chunks, read.Positions
	next.commit.Closed, next.commit.Cutoffs = next.times.Closed.Stored, next.times.Cutoffs.Stored
	next.commit.Horizons = e.retention.CoverLateEdges(head.Horizons, read.Arrivals)
	return next
}

// commitAt returns a commit that adds nothing to a head.
func (e *Engine) commitAt(head store.Head) store.Commit {
	return store.Commit{
		Closed: head.Closed, Cutoffs: head.Cutoffs, Horizons: head.Horizons, KeyedRetention: head.KeyedRetention,
		RejectCap: store.RejectCap{Bytes: e.cube.Limits.RejectBytes, Sending: e.cube.DeadLetters != ""},
	}
}

// changes reports whether the epoch has anything to store.
func (next *epoch) changes(head store.Head) bool {
	c := next.commit
	return c.Positions != nil || c.Amendment != nil || c.Removal != nil ||
		!maps.Equal(c.Closed, head.Closed) || !maps.Equal(c.Cutoffs, head.Cutoffs) || !maps.Equal(c.Horizons, head.Horizons)
}

// commit stores the records, their positions and the marks in one transaction.
func (e *Engine) commit(next *epoch) (err error) {
	began := time.Now()
	next.delta, err = e.store.Commit(next.commit)
	next.commitTime += time.Since(began)
	return err
}

// apply takes the epoch into every live view, and signals their publishers.
func (e *Engine) apply(next *epoch) error {
	began := time.Now()
	next.epoch = next.delta.Number
	next.addMembers(next.read.Arrivals)
	next.delta.Members = next.members
	next.delta.Closed, next.delta.Cutoffs = next.times.Closed.ByCells, next.times.Cutoffs.ByCells
	next.delta.Frozen = next.commit.Horizons
	err := e.live.Advance(next.delta)
	next.applyTime += time.Since(began)
	return err
}

// announce makes the epoch known.
func (e *Engine) announce(next *epoch) {
	e.applied.Store(new(next.applied))
	e.tellParts(next.read)
	if e.cube.Retention > 0 && next.read.Arrivals != nil {
		// The horizons follow the clocks one epoch later, and no record may come to start that one.
		e.sources.Wake()
	}
}

// tellParts tells the sources last, so that whoever sees their positions also finds the rest of the epoch.
func (e *Engine) tellParts(read *sources.Plan) {
	head := e.store.Head()
	e.views.Applied(head)
	e.retention.Applied(head)
	e.rejects.Applied(head)
	e.sources.Applied(read, head.Epoch)
}

func (state *applied) addMembers(arrivals []sources.Arrival) {
	state.members, state.memberRecords = maps.Clone(state.members), maps.Clone(state.memberRecords)
	runs := map[string][]graphoid.MemberRun{}
	for _, a := range arrivals {
		if a.Chunk.Members != nil {
			origin := graphoid.Origin{Rank: int32(a.Source.Index), Partition: a.Chunk.Partition}
			run := graphoid.MemberRun{Origin: origin, Records: a.Chunk.Members}
			runs[a.Source.Into] = append(runs[a.Source.Into], run)
			state.memberRecords[a.Source.Into] += int64(len(run.Records))
		}
	}
	for dimension := range runs {
		state.members[dimension] = state.members[dimension].With(runs[dimension]...)
	}
}
