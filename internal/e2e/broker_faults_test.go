package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// wantResume runs `source resume` on the topic tallies, and checks what it says.
func (s *site) wantResume(flags string, want ...string) {
	s.t.Helper()
	got := s.run(append([]string{"source", "resume", s.topic("tallies"), "--format", "json"}, strings.Fields(flags)...)...)
	must.Do(s.t, difference(got, want))
}

func TestBrokerRestartsAndATruncatedLog(t *testing.T) {
	onOwnApache(t, 1, func(t *testing.T, s *site) {
		broker, c := s.apache.Brokers[0], s.createTopic("tallies", 1)
		send := func(name string, count int) (row string) {
			records, row := tallies(name, count)
			s.awaitPartitions("tallies", 1).send(0, records...)
			return row
		}
		kept := send("kept", 10)
		s.declare(tallyModel, "5s", source{"Tally", "tallies"})
		s.serve()
		s.wantRows("by_name", kept)

		must.Do(t, broker.Stop(inTime(t)))
		s.awaitState("retrying", "no answer from Kafka at "+broker.Addr())
		s.server.terminate()
		s.serve()
		s.awaitState("retrying", "no answer from Kafka at "+broker.Addr())
		must.Do(t, difference(s.run("query", "--format", "json", "by_name"), []string{kept}))
		segment := filepath.Join(broker.DataDir(), c.topic+"-0", "00000000000000000000.log")
		flushed, err := os.Stat(segment)
		must.Do(t, err)
		must.Do(t, broker.Start(inTime(t)))
		lost := send("lost", 5)
		s.wantRows("by_name", kept, lost)

		// The power fails, and the log loses its tail. It has grown past our offset when we next look.
		s.server.kill()
		broker.Kill()
		must.Do(t, os.Truncate(segment, flushed.Size()))
		must.Do(t, broker.Start(inTime(t)))
		later := send("later", 20)
		s.serve()
		s.awaitState("halted", "partition 0 was truncated at offset 10 after it was read up to 15, and now ends at 30",
			"graphcube source resume "+c.topic)
		s.wantResume("", `{"into":"Tally","partition":0,"cause":"truncated","stored":15,"next":10,`+
			`"reread":{"first":10,"last":14},"orphaned":{"first":10,"last":14}}`)
		s.wantRows("by_name", kept, lost, later)
	})
}

func TestLeadersChangeAmongThreeBrokers(t *testing.T) {
	onOwnApache(t, 3, func(t *testing.T, s *site) {
		const partitions, each = 3, 300
		c, java := s.createTopic("tallies", partitions, "min.insync.replicas=2"), s.java()
		java.do("use", "only")
		var want []string
		// The broker goes while records are on their way.
		round := func(name string, fault func()) {
			records, row := tallies(name, partitions*each)
			for i, record := range records {
				if java.do("send", c.topic, fmt.Sprint(i%partitions), "key", record); i == len(records)/2 {
					fault()
				}
			}
			java.sync()
			want = append(want, row)
			s.awaitRows("by_name", want...)
		}
		first := c.partitions()[0].Leader
		// The server is told only of the broker that will be killed.
		all := s.brokers
		s.brokers = s.apache.Brokers[first].Addr()
		s.declare(tallyModel, "5s", source{"Tally", "tallies"})
		s.brokers = all
		s.serve()
		subscriber := s.watch("by_name")[0]
		round("calm", func() {})
		round("killed", s.apache.Brokers[first].Kill)
		must.Do(t, s.apache.Brokers[first].Start(inTime(t)))
		second := s.awaitPartitions("tallies", partitions).partitions()[0].Leader
		if second == first {
			t.Fatal("the leader has not changed")
		}
		round("stopped", func() { must.Do(t, s.apache.Brokers[second].Stop(inTime(t))) })
		subscriber.awaitRows(want...)
		s.awaitState("idle")
	})
}

