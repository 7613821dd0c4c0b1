package mirror

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"sync"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/serving/follow"
	"github.com/graphcube/graphcube/internal/sink"
)

// attempt is the mirror's sink. It lasts until anything puts the topic's content in doubt.
type attempt struct {
	*Mirror
	kafka   *ingest.Client
	writer  *writer
	encoder encoder
	// comparison gathers a snapshot. It is nil while changes are followed.
	comparison *comparison
}

// attempt follows the view, and returns why it had to stop.
func (m *Mirror) attempt(ctx context.Context, kafka *ingest.Client) error {
	a, err := newAttempt(ctx, m, kafka)
	if err != nil {
		return err
	}
	defer a.close()
	var checking sync.WaitGroup
	defer checking.Wait()
	ctx, stop := context.WithCancelCause(ctx)
	checking.Go(func() { stop(a.keepChecking(ctx)) })
	stop(follow.Into(ctx, a, m.settings.Watch(ctx)))
	return context.Cause(ctx)
}

func newAttempt(ctx context.Context, m *Mirror, kafka *ingest.Client) (*attempt, error) {
	m.update(func(status *Status) { status.State = StateSyncing })
	if err := kafka.CreateCompactedTopic(ctx, m.settings.Topic); err != nil {
		return nil, err
	}
	w, err := newWriter(ctx, kafka, m)
	if err != nil {
		return nil, err
	}
	return &attempt{Mirror: m, kafka: kafka, writer: w}, nil
}

func (a *attempt) close() {
	a.comparison.discard()
	a.writer.close()
}

// Snapshot starts to gather rows, to compare the topic with.
func (a *attempt) Snapshot(_ context.Context, shape sink.Shape) error {
	a.comparison.discard()
	a.comparison = newComparison(a.settings.Scratch, a.compareBytes)
	a.encoder = newEncoder(shape)
	a.update(func(status *Status) { status.State = StateSyncing })
	return nil
}

// Changes gathers the rows of a snapshot, and writes those that come after it.
func (a *attempt) Changes(ctx context.Context, rows iter.Seq[graphoid.Row]) error {
	for row := range rows {
		key, value := a.encoder.encode(row)
		if key == nil {
			continue
		}
		var err error
		if a.comparison != nil {
			err = a.comparison.want(a.writer.placeOf(key), value)
		} else {
			err = a.writer.add(ctx, a.writer.placeOf(key), value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Progress makes the topic equal the view as of the mark.
func (a *attempt) Progress(ctx context.Context, mark sink.Mark) error {
	syncs := a.comparison != nil
	if syncs {
		if err := a.sync(ctx); err != nil {
			return err
		}
	}
	if err := a.writer.flush(ctx); err != nil {
		return err
	}
	a.update(func(status *Status) {
		status.State = StateLive
		status.Epoch = mark.Epoch
		status.Warnings = slices.Concat(mark.Warnings, a.encoder.warnings())
		if syncs {
			status.Syncs++
		}
	})
	if syncs {
		a.report(nil)
	}
	return nil
}

// sync reads the topic only once the snapshot is through, since a snapshot that is left waiting expires.
func (a *attempt) sync(ctx context.Context) error {
	isOwn := func(h ingest.Header) bool { return h.Name == viewHeader }
	var anyRecord, anyOwn bool
	err := a.kafka.Scan(ctx, a.settings.Topic, a.writer.settle(), func(message ingest.Message) error {
		anyRecord = true
		anyOwn = anyOwn || slices.ContainsFunc(message.Headers, isOwn)
		if message.Key == nil {
			return nil
		}
		return a.comparison.hold(place{*message.Partition, string(message.Key)}, message.Value)
	})
	if err != nil {
		return err
	}
	if anyRecord && !anyOwn {
		return fmt.Errorf("the topic %s holds records that no view has written, and is left as it is; "+
			"give the view a topic of its own", a.settings.Topic)
	}
	err = a.comparison.differences(func(at place, value []byte) error { return a.writer.add(ctx, at, value) })
	a.comparison.discard()
	a.comparison = nil
	return err
}

// keepChecking ends with ctx, or once the topic has changed other than by the writer.
// A broker that is away only shows in the status, since nothing is in doubt until a write fails.
func (a *attempt) keepChecking(ctx context.Context) error {
	ticks := time.Tick(a.pace)
	away := false
	for {
		select {
		case <-ticks:
		case <-ctx.Done():
			return nil
		}
		changed, err := a.writer.check(ctx)
		switch {
		case ctx.Err() != nil:
			return nil
		case changed:
			return err
		case err != nil || away:
			a.report(err)
			away = err != nil
		}
	}
}
