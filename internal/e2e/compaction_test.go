package e2e

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

const keyedTallyModel = `
dimensions: {Name: {}}
edges:
  Tally: {from: {name: Name}, measures: [n], key: id}
views:
  total: Tally | aggregate sum(n)`

// put sends a keyed tally, or for 0 a tombstone.
func (c client) put(key string, n int) (offset int64) {
	record := &kgo.Record{Topic: c.topic, Key: []byte(key)}
	if n != 0 {
		record.Value = fmt.Appendf(nil, `{"id":%q,"name":"a","n":%d}`, key, n)
	}
	must.Do(c.t, c.ProduceSync(c.t.Context(), record).FirstErr())
	return record.Offset
}

// compactedTallies makes a topic that is compacted at once, with tallies that add up to 111.
func (s *site) compactedTallies(policy string) client {
	c := s.createTopic("tallies", 1,
		"cleanup.policy="+policy, "delete.retention.ms=100", "segment.ms=100", "min.cleanable.dirty.ratio=0")
	c.put("filler", 1)
	c.put("kept", 10)
	c.put("deleted", 100)
	s.declare(keyedTallyModel, "5s", source{"Tally", "tallies"})
	return c
}

// awaitCleaned returns once the cleaner has removed a record.
func (s *site) awaitCleaned(c client, offset int64) {
	eventually(s.t, func() error {
		// Only a new record rolls the segment, and the cleaner leaves the last one alone.
		last := c.put("filler", 1)
		reader := s.client("tallies", kgo.ConsumeTopics(c.topic))
		defer reader.Close()
		var held []int64
		for !slices.ContainsFunc(held, func(at int64) bool { return at >= last }) {
			fetches := reader.PollFetches(reader.ctx)
			must.Do(s.t, fetches.Err())
			fetches.EachRecord(func(record *kgo.Record) { held = append(held, record.Offset) })
		}
		if slices.Contains(held, offset) {
			return fmt.Errorf("%s still has offset %d", c.topic, offset)
		}
		return nil
	})
}

// wantHaltAndRemedy follows the advice of a server that has missed the tombstone of the key "deleted".
func (s *site) wantHaltAndRemedy() {
	s.t.Helper()
	remedy := "graphcube source resume " + s.topic("tallies")
	s.awaitState("halted", `1 of the stored keys, such as "deleted"`, remedy)
	s.wantFailure([]string{"query", "--wait", "total"}, remedy)
	said := s.run("source", "resume", s.topic("tallies"))
	must.Do(s.t, lacking(strings.Join(said, "\n"), []string{"compacted", "keys_deleted"}))
	s.wantRows("total", `{"sum_n":11}`)
}

func TestMissedTombstonesHaltUntilResumed(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]func(*testing.T, *site){
		"stopped": func(_ *testing.T, s *site) {
			c := s.compactedTallies("compact,delete")
			s.run("run", "--until-end")
			s.awaitCleaned(c, c.put("deleted", 0))
			s.wantFailure([]string{"run", "--until-end"}, "tombstones")
			s.serve()
			s.wantHaltAndRemedy()
			s.run("verify")
		},
		"paused": func(t *testing.T, s *site) {
			c := s.compactedTallies("compact")
			s.serve()
			s.wantRows("total", `{"sum_n":111}`)
			must.Do(t, s.server.cmd.Process.Signal(syscall.SIGSTOP))
			// This answers the fetch that is under way.
			s.awaitCleaned(c, c.put("filler", 1))
			s.awaitCleaned(c, c.put("deleted", 0))
			must.Do(t, s.server.cmd.Process.Signal(syscall.SIGCONT))
			s.wantHaltAndRemedy()
		},
		"restored": func(_ *testing.T, s *site) {
			c := s.compactedTallies("compact")
			s.run("run", "--until-end")
			s.run("backup", "-c", "cube.yaml", "old.backup")
			s.awaitCleaned(c, c.put("deleted", 0))
			s.addSettings("data: restored")
			s.run("restore", "-c", "cube.yaml", "old.backup")
			s.serve()
			s.wantHaltAndRemedy()
		},
		"without DescribeConfigs": func(_ *testing.T, s *site) {
			c := s.compactedTallies("compact")
			c.allow("reader", kmsg.ACLResourceTypeTopic, kmsg.ACLOperationRead)
			s.connectBy("LOGIN", login("scram-sha-256", "reader", password))
			s.run("run", "--until-end")
			s.awaitCleaned(c, c.put("filler", 1))
			s.run("run", "--until-end")
			s.awaitCleaned(c, c.put("deleted", 0))
			s.serve()
			s.wantHaltAndRemedy()
		},
		"in a cluster": func(_ *testing.T, s *site) {
			c := s.compactedTallies("compact")
			s.useOwnNATS()
			s.declare(keyedTallyModel, "5s", source{"Tally", "tallies"})
			s.addSettings(fmt.Sprintf("data: ${DATA}\ncluster: {name: %s, shards: 2}", s.topic("test")))
			first := s.startNode("a")
			s.awaitSpread(first, 1)
			s.wantRows("total", `{"sum_n":111}`)
			first.terminate()
			s.awaitCleaned(c, c.put("deleted", 0))
			s.awaitSpread(s.startNode("b"), 1)
			s.wantHaltAndRemedy()
		},
	} {
		t.Run(name, func(t *testing.T) { onApache(t, test) })
	}
}