func TestOffsetsLostToRetentionHaltUntilResumed(t *testing.T) {
	onApache(t, func(t *testing.T, s *site) {
		c := s.createTopic("tallies", 2)
		records, other := tallies("other", 3)
		c.send(1, records...)
		s.declare(tallyModel, "5s", source{"Tally", "tallies"})
		s.run("run", "--until-end")

		var old []*kgo.Record
		for range 5 {
			old = append(old,
				&kgo.Record{Topic: c.topic, Timestamp: time.Now().AddDate(-1, 0, 0), Value: []byte(`{"name":"old"}`)})
		}
		must.Do(t, c.ProduceSync(c.ctx, old...).FirstErr())
		eventually(t, func() error {
			if start, err := c.offset(0, earliest); start != 5 {
				return fmt.Errorf("the log starts at %d: %w", start, err)
			}
			return nil
		})
		records, fresh := tallies("fresh", 4)
		c.send(0, records...)

		s.wantFailure([]string{"run", "--until-end"}, "lost offsets 0 to 4", "graphcube source resume "+c.topic)
		s.serve()
		s.awaitState("halted", "partition 0 lost offsets 0 to 4")
		const restart = `{"into":"Tally","partition":0,"cause":"retention","stored":0,"next":5,"skipped":{"first":0,"last":4}}`
		s.wantResume("--dry-run", restart)
		s.wantFailure([]string{"query", "--wait", "by_name"}, "has halted")
		s.wantResume("", restart)
		s.server.kill()
		s.serve()
		s.wantRows("by_name", other, fresh)
		if skipped := s.status().Sources[0].Skipped; skipped != 5 {
			t.Errorf("the status counts %d skipped offsets", skipped)
		}
	})
}

func TestARecreatedTopicHaltsUntilResumed(t *testing.T) {
	onEachBroker(t, func(t *testing.T, s *site) {
		fill := func(partitions int32, name string, count int) (row string) {
			records, row := tallies(name, count)
			s.createTopic("tallies", partitions).send(0, records...)
			return row
		}
		drop := func() {
			c, request := s.client("tallies"), kmsg.NewPtrDeleteTopicsRequest()
			request.TopicNames, request.Topics = []string{c.topic}, []kmsg.DeleteTopicsRequestTopic{{Topic: &c.topic}}
			response, err := request.RequestWith(c.ctx, c)
			must.Do(t, err)
			must.Do(t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
		}
		first := fill(2, "first", 3)
		s.declare(tallyModel, "5s", source{"Tally", "tallies"})
		s.run("run", "--until-end")

		drop()
		second := fill(1, "second", 10)
		s.serve()
		s.awaitState("halted", "was deleted and made anew", "graphcube source resume "+s.topic("tallies"))
		s.wantFailure([]string{"source", "resume", s.topic("tallies"), "--offset", "0=11"}, "choose one from 0 to 10")
		s.wantResume("", `{"into":"Tally","partition":0,"cause":"recreated","stored":3,"next":0}`,
			`{"into":"Tally","partition":1,"cause":"gone","stored":0,"next":0}`)
		s.wantRows("by_name", first, second)

		// This time it happens under the running server, and the new topic holds copies.
		drop()
		fill(1, "second", 12)
		s.awaitState("halted", "was deleted and made anew")
		s.wantResume("--from end",
			`{"into":"Tally","partition":0,"cause":"recreated","stored":10,"next":12,"skipped":{"first":0,"last":11}}`)
		records, third := tallies("third", 2)
		s.client("tallies").send(0, records...)
		s.wantRows("by_name", first, second, third)
		s.wantFailure([]string{"source", "resume", s.topic("tallies")}, "it has not halted")
	})
}

func TestKafkasOwnToolShowsTheLag(t *testing.T) {
	onApache(t, func(t *testing.T, s *site) {
		records, _ := tallies("a", 10)
		c := s.createTopic("tallies", 1)
		c.send(0, records[:7]...)
		s.declare(tallyModel, "5s", source{"Tally", "tallies"})
		s.setKafka("brokers: [%s], group: %s", s.brokers, c.topic)
		s.serve()
		s.awaitCommitted(c.topic, 7)
		c.send(0, records[7])
		s.wantRows("Tally | aggregate count()", `{"count":8}`)
		s.server.terminate()
		c.send(0, records[8:]...)
		tool := s.apache.Java(t.Context(), "org.apache.kafka.tools.consumer.group.ConsumerGroupCommand",
			"--bootstrap-server", s.brokers, "--describe", "--group", c.topic)
		table := strings.Join(strings.Fields(strings.Join(start(t, tool).finish(), " ")), " ")
		// The partition, the stored offset, the end and the lag.
		if !strings.Contains(table, c.topic+" 0 8 10 2 ") {
			t.Errorf("kafka-consumer-groups shows %s", table)
		}
	})
}
