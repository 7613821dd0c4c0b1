package sources

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/source"
)

// Read runs the readers until the engine stops. It reads members to their end, calls membersRead, and starts on
// the edges. Views would come out the same in any order, but this one spares restating them.
func (set *Set) Read(membersRead func()) {
	var readers, waiting sync.WaitGroup
	defer readers.Wait()
	set.change(func() { set.reading = true })
	for _, s := range set.All {
		if s.Members {
			readers.Go(func() { set.read(s) })
			waiting.Go(func() { set.awaitMembers(s) })
		}
	}
	waiting.Wait()
	if set.env.Running.Err() != nil {
		return
	}
	membersRead()
	for _, s := range set.All {
		if !s.Members {
			readers.Go(func() { set.read(s) })
		}
	}
}

// awaitMembers returns once a source is read to its end, has halted, or has been failing for a moment.
// So a fault in it does not hold up the edges.
func (set *Set) awaitMembers(s *Source) {
	ctx, giveUp := context.WithCancel(set.env.Running)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer giveUp()
	watching.Go(func() {
		defer giveUp()
		set.awaitFault(ctx, s)
	})
	_ = set.AwaitEnds(ctx, forever, s) // The source's status tells what is wrong.
}

// awaitFault returns once a source has halted or failed for a second, the disk is full, or ctx ends.
func (set *Set) awaitFault(ctx context.Context, s *Source) {
	for {
		err := set.await(ctx, func() (bool, error) { return s.retrying != nil, s.halted })
		if err != nil || shared.Sleep(ctx, time.Second) != nil {
			return
		}
		if set.holds(func() bool { return s.retrying != nil }) {
			return
		}
	}
}

// read reads a source until the engine stops or the source ends, and again each time that it is resumed.
func (set *Set) read(s *Source) {
	for {
		fault := set.readOn(s)
		if fault == nil {
			return
		}
		// The positions must have stopped moving before anyone resumes from them.
		if set.drain(set.env.Running, s) != nil {
			return
		}
		set.halt(s, withRemedy(s.Name, fault))
		if set.until(set.env.Running, func() bool { return s.halted == nil }) != nil {
			return
		}
	}
}

func (set *Set) halt(s *Source, cause error) {
	set.env.Log.Error("a source has halted", "source", s.Name, "cause", cause)
	set.change(func() {
		s.halted = cause
		s.retrying, s.groupFault = nil, nil
		s.update(func(_ int32, p *Partition) {
			// What it has yet to deliver may belong to any window.
			p.Idle = p.Gone
			p.verifyAt = nil
		})
	})
}

// readOn reads from the stored positions until the source ends, the engine stops, or the source must halt.
func (set *Set) readOn(s *Source) error {
	reading, finished := set.beginReading(s)
	if finished {
		return nil
	}
	ctx, halt := context.WithCancelCause(set.env.Running)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer halt(nil)
	if s.deletable {
		watching.Go(func() { set.watchTombstones(ctx, s, halt) })
		watching.Go(func() { set.keepFresh(ctx, s) })
	}
	reading.Emit = func(chunk *ingest.Chunk) error {
		s.gate.RLock()
		defer s.gate.RUnlock()
		if ctx.Err() != nil {
			return ctx.Err()
		}
		return set.deliver(set.env.Running, s, chunk)
	}
	reading.Retrying = func(fault error) {
		set.change(func() { s.retrying = fault })
		set.Wake()
	}
	err := s.reader.Read(ctx, reading)
	return cmp.Or(context.Cause(ctx), err)
}

// beginReading notes the time, and returns where the source goes on.
func (set *Set) beginReading(s *Source) (_ source.Reading, finished bool) {
	set.mu.Lock()
	defer set.mu.Unlock()
	s.began = time.Now()
	return source.Reading{Dictionary: set.env.Store.Dictionary(), From: startsOf(s.partitions)}, s.finished()
}

func startsOf(partitions map[int32]Partition) map[int32]ingest.Position {
	starts := map[int32]ingest.Position{}
	for number, p := range partitions {
		if !p.Gone {
			starts[number] = ingest.Position{Next: p.Next, TopicID: p.TopicID, LeaderEpoch: p.LeaderEpoch}
		}
	}
	return starts
}

// ReadReplaced reads the sources of members whose content has changed since it was stored. It comes before the loop
// starts, so commit must store each plan, and pass it to [Set.Applied].
func (set *Set) ReadReplaced(ctx context.Context, commit func(*Plan) error) error {
	for _, s := range set.All {
		reading, finished := set.beginReading(s)
		if finished || !set.env.Store.Replaces(s.Index) {
			continue
		}
		reading.Emit = func(chunk *ingest.Chunk) error {
			return commit(set.planReading([]Arrival{{Source: s, Chunk: chunk}}))
		}
		if err := s.reader.Read(ctx, reading); err != nil {
			return err
		}
	}
	return nil
}

// Load has a paused engine read its finite sources to their end, and the others within spans, given by their index.
// It returns once all that is stored and applied.
func (set *Set) Load(
	ctx context.Context, spans map[int]map[int32]ingest.Span, progress func(source string, done float64),
) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	// A full disk or a stop ends the load, which would else wait at the loop's queue.
	go func() { cancel(set.env.Await(ctx, func() (bool, error) { return false, nil })) }()
	// Members go first, which spares restating the views.
	for _, members := range []bool{true, false} {
		for _, s := range set.All {
			if s.Members != members {
				continue
			}
			err := set.load(ctx, s, spans[s.Index], func(done float64) { progress(s.Name, done) })
			if err != nil {
				return cmp.Or(context.Cause(ctx), err)
			}
		}
	}
	return nil
}

func (set *Set) load(ctx context.Context, s *Source, spans map[int32]ingest.Span, progress func(float64)) error {
	reading, finished := set.beginReading(s)
	if finished {
		return nil
	}
	reading.Emit = func(chunk *ingest.Chunk) error { return set.deliver(ctx, s, chunk) }
	if err := s.reader.Load(ctx, reading, spans, progress); err != nil {
		return err
	}
	return set.await(ctx, func() (bool, error) {
		reached := !s.unfinished()
		for number, span := range spans {
			p, known := s.partitions[number]
			reached = reached && known && p.Next >= span.Until
		}
		return reached, nil
	})
}
