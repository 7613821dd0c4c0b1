package engine

import (
	"cmp"
	"context"
	"io"
	"log/slog"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/source"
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

func (e *Engine) load(ctx context.Context, s *sourceState, spans map[int32]ingest.Span, progress func(float64)) (err error) {
	from, finished := e.beginReading(s)
	if finished {
		return nil
	}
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
	err = s.reader.Load(ctx, source.Reading{Dictionary: e.store.Dictionary(), From: from, Emit: emit}, spans, progress)
	if err != nil {
		return err
	}
	return e.await(ctx, func() (bool, error) {
		reached := !s.unfinished()
		for number, span := range spans {
			p, known := s.partitions[number]
			reached = reached && known && p.Next >= span.Until
		}
		return reached, nil
	})
}
