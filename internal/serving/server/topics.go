package server

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/graphcube/graphcube/internal/serving/mirror"
	"github.com/graphcube/graphcube/sinks"
)

// viewTopic writes a view to its topic, for as long as this server publishes the view.
type viewTopic struct {
	*mirror.Mirror
	runs atomic.Int32
}

func (s *Server) newTopics() map[string]*viewTopic {
	topics := map[string]*viewTopic{}
	for _, view := range s.cube.Views {
		if view.Topic == "" {
			continue
		}
		topics[view.Name] = &viewTopic{Mirror: mirror.New(mirror.Settings{
			View: view.Name, Topic: view.Topic, Kafka: s.cube.Kafka, Scratch: s.cube.Data, Log: s.log,
			Watch: func(ctx context.Context) iter.Seq2[sinks.Event, error] {
				return sinks.Watch(ctx, s.conn, view.Name, sinks.WatchOptions{Prefix: s.cube.NATS.Prefix})
			},
		})}
	}
	return topics
}

// writeTopic runs until ctx ends, unless the view has no topic.
func (s *Server) writeTopic(ctx context.Context, view string) {
	if topic := s.topics[view]; topic != nil {
		topic.runs.Add(1)
		defer topic.runs.Add(-1)
		topic.Run(ctx)
	}
}

// writeAllTopics leaves those of a cluster to the views' owners. Its closer does not wait for Kafka:
// the next start writes what is missing.
func (s *Server) writeAllTopics() (stop func() error) {
	ctx, cancel := context.WithCancel(context.Background())
	var writing sync.WaitGroup
	for view := range s.topics {
		if s.cube.Cluster == nil {
			writing.Go(func() { s.writeTopic(ctx, view) })
		}
	}
	return func() error {
		cancel()
		writing.Wait()
		return nil
	}
}

// topicStatus lists the topics that this server writes.
func (s *Server) topicStatus() (topics []mirror.Status) {
	for _, view := range s.cube.Views {
		if topic := s.topics[view.Name]; topic != nil && (s.cube.Cluster == nil || topic.runs.Load() > 0) {
			topics = append(topics, topic.Status())
		}
	}
	return topics
}

func (c collector) collectTopics(to chan<- prometheus.Metric) {
	published := map[string]float64{}
	for _, view := range c.server.publisher.Status() {
		published[view.View] = float64(view.Epoch)
	}
	for _, topic := range c.server.topicStatus() {
		each := sample{to, prometheus.Labels{"view": topic.View, "topic": topic.Topic}}
		each.add("topic_up", "0 while a view cannot be written to its topic.", oneIf(topic.Error == ""))
		each.add("topic_lag_epochs",
			"Epochs that a view's topic is behind what is published.", max(published[topic.View]-float64(topic.Epoch), 0))
		each.add("topic_records_total", "Records and tombstones written to a view's topic.", float64(topic.Records))
		each.add("topic_syncs_total", "Times that a view's topic was read back and set right.", float64(topic.Syncs))
	}
}

// CatchUp returns once all that the sources hold now is stored, in the views, and in the topics that this server
// writes. It fails once Kafka or NATS has been in the way for as long as patience.
func (s *Server) CatchUp(ctx context.Context, patience time.Duration) error {
	running := s.Engine()
	if err := running.CatchUp(ctx, patience); err != nil {
		return err
	}
	epoch := running.Status(false).Epoch
	isBehind := func(topic mirror.Status) bool { return topic.State != mirror.StateLive || topic.Epoch < epoch }
	ticks := time.Tick(50 * time.Millisecond)
	lastWell := time.Now()
	for {
		topics := s.topicStatus()
		at := slices.IndexFunc(topics, isBehind)
		if at < 0 {
			return nil
		}
		trouble := cmp.Or(topics[at].Error, s.publishingFault(running, topics[at].View))
		if trouble == "" {
			lastWell = time.Now()
		} else if time.Since(lastWell) >= patience {
			return fmt.Errorf("the records are stored, but the topic %s is behind the view %s: %s",
				topics[at].Topic, topics[at].View, trouble)
		}
		select {
		case <-ticks:
		case <-running.Done():
			return errNotReady
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// publishingFault is empty unless something keeps a view from its subscribers.
func (s *Server) publishingFault(running Keeper, name string) string {
	status := s.natsStatus()
	fault := status.Error
	for _, view := range status.Views {
		if view.Name == name {
			fault = cmp.Or(fault, view.Error)
		}
	}
	for _, view := range running.Status(false).Views {
		if view.Name == name && !view.Replaces {
			fault = cmp.Or(fault, view.Error)
		}
	}
	return fault
}
