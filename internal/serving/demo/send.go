package demo

import (
	"context"
	"errors"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/workload"
)

// The story has a past, so that the console starts with windows to slide over.
const past = 75 * time.Second

var topics = []string{"phones", "accounts", "calls", "chats", "payments"}

// sender writes the calls and the story to Kafka.
type sender struct {
	calls     *workload.Demo
	story     *story
	producers map[string]*ingest.Producer
	// told is the time that the story has reached.
	told time.Time
}

func (s *sender) open(ctx context.Context, client *ingest.Client) error {
	s.producers = map[string]*ingest.Producer{}
	for _, topic := range topics {
		producer, err := client.NewProducer(ctx, topic, "zstd")
		if err != nil {
			return err
		}
		s.producers[topic] = producer
	}
	records := s.story.accounts()
	for _, phone := range s.calls.Phones() {
		records = append(records, record{"phones", string(phone.AppendJSON(nil))})
	}
	s.told = time.Now().Add(-past)
	return s.send(ctx, append(records, s.tell()...))
}

func (s *sender) close() (err error) {
	for _, producer := range s.producers {
		err = errors.Join(err, producer.Close())
	}
	return err
}

// tell brings the story up to now. After a longer pause, as when the machine has slept, it skips ahead.
func (s *sender) tell() (records []record) {
	now := time.Now()
	if earliest := now.Add(-past); s.told.Before(earliest) {
		s.told = earliest
	}
	for s.told.Before(now) {
		records = append(records, s.story.next(s.told.Truncate(time.Millisecond))...)
		s.told = s.told.Add(tick)
	}
	return records
}

func (s *sender) run(ctx context.Context) error {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	var call workload.Call
	id := int64(0)
	for {
		records := s.tell()
		for range callsPerTick {
			s.calls.Fill(&call, id, time.Now())
			records = append(records, record{"calls", string(call.AppendJSON(nil))})
			id++
		}
		if err := s.send(ctx, records); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
	}
}

func (s *sender) send(ctx context.Context, records []record) error {
	byTopic := map[string][]ingest.Message{}
	for _, r := range records {
		byTopic[r.topic] = append(byTopic[r.topic], ingest.Message{Value: []byte(r.value)})
	}
	for _, topic := range topics {
		if messages := byTopic[topic]; messages != nil {
			if err := s.producers[topic].Send(ctx, messages...); err != nil {
				return err
			}
		}
	}
	return nil
}
