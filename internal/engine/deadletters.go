package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/store"
)

// DeadLetterStatus describes the dead-letter topic. Each source counts its own unsent records.
type DeadLetterStatus struct {
	Topic string `json:"topic"`
	// Error says why the last attempt to send failed.
	Error string `json:"error,omitempty"`
}

// letterSender copies stored bad records to the dead-letter topic. It notes them as sent only afterwards, so a crash repeats and never skips.
type letterSender struct {
	*Engine
	producer *ingest.Producer
	// mostAtOnce drops to 1 for a source whose last send failed, and doubles from there.
	// So a record that the topic refuses is soon tried alone, and its neighbours are not repeated.
	mostAtOnce map[*sourceState]int
}

// startDeadLetters sends beside the loop. Stopping it makes a last, short attempt.
func (e *Engine) startDeadLetters() (stop func()) {
	const pause, pauseInTrouble, lastAttempt = 100 * time.Millisecond, 2 * time.Second, 3 * time.Second
	if e.cube.DeadLetters == "" || e.options.Paused {
		return func() {}
	}
	ctx, cancel := context.WithCancel(context.Background())
	ended, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		sender := &letterSender{Engine: e, mostAtOnce: map[*sourceState]int{}}
		defer sender.disconnect()
		for {
			err, wait := sender.sendAll(ctx), pause
			if sender.report(err); err != nil {
				sender.disconnect()
				wait = pauseInTrouble
			}
			select {
			case <-time.After(wait):
			case <-ended:
				if err == nil {
					sender.report(sender.sendAll(ctx))
				}
				return
			}
		}
	}()
	return func() {
		defer cancel()
		defer time.AfterFunc(lastAttempt, cancel).Stop()
		close(ended)
		<-done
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
	was := l.letterTrouble
	l.letterTrouble = err
	l.mu.Unlock()
	switch {
	case err != nil && was == nil:
		l.log.Warn("cannot send to the dead-letter topic; the records wait in the store", "topic", l.cube.DeadLetters, "cause", err)
	case err == nil && was != nil:
		l.log.Info("no record waits for the dead-letter topic any more", "topic", l.cube.DeadLetters)
	}
}

// sendAll lets the sources take turns until each has failed, or has nothing unsent.
func (l *letterSender) sendAll(ctx context.Context) (first error) {
	for waiting := slices.Clone(l.sources); len(waiting) > 0; {
		waiting = slices.DeleteFunc(waiting, func(s *sourceState) bool {
			sent, err := l.sendNext(ctx, s)
			first = cmp.Or(first, err)
			return !sent
		})
	}
	return first
}

func (l *letterSender) sendNext(ctx context.Context, s *sourceState) (sent bool, err error) {
	tally := l.store.RejectTally(s.index)
	if tally.Unsent == 0 || !l.speaksFor(s) {
		delete(l.mostAtOnce, s)
		return false, nil
	}
	run, err := l.nextRun(s, tally.SentThrough+1, 1<<63, nil)
	if err != nil || len(run) == 0 {
		return false, err
	}
	if most := l.mostAtOnce[s]; most > 0 && most < len(run) {
		run, l.mostAtOnce[s] = run[:most], 2*most
	} else {
		delete(l.mostAtOnce, s)
	}
	if err := l.send(ctx, s, run); err != nil {
		if l.mostAtOnce[s] = 1; len(run) == 1 {
			err = fmt.Errorf("%w; if the topic refuses this record alone, `graphcube rejects drop %d` lets those after it go", err, run[0].ID)
		}
		return false, err
	}
	if len(l.mostAtOnce) == 0 {
		l.report(nil)
	}
	return true, nil
}

func (l *letterSender) send(ctx context.Context, s *sourceState, run []store.Reject) (err error) {
	if l.producer == nil {
		if err = l.kafka.CreateTopic(ctx, l.cube.DeadLetters, 0); err != nil {
			return err
		}
		if l.producer, err = l.kafka.NewProducer(ctx, l.cube.DeadLetters, ""); err != nil {
			return err
		}
	}
	letters := make([]ingest.Message, len(run))
	for i, r := range run {
		letters[i] = letterOf(s.reject(r))
	}
	if err := l.producer.Send(ctx, letters...); err != nil {
		return err
	}
	if err := l.store.MarkSent(s.index, run); err != nil {
		return err
	}
	l.nudge()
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
