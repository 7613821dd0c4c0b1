package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
)

// sourceState is the state of a source, as of the last applied epoch.
type sourceState struct {
	ingest.Source
	reader source.Source
	// broker is the reader, if that has one.
	broker     source.Brokered
	index      int
	members    bool
	partitions map[int32]partition
	// trouble passes by itself. Halted lasts until the source is resumed, or the next start.
	trouble, halted error
	// groupTrouble is why the last commit to the consumer group failed.
	groupTrouble error
	// askedEnds is set while a halt, a full disk or a quota keeps fetches from telling the partitions' ends.
	askedEnds map[int32]int64
	// sent and applied count the reader's chunks.
	sent    atomic.Int64
	applied int64
	// resuming is held by the one who resumes the source. The loop stores restarts, and then sets it to nil.
	resuming sync.Mutex
	restarts []store.Position
	tally    store.RejectTally
	// loggedRejects belongs to the loop.
	loggedRejects int
	tombstoneWatch
}

type partition struct {
	store.Position
	// end is the last stable offset as last seen, or -1.
	end     int64
	idle    bool
	missing []string
	// heard is set once this run has had a record from the partition.
	heard bool
	// settleAt is the end of a partition in doubt, as it was when that arose.
	settleAt *int64
}

func (s *sourceState) finished() bool { return s.partitions[0].Finished }

// unfinished reports whether the source has an end, and has yet to be read to it.
func (s *sourceState) unfinished() bool { return s.reader.Finite() && !s.finished() }

// declareSources describes the sources to the store. It fails on one that could not be read as a whole.
func declareSources(cube *config.Cube, log *slog.Logger) ([]store.Source, error) {
	var declared []store.Source
	for _, entry := range cube.Sources {
		reader := source.Open(entry, source.Env{Schema: cube.Schema})
		d := source.Describe(entry)
		content, err := reader.Digest()
		var warnings []string
		switch {
		case errors.Is(err, fs.ErrNotExist):
			d.Gone = true
			err = nil
		case err == nil:
			d.Content = content
			warnings, err = reader.Check()
		}
		for _, warning := range warnings {
			log.Warn(warning)
		}
		if err != nil {
			return nil, err
		}
		declared = append(declared, d)
	}
	return declared, nil
}

func (e *Engine) loadSources() error {
	for i, declared := range e.cube.Sources {
		s := &sourceState{Source: declared, index: i, members: e.cube.Schema.Dimension(declared.Into) != nil, partitions: map[int32]partition{}}
		env := source.Env{Schema: e.cube.Schema, Kafka: e.edgeKafka}
		if s.members {
			env.Kafka = e.kafka
		}
		s.reader = source.Open(declared, env)
		s.broker, _ = s.reader.(source.Brokered)
		s.deletable = s.broker != nil && (s.members || e.cube.Schema.Edge(s.Into).Key != "")
		positions, err := e.store.Positions(i)
		if err != nil {
			return err
		}
		for _, p := range positions {
			s.partitions[p.Partition] = partition{Position: p, end: -1, idle: p.Finished || p.Gone}
		}
		s.tally = e.store.RejectTally(i)
		e.sources = append(e.sources, s)
	}
	return nil
}

// readSources reads members to their end first. Views would come out the same in any order, but this spares restating them.
func (e *Engine) readSources() {
	var readers sync.WaitGroup
	defer readers.Wait()
	startAll := func(members bool) (started []*sourceState) {
		for _, s := range e.sources {
			if s.members == members {
				started = append(started, s)
				readers.Go(func() { e.read(s) })
			}
		}
		return started
	}
	for _, s := range e.sources {
		e.retryIfNothingPassed(s)
	}
	e.mu.Lock()
	e.starting = false
	e.announce()
	e.mu.Unlock()
	var waiting sync.WaitGroup
	for _, s := range startAll(true) {
		waiting.Go(func() { e.awaitMembers(s) })
	}
	waiting.Wait()
	if e.running.Err() != nil {
		return
	}
	_, members := e.live.Head()
	for _, dimension := range e.cube.Schema.Dimensions {
		for _, warning := range nestingWarnings(dimension, members[dimension.Name], e.store.Dictionary()) {
			e.log.Warn(warning)
		}
	}
	startAll(false)
}

// awaitMembers returns once a source is read to its end, has halted, or has been in trouble for a moment.
// The edges need not share its fate.
func (e *Engine) awaitMembers(s *sourceState) {
	const patience = time.Second
	ctx, giveUp := context.WithCancel(e.running)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer giveUp()
	watching.Go(func() {
		defer giveUp()
		for troubled := false; !troubled && e.await(ctx, func() (bool, error) { return s.trouble != nil, s.halted }) == nil; {
			select {
			case <-time.After(patience):
			case <-ctx.Done():
			}
			e.mu.Lock()
			troubled = s.trouble != nil
			e.mu.Unlock()
		}
	})
	_ = e.awaitEnds(ctx, []*sourceState{s}, forever) // The source's status tells what is wrong.
}

