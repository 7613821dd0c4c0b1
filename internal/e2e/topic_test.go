package e2e

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

const mirroredModel = `
dimensions:
  Phone:
edges:
  Call: {from: {caller: Phone}, measures: [duration], key: id}
views:
  by_caller: {query: Call | by caller | aggregate sum(duration), topic: %s}`

// sendCalls sends a call from each of these phones, or deletes it if there is no duration.
func (s *site) sendCalls(from, until int, duration string) {
	var records []string
	for i := from; i < until; i++ {
		if records = append(records, fmt.Sprintf(`{"id":%d,"caller":%[1]d,"duration":%s}`, i, duration)); duration == "" {
			records[i-from] = fmt.Sprintf(`{"id":%d,"_op":"delete"}`, i)
		}
	}
	s.write("calls.jsonl", records...)
	s.run("produce", "--topic", s.topic("calls"), "--key", "id", "calls.jsonl")
}

// compacted reads a topic to its end, and returns the last value of each key that has one.
func (s *site) compacted(name string) []string {
	c := s.client(name, kgo.ConsumeTopics(s.topic(name)), kgo.FetchMaxWait(50*time.Millisecond))
	defer c.Close()
	unread, rows := map[int32]int64{}, map[string]string{}
	for _, partition := range c.partitions() {
		if end, err := c.offset(partition.Partition, -1); err == nil && end > 0 {
			unread[partition.Partition] = end
		}
	}
	for len(unread) > 0 {
		must.Do(s.t, c.ctx.Err())
		c.PollFetches(c.ctx).EachRecord(func(record *kgo.Record) {
			if rows[string(record.Key)] = string(record.Value); record.Value == nil {
				delete(rows, string(record.Key))
			}
			if record.Offset+1 >= unread[record.Partition] {
				delete(unread, record.Partition)
			}
		})
	}
	return slices.Collect(maps.Values(rows))
}

// awaitTopic waits until the view's topic holds the view, which must have so many rows.
func (s *site) awaitTopic(rows int) {
	s.t.Helper()
	eventually(s.t, func() error {
		want, status := s.run("query", "--wait", "--format", "json", "by_caller"), s.status()
		if topic := status.Topics[0]; len(want) != rows || topic.State != "live" || topic.Epoch < status.Epoch {
			return fmt.Errorf("the view has %d rows, and its topic is %+v", len(want), topic)
		}
		return difference(s.compacted("rows"), want)
	})
}

func TestAViewsTopicFollowsItThroughKillsAndReplacement(t *testing.T) {
	onEachBroker(t, func(t *testing.T, s *site) {
		s.declare(fmt.Sprintf(mirroredModel, s.topic("rows")), "5s", source{"Call", "calls"})
		s.sendCalls(0, 3000, "1")
		s.serve()
		s.awaitTopic(3000)
		s.sendCalls(0, 500, "")
		s.awaitTopic(2500)

		s.sendCalls(2000, 4000, "2")
		s.server.kill()
		s.sendCalls(500, 1000, "")
		s.serve()
		s.awaitTopic(3000)

		// These rows leave the view while nothing writes the topic, so only a comparison can find them.
		s.server.terminate()
		mirrored := s.cubeLines()
		s.write("cube.yaml", strings.Replace(strings.Join(mirrored, "\n"), "), topic: "+s.topic("rows"), ")", 1))
		s.sendCalls(1000, 3998, "")
		s.run("run", "--until-end")
		s.write("cube.yaml", mirrored...)
		s.sendCalls(1, 2, "0.5")
		s.run("run", "--until-end")
		must.Do(t, difference(
			s.compacted("rows"),
			[]string{
				`{"caller":"1","sum_duration":0.5}`,
				`{"caller":"3998","sum_duration":2}`,
				`{"caller":"3999","sum_duration":2}`,
			},
		))

		s.serve()
		s.run("view", "replace", "--wait", "by_caller", "Call | aggregate count()")
		s.awaitTopic(1)
		s.run("view", "drop", "by_caller")
		eventually(t, func() error {
			return lacking(strings.Join(s.run("status"), "\n"), []string{"error: the topic", "has been dropped"})
		})
		s.server.terminate()
	})
}

func TestAViewsTopicCatchesUpAfterKafkaWasAway(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.brokers = lastingAddress(t)
	startBroker := func() *process {
		broker := s.start("broker", "--listen", s.brokers, "--data", "broker")
		broker.awaitLog(`listen=(\S+)\n`)
		return broker
	}
	broker := startBroker()
	s.declare(fmt.Sprintf(mirroredModel, s.topic("rows")), "5s", source{"Call", "calls"})
	s.sendCalls(0, 100, "1")
	s.serve()
	s.awaitTopic(100)

	broker.terminate()
	eventually(t, func() error { return lacking(s.status().Topics[0].Error, []string{"no answer from Kafka"}) })
	s.run("view", "replace", "--wait", "by_caller", "Call | dice caller < 10 | by caller | aggregate count()")
	startBroker()
	s.awaitTopic(10)
	s.server.terminate()
}
