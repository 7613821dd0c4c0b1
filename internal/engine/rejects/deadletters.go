package rejects

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

// DeadLetterStatus describes the dead-letter topic. Each source counts its own unsent records.
type DeadLetterStatus struct {
	Topic string `json:"topic"`
	// Error says why the last attempt to send failed.
	Error string `json:"error,omitempty"`
}

// DeadLetterStatus is nil if the cube has no such topic.
func (m *Manager) DeadLetterStatus() *DeadLetterStatus {
	if m.env.Cube.DeadLetters == "" {
		return nil
	}
	status := &DeadLetterStatus{Topic: m.env.Cube.DeadLetters}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.sendFault != nil {
		status.Error = m.sendFault.Error()
	}
	return status
}

// letterSender copies stored rejects to the dead-letter topic.
// It marks them as sent only afterwards, so a crash repeats and never skips.
type letterSender struct {
	*Manager
	producer *ingest.Producer
	// mostAtOnce drops to 1 for a source whose last send failed, and doubles from there.
	// So a record that the topic refuses is soon tried alone, and its neighbours are not repeated.
	mostAtOnce map[*sources.Source]int
}

// StartDeadLetters sends beside the loop. Stopping it makes a last, short attempt.
func (m *Manager) StartDeadLetters() (stop func()) {
	const lastAttempt = 3 * time.Second
	if m.env.Cube.DeadLetters == "" || m.env.Paused {
		return func() {}
	}
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan struct{})
	sender := &letterSender{Manager: m, mostAtOnce: map[*sources.Source]int{}}
	var sending sync.WaitGroup
	sending.Go(func() { sender.run(ctx, ended) })
	return func() {
		defer cancel()
		defer time.AfterFunc(lastAttempt, cancel).Stop()
		close(ended)
		sending.Wait()
	}
}

func (l *letterSender) run(ctx context.Context, ended <-chan struct{}) {
	const usualPause, pauseAfterFault = 100 * time.Millisecond, 2 * time.Second
	defer l.disconnect()
	for {
		err := l.sendAll(ctx)
		l.report(err)
		pause := usualPause
		if err != nil {
			l.disconnect()
			pause = pauseAfterFault
		}
		select {
		case <-time.After(pause):
		case <-ended:
			if err == nil {
				l.report(l.sendAll(ctx))
			}
			return
		}
	}
}

func (l *letterSender) disconnect() {
	if l.producer != nil {
		// What it had not sent is still marked unsent.
		_ = l.producer.Close()
		l.producer = nil
	}
}

func (l *letterSender) report(err error) {
	l.mu.Lock()
	was := l.sendFault
	l.sendFault = err
	l.mu.Unlock()
	switch {
	case err != nil && was == nil:
		l.env.Log.Warn("cannot send to the dead-letter topic; the records wait in the store",
			"topic", l.env.Cube.DeadLetters, "cause", err)
	case err == nil && was != nil:
		l.env.Log.Info("no record waits for the dead-letter topic any more", "topic", l.env.Cube.DeadLetters)
	}
}

// sendAll sends a batch of each source, round robin, until each has failed, or has nothing unsent.
func (l *letterSender) sendAll(ctx context.Context) (first error) {
	for waiting := slices.Clone(l.sources.All); len(waiting) > 0; {
		waiting = slices.DeleteFunc(waiting, func(s *sources.Source) bool {
			sent, err := l.sendNext(ctx, s)
			first = cmp.Or(first, err)
			return !sent
		})
	}
	return first
}

func (l *letterSender) sendNext(ctx context.Context, s *sources.Source) (sent bool, err error) {
	tally := l.env.Store.RejectTally(s.Index)
	if tally.Unsent == 0 || s.Replica {
		delete(l.mostAtOnce, s)
		return false, nil
	}
	batch, err := l.nextBatch(s, tally.SentThrough+1, 1<<63, nil)
	if err != nil || len(batch) == 0 {
		return false, err
	}
	most := l.mostAtOnce[s]
	if most > 0 && most < len(batch) {
		batch = batch[:most]
		l.mostAtOnce[s] = 2 * most
	} else {
		delete(l.mostAtOnce, s)
	}
	if err := l.send(ctx, s, batch); err != nil {
		l.mostAtOnce[s] = 1
		if len(batch) == 1 {
			err = fmt.Errorf("%w; if the topic refuses this record alone, "+
				"`graphcube rejects drop %d` lets those after it go", err, batch[0].ID)
		}
		return false, err
	}
	if len(l.mostAtOnce) == 0 {
		l.report(nil)
	}
	return true, nil
}

func (l *letterSender) send(ctx context.Context, s *sources.Source, batch []store.Reject) (err error) {
	if l.producer == nil {
		if err := l.sources.Kafka.CreateTopic(ctx, l.env.Cube.DeadLetters, 0); err != nil {
			return err
		}
		l.producer, err = l.sources.Kafka.NewProducer(ctx, l.env.Cube.DeadLetters, "")
		if err != nil {
			return err
		}
	}
	letters := make([]ingest.Message, len(batch))
	for i, r := range batch {
		letters[i] = letterOf(rejectOf(s, r))
	}
	if err := l.producer.Send(ctx, letters...); err != nil {
		return err
	}
	if err := l.env.Store.MarkSent(s.Index, batch); err != nil {
		return err
	}
	l.sources.Wake()
	return nil
}

// letterOf cuts what would not fit in a message, since one such record would hold up all after it.
func letterOf(r Reject) ingest.Message {
	const maxKeyBytes, maxValueBytes, maxHeaderBytes = 32 << 10, 900 << 10, 4 << 10
	letter := ingest.Message{Key: r.Key[:min(len(r.Key), maxKeyBytes)]}
	if !r.Tombstone {
		letter.Value = append([]byte{}, r.Record[:min(len(r.Record), maxValueBytes)]...)
	}
	letter.Headers = slices.Clone(r.KafkaHeaders)
	add := func(name, text string) {
		text = strings.ToValidUTF8(text[:min(len(text), maxHeaderBytes)], "?")
		letter.Headers = append(letter.Headers, ingest.Header{Name: "graphcube-" + name, Value: []byte(text)})
	}
	add("id", strconv.FormatUint(r.ID, 10))
	add("source", r.Source)
	add("into", r.Into)
	add("place", r.Place)
	add("cause", r.Cause)
	if r.FromKafka {
		add("partition", fmt.Sprint(r.Partition))
		add("offset", fmt.Sprint(r.Offset))
		add("timestamp", fmt.Sprint(r.StampMillis))
	}
	if r.Partial || len(r.Key) > maxKeyBytes || len(r.Record) > maxValueBytes {
		add("partial", "true")
	}
	return letter
}
