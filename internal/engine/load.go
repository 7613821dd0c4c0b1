package engine

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/store"
)

// CopyLog fills a draft with the log in a backup, to be opened under a cube file. The notices say what could not be carried over.
func CopyLog(ctx context.Context, draft *store.Draft, backup io.Reader, cube *config.Cube, log *slog.Logger, progress func(float64)) ([]string, error) {
	declared, err := declareSources(cube, log)
	if err != nil {
		return nil, err
	}
	return draft.CopyLog(ctx, backup, cube.Schema, declared, log, progress)
}

// Load has a paused engine read what is left of its files, and the given spans of the topics, by their source's index.
// It returns once all that is stored and applied. A later start goes on from the end of each span.
func (e *Engine) Load(ctx context.Context, spans map[int]map[int32]ingest.Span, progress func(source string, done float64)) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	// A full disk ends the load, which would else wait at the loop's queue.
	go func() { cancel(e.await(ctx, func() (bool, error) { return false, nil })) }()
	// Members go first, which spares restating the views.
	for _, members := range []bool{true, false} {
		for _, s := range e.sources {
			if s.members != members {
				continue
			}
			if err := e.load(ctx, s, spans[s.index], func(done float64) { progress(s.Name, done) }); err != nil {
				return cmp.Or(context.Cause(ctx), err)
			}
		}
	}
	return nil
}

func (e *Engine) load(ctx context.Context, s *source, spans map[int32]ingest.Span, progress func(float64)) (err error) {
	const kafkaPatience = 30 * time.Second
	e.mu.Lock()
	file := s.partitions[0]
	s.began = time.Now()
	e.mu.Unlock()
	emit := func(chunk *ingest.Chunk) error {
		select {
		case e.arrivals <- arrival{source: s, chunk: chunk}:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-e.running.Done():
			return context.Cause(e.running)
		}
	}
	switch {
	case s.Topic != "":
		var mu sync.Mutex
		reached, read, total := map[int32]int64{}, int64(0), int64(0)
		for number, span := range spans {
			reached[number], total = span.From, total+span.Until-span.From
		}
		err = e.kafka.Read(ctx, s.Source, e.cube.Schema, e.store.Dictionary(), spans, kafkaPatience, func(chunk *ingest.Chunk) error {
			if _, wanted := spans[chunk.Partition]; !wanted {
				return nil
			}
			mu.Lock()
			read, reached[chunk.Partition] = read+chunk.Next-reached[chunk.Partition], chunk.Next
			progress(float64(read) / float64(max(total, 1)))
			mu.Unlock()
			// A partition with nothing more in its span says nothing of how far event time has got.
			chunk.Idle = false
			return emit(chunk)
		})
	case !file.Finished:
		progress(0)
		err = ingest.ReadFile(ctx, s.Source, e.cube.Schema, e.store.Dictionary(), file.Next, emit)
	}
	if err != nil {
		return err
	}
	return e.await(ctx, func() (bool, error) {
		reached := s.Topic != "" || s.finished()
		for number, span := range spans {
			p, known := s.partitions[number]
			reached = reached && known && p.Next >= span.Until
		}
		return reached, nil
	})
}
