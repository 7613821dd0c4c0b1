package engine

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/store"
)

// source is the state of a file or topic, as of the last applied epoch.
type source struct {
	ingest.Source
	index      int
	members    bool
	partitions map[int32]partition
	// trouble passes by itself. Halted is final, until the next start.
	trouble, halted error
	// loggedRejects belongs to the loop.
	loggedRejects int
}

type partition struct {
	store.Position
	// end is the last stable offset as last seen, or -1.
	end     int64
	idle    bool
	missing []string
	// heard is set once this run has had a record from the partition.
	heard bool
}

func (s *source) finished() bool { return s.partitions[0].Finished }

// declareSources describes the sources to the store. It fails on a file that could not be read as a whole.
func declareSources(cube *config.Cube) ([]store.Source, error) {
	var declared []store.Source
	for _, s := range cube.Sources {
		d := store.Source{Into: s.Into, Name: s.Name, Fields: s.Fields, Columns: s.Columns, TimeFormat: s.TimeFormat}
		if s.File != "" {
			var err error
			d.Content, err = digestFile(s.File)
			if d.Gone = errors.Is(err, fs.ErrNotExist); !d.Gone {
				// The check words its errors better than the digest does, so it goes first.
				if checked := ingest.CheckFile(s, cube.Schema); checked != nil {
					return nil, checked
				}
				if err != nil {
					return nil, err
				}
			}
		}
		declared = append(declared, d)
	}
	return declared, nil
}

func digestFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	digest := sha256.New()
	_, err = io.Copy(digest, file)
	return hex.EncodeToString(digest.Sum(nil)), errors.Join(err, file.Close())
}

func (e *Engine) loadSources() error {
	for i, declared := range e.cube.Sources {
		s := &source{Source: declared, index: i, members: e.cube.Schema.Dimension(declared.Into) != nil, partitions: map[int32]partition{}}
		positions, err := e.store.Positions(i)
		if err != nil {
			return err
		}
		for _, p := range positions {
			s.partitions[p.Partition] = partition{Position: p, end: -1, idle: p.Finished}
		}
		e.sources = append(e.sources, s)
	}
	return nil
}

// readSources reads members to their end first. Views would come out the same in any order, but this spares restating them.
func (e *Engine) readSources() {
	var readers sync.WaitGroup
	defer readers.Wait()
	startAll := func(members bool) (started []*source) {
		for _, s := range e.sources {
			if s.members == members {
				started = append(started, s)
				readers.Go(func() { e.read(s) })
			}
		}
		return started
	}
	for _, s := range startAll(true) {
		// A source that has halted says so itself.
		_ = e.awaitEnds(e.running, []*source{s}, forever)
	}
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

func (e *Engine) read(s *source) {
	e.mu.Lock()
	from, finished := map[int32]int64{}, s.finished()
	for number, p := range s.partitions {
		from[number] = p.Next
	}
	e.mu.Unlock()
	emit := func(chunk *ingest.Chunk) error {
		select {
		case e.arrivals <- arrival{s, chunk}:
			return nil
		case <-e.running.Done():
			return e.running.Err()
		}
	}
	var err error
	switch {
	case s.Topic != "":
		err = e.kafka.Follow(e.running, s.Source, e.cube.Schema, e.store.Dictionary(), from, emit, func(trouble error) {
			e.mu.Lock()
			s.trouble = trouble
			e.mu.Unlock()
			e.nudge()
		})
	case !finished:
		err = ingest.ReadFile(e.running, s.Source, e.cube.Schema, e.store.Dictionary(), from[0], emit)
	}
	if err != nil && e.running.Err() == nil {
		e.log.Error("a source has halted", "source", s.Name, "cause", err)
		e.mu.Lock()
		defer e.mu.Unlock()
		s.halted = err
		e.announce()
	}
}

const forever = time.Duration(1<<63 - 1)

// endsOf asks Kafka where a topic ends now, and keeps trying for as long as patience lasts. A topic that does not exist holds nothing.
func (e *Engine) endsOf(ctx context.Context, topic string, patience time.Duration) (map[int32]int64, error) {
	const pause = 250 * time.Millisecond
	for start := time.Now(); ; {
		ends, err := e.kafka.Ends(ctx, topic)
		switch {
		case err == nil || errors.Is(err, ingest.ErrNoTopic):
			return ends, nil
		case time.Since(start) >= patience:
			return nil, fmt.Errorf("cannot tell where the topic %s ends: %w", topic, err)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// awaitEnds returns once all that the sources hold now is stored and applied.
func (e *Engine) awaitEnds(ctx context.Context, sources []*source, patience time.Duration) (err error) {
	ends := make([]map[int32]int64, len(sources))
	for i, s := range sources {
		if s.Topic != "" {
			if ends[i], err = e.endsOf(ctx, s.Topic, patience); err != nil {
				return err
			}
		}
	}
	return e.await(ctx, func() (bool, error) {
		reached := true
		for i, s := range sources {
			if s.halted != nil {
				return false, fmt.Errorf("the source %s has halted: %w", s.Name, s.halted)
			}
			reached = reached && (s.Topic != "" || s.finished())
			for number, end := range ends[i] {
				// Ahead of the end is no place to be: the reader is about to halt and say why.
				p, known := s.partitions[number]
				reached = reached && known && p.Next >= end && p.Next <= p.end
			}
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

// Rejects yields the bad records of each source, oldest first.
func (e *Engine) Rejects(yield func(source string, reject graphoid.Reject) error) error {
	for i, s := range e.cube.Sources {
		if err := e.store.Rejects(i, func(reject graphoid.Reject) error { return yield(s.Name, reject) }); err != nil {
			return err
		}
	}
	return nil
}