// read reads a source until the engine stops or a file ends, and again each time that it is resumed.
func (e *Engine) read(s *sourceState) {
	for {
		err := e.readOn(s)
		// The positions must be at rest before anyone resumes from them.
		if err == nil || e.await(e.running, func() (bool, error) { return s.applied == s.sent.Load(), nil }) != nil || e.running.Err() != nil {
			return
		}
		err = withWayOn(s.Name, err)
		e.log.Error("a source has halted", "source", s.Name, "cause", err)
		e.mu.Lock()
		s.halted, s.trouble, s.groupTrouble = err, nil, nil
		for number, p := range s.partitions {
			// What it has yet to deliver may belong to any window.
			p.idle, p.settleAt = p.Gone, nil
			s.partitions[number] = p
		}
		e.announce()
		e.mu.Unlock()
		if e.await(e.running, func() (bool, error) { return s.halted == nil, nil }) != nil {
			return
		}
	}
}

// positions needs mu.
func (s *sourceState) positions() map[int32]ingest.Position {
	positions := map[int32]ingest.Position{}
	for number, p := range s.partitions {
		if !p.Gone {
			positions[number] = ingest.Position{Next: p.Next, TopicID: p.TopicID, LeaderEpoch: p.LeaderEpoch}
		}
	}
	return positions
}

// beginReading notes the time, and returns where the source goes on.
func (e *Engine) beginReading(s *sourceState) (from map[int32]ingest.Position, finished bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	s.began = time.Now()
	return s.positions(), s.finished()
}

// deliver hands a chunk to the loop.
func (e *Engine) deliver(s *sourceState, chunk *ingest.Chunk) error {
	select {
	case e.arrivals <- arrival{source: s, chunk: chunk}:
		s.sent.Add(1)
		return nil
	case <-e.running.Done():
		return e.running.Err()
	}
}

// readOn reads from the stored positions until the source ends, the engine stops, or the source must halt.
func (e *Engine) readOn(s *sourceState) error {
	from, finished := e.beginReading(s)
	if finished {
		return nil
	}
	ctx, halt := context.WithCancelCause(e.running)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer halt(nil)
	if s.deletable {
		watching.Go(func() { e.watchTombstones(ctx, s, halt) })
		watching.Go(func() { e.keepFresh(ctx, s) })
	}
	emit := func(chunk *ingest.Chunk) error {
		s.gate.RLock()
		defer s.gate.RUnlock()
		if ctx.Err() != nil {
			return ctx.Err()
		}
		return e.deliver(s, chunk)
	}
	noteTrouble := func(trouble error) {
		e.mu.Lock()
		s.trouble = trouble
		e.announce()
		e.mu.Unlock()
		e.nudge()
	}
	err := s.reader.Read(ctx, source.Reading{Dictionary: e.store.Dictionary(), From: from, Emit: emit, Trouble: noteTrouble})
	return cmp.Or(context.Cause(ctx), err)
}

const forever = time.Duration(1<<63 - 1)

// endsOf asks where a source ends now, and keeps trying for as long as patience lasts. A topic that does not exist holds nothing.
func (e *Engine) endsOf(ctx context.Context, s *sourceState, patience time.Duration) (map[int32]int64, error) {
	const pause = 250 * time.Millisecond
	for start := time.Now(); ; {
		ends, err := s.reader.Ends(ctx)
		switch {
		case err == nil || errors.Is(err, ingest.ErrNoTopic):
			return ends, nil
		case time.Since(start) >= patience:
			return nil, fmt.Errorf("cannot tell where the %s %s ends: %w", s.reader.Kind(), s.Name, err)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// awaitEnds returns once all that the sources hold now is stored and applied.
func (e *Engine) awaitEnds(ctx context.Context, sources []*sourceState, patience time.Duration) (err error) {
	ends := make([]map[int32]int64, len(sources))
	for i, s := range sources {
		if ends[i], err = e.endsOf(ctx, s, patience); err != nil {
			return err
		}
	}
	return e.await(ctx, func() (bool, error) {
		reached := !e.starting
		for i, s := range sources {
			if s.halted != nil {
				return false, fmt.Errorf("the source %s has halted: %w", s.Name, s.halted)
			}
			reached = reached && !s.unfinished() && s.hasRead(ends[i])
		}
		return reached, nil
	})
}

// CatchUp returns once all that the sources hold now is stored and in the views, those still backfilling included.
// It gives up if Kafka stays out of reach for longer than patience.
func (e *Engine) CatchUp(ctx context.Context, patience time.Duration) error {
	if !e.options.Paused {
		if err := e.awaitEnds(ctx, e.sources, patience); err != nil {
			return err
		}
	}
	return e.await(ctx, func() (bool, error) {
		return !slices.ContainsFunc(e.views, func(v *view) bool { return v.state == stateBackfilling }), nil
	})
}
