package mirror

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/sinks"
)

// attempt follows the view until anything puts the topic's content in doubt.
type attempt struct {
	*Mirror
	kafka   *ingest.Client
	writer  *writer
	encoder encoder
	// comparison gathers a snapshot. It is nil while changes are followed.
	comparison *comparison
}

// attempt returns why it ended.
func (m *Mirror) attempt(ctx context.Context, kafka *ingest.Client) error {
	m.update(func(status *Status) { status.State = StateSyncing })
	if err := kafka.CreateCompactedTopic(ctx, m.settings.Topic); err != nil {
		return err
	}
	w, err := newWriter(ctx, kafka, m)
	if err != nil {
		return err
	}
	defer w.close()
	a := &attempt{Mirror: m, kafka: kafka, writer: w}
	a.awaitSnapshot()
	defer func() { a.comparison.discard() }()

	var checking sync.WaitGroup
	defer checking.Wait()
	ctx, stop := context.WithCancelCause(ctx)
	checking.Go(func() { stop(a.keepChecking(ctx)) })
	for event, err := range m.settings.Watch(ctx) {
		if err == nil {
			err = a.take(ctx, &event)
		}
		if err != nil {
			stop(err)
			break
		}
	}
	stop(nil)
	return context.Cause(ctx)
}

func (a *attempt) awaitSnapshot() {
	a.comparison.discard()
	a.comparison, a.encoder = newComparison(a.settings.Scratch, a.compareBytes), encoder{}
	a.update(func(status *Status) { status.State = StateSyncing })
}

func (a *attempt) take(ctx context.Context, event *sinks.Event) error {
	switch event.Op {
	case sinks.OpReset:
		a.awaitSnapshot()
	case sinks.OpUpsert, sinks.OpDelete:
		key, value := a.encoder.encode(event)
		if key != nil && a.comparison != nil {
			return a.comparison.want(a.writer.placeOf(key), value)
		} else if key != nil {
			return a.writer.add(ctx, a.writer.placeOf(key), value)
		}
	case sinks.OpProgress:
		return a.reach(ctx, event)
	case sinks.OpClosed:
	}
	return nil
}

// reach makes the topic equal the view as of a progress mark.
func (a *attempt) reach(ctx context.Context, mark *sinks.Event) error {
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
		status.State, status.Epoch, status.Warnings = StateLive, mark.Epoch, slices.Concat(mark.Warnings, a.encoder.warnings())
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
	var anyRecord, anyOwn bool
	err := a.kafka.Scan(ctx, a.settings.Topic, a.writer.settle(), func(message ingest.Message) error {
		anyRecord = true
		anyOwn = anyOwn || slices.ContainsFunc(message.Headers, func(h ingest.Header) bool { return h.Name == viewHeader })
		if message.Key == nil {
			return nil
		}
		return a.comparison.hold(place{*message.Partition, string(message.Key)}, message.Value)
	})
	if err != nil {
		return err
	}
	if anyRecord && !anyOwn {
		return fmt.Errorf("the topic %s holds records that no view has written, and is left as it is; give the view a topic of its own", a.settings.Topic)
	}
	err = a.comparison.differences(func(at place, value []byte) error { return a.writer.add(ctx, at, value) })
	a.comparison.discard()
	a.comparison = nil
	return err
}

// keepChecking ends with ctx, or once the topic has changed other than by the writer.
// A broker that is away only shows in the status, since nothing is in doubt until a write fails.
func (a *attempt) keepChecking(ctx context.Context) error {
	for ticks, away := time.Tick(a.pace), false; ; {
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
