package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestEveryCodecFromJava(t *testing.T) {
	onApache(t, func(_ *testing.T, s *site) {
		const count = 5000
		topic, java := s.createTopic("tallies", 1).topic, s.java()
		var want []string
		for _, codec := range codecs {
			records, row := tallies(codec, count)
			// A batch this large has several of snappy's frames.
			java.do("use", codec, "compression.type="+codec, "batch.size=200000", "linger.ms=200")
			java.send(topic, 0, records...)
			want = append(want, row)
		}
		s.wantEveryCodec("tallies", count*len(codecs))
		s.declare(tallyModel, "5s", source{"Tally", "tallies"})
		s.serve()
		s.wantRows("by_name", want...)
	})
}

func TestTransactionsFromJavaAndKcat(t *testing.T) {
	needKcat(t)
	onApache(t, func(_ *testing.T, s *site) {
		topic, java := s.createTopic("tallies", 2).topic, s.java()
		begin := func(name string) (row string) {
			records, row := tallies(name, 100)
			java.do("begin")
			java.send(topic, 0, records[:50]...)
			java.send(topic, 1, records[50:]...)
			return row
		}
		java.do("use", "only", "transactional.id="+topic, "compression.type=lz4", "transaction.timeout.ms=300000")
		begin("aborted")
		java.do("abort")
		committed := begin("committed")
		java.do("commit")
		open := begin("open")
		records, behind := tallies("from kcat, behind the open one", 100)
		s.kcat("tallies", records, "-p", "0", "-X", "transactional.id=kcat"+topic).finish()

		s.declare(tallyModel, "5s", source{"Tally", "tallies"})
		s.serve()
		s.wantRows("by_name", committed)
		java.do("commit")
		s.awaitRows("by_name", committed, open, behind)
	})
}

func TestACompactedTopicGivesTheSameViews(t *testing.T) {
	onApache(t, func(t *testing.T, s *site) {
		const keys, rounds = 20, 5
		topic := s.createTopic("tallies", 1, "cleanup.policy=compact", "segment.ms=100", "min.cleanable.dirty.ratio=0").topic
		java := s.java()
		java.do("use", "only", "compression.type=snappy")
		put := func(key, n int) {
			java.do("send", topic, "0", fmt.Sprint(key), fmt.Sprintf(`{"id":%d,"name":"a","n":%d}`, key, n))
		}
		s.declare(strings.Replace(tallyModel, "measures:", "key: id, measures:", 1), "5s", source{"Tally", "tallies"})
		for round := 1; round <= rounds; round++ {
			for key := range keys {
				put(key, round)
			}
			if java.sync(); round == 1 {
				// The offset that this run stores is then compacted away.
				s.run("run", "--until-end")
			}
		}
		java.do("send", topic, "0", "1")
		eventually(t, func() error {
			// Only a new record rolls the segment, and the cleaner leaves the last one alone.
			put(0, rounds)
			java.sync()
			reader := s.client("tallies", kgo.ConsumeTopics(topic))
			defer reader.Close()
			if first := reader.PollRecords(reader.ctx, 1).Records(); len(first) == 0 || first[0].Offset < keys*(rounds-1) {
				return fmt.Errorf("%s is not compacted", topic)
			}
			return nil
		})
		want := fmt.Sprintf(`{"name":"a","count":%d,"sum_n":%d}`, keys-1, (keys-1)*rounds)
		s.serve()
		s.wantRows("by_name", want)
		s.server.terminate()
		s.run("replay", "rebuild", "-c", "cube.yaml", "--kafka", "--into", "rebuilt")
		s.addSettings("data: rebuilt")
		s.serve()
		s.wantRows("by_name", want)
	})
}

func TestLogAppendTimeIsTheRecordsTime(t *testing.T) {
	onApache(t, func(t *testing.T, s *site) {
		made := time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC)
		c := s.createTopic("stamps", 1, "message.timestamp.type=LogAppendTime")
		must.Do(t,
			c.ProduceSync(c.ctx, &kgo.Record{Topic: c.topic, Timestamp: made, Value: []byte(`{"name":"a"}`)}).FirstErr())
		reader := s.client("stamps", kgo.ConsumeTopics(c.topic))
		appended := reader.PollRecords(reader.ctx, 1).Records()[0].Timestamp.UTC()
		if appended.Equal(made) {
			t.Fatal("the broker kept the producer's time")
		}
		s.declare("dimensions: {Name: {}}\nedges: {Stamp: {from: {name: Name}, time: _timestamp}}", "5s",
			source{"Stamp", "stamps"})
		s.serve()
		s.wantRows("Stamp | by Time.minute | aggregate count()",
			fmt.Sprintf(`{"minute":%q,"count":1}`, appended.Truncate(time.Minute).Format(time.RFC3339)))
	})
}

func TestPartitionsAddedWhileRunning(t *testing.T) {
	onEachBroker(t, func(t *testing.T, s *site) {
		records, row := tallies("a", 30)
		c := s.createTopic("tallies", 1)
		c.send(0, records[:10]...)
		s.declare(tallyModel, "5s", source{"Tally", "tallies"})
		s.serve()
		s.wantRows("Tally | aggregate count()", `{"count":10}`)
		grow := kmsg.NewPtrCreatePartitionsRequest()
		grow.Topics = []kmsg.CreatePartitionsRequestTopic{{Topic: c.topic, Count: 3}}
		grown, err := grow.RequestWith(c.ctx, c)
		must.Do(t, err)
		must.Do(t, kerr.ErrorForCode(grown.Topics[0].ErrorCode))
		c = s.awaitPartitions("tallies", 3)
		c.send(1, records[10:20]...)
		c.send(2, records[20:]...)
		s.wantRows("by_name", row)
	})
}
