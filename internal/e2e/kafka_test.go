package e2e

import (
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// client is a Kafka client that is independent of the one in graphcube.
type client struct {
	*kgo.Client
	t     *testing.T
	ctx   context.Context
	topic string
}

func (s *site) client(name string, options ...kgo.Opt) client {
	inner, err := kgo.NewClient(
		append(options, kgo.SeedBrokers(strings.Split(s.brokers, ",")...), kgo.MetadataMinAge(100*time.Millisecond),
			kgo.RecordPartitioner(kgo.ManualPartitioner()))...)
	must.Do(s.t, err)
	s.t.Cleanup(inner.Close)
	ctx, cancel := context.WithTimeout(s.t.Context(), 2*patience)
	s.t.Cleanup(cancel)
	return client{inner, s.t, ctx, s.topic(name)}
}

// createTopic takes settings as KEY=VALUE.
func (s *site) createTopic(name string, partitions int32, settings ...string) client {
	c, request := s.client(name), kmsg.NewPtrCreateTopicsRequest()
	request.Topics = []kmsg.CreateTopicsRequestTopic{{Topic: c.topic, NumPartitions: partitions, ReplicationFactor: -1}}
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		request.Topics[0].Configs = append(request.Topics[0].Configs,
			kmsg.CreateTopicsRequestTopicConfig{Name: key, Value: &value})
	}
	response, err := request.RequestWith(c.ctx, c)
	must.Do(s.t, err)
	must.Do(s.t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
	return s.awaitPartitions(name, int(partitions))
}

// partitions is empty if the brokers cannot tell.
func (c client) partitions() []kmsg.MetadataResponseTopicPartition {
	response, err := (&kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: &c.topic}}}).RequestWith(c.ctx, c)
	if err != nil {
		return nil
	}
	partitions := response.Topics[0].Partitions
	slices.SortFunc(partitions,
		func(a, b kmsg.MetadataResponseTopicPartition) int { return int(a.Partition - b.Partition) })
	return partitions
}

// awaitPartitions returns a new client once the topic has so many, each with a leader and all replicas in sync.
func (s *site) awaitPartitions(name string, count int) client {
	c := s.client(name)
	eventually(s.t, func() error {
		partitions := c.partitions()
		if len(partitions) != count || slices.ContainsFunc(partitions, func(p kmsg.MetadataResponseTopicPartition) bool {
			return p.Leader < 0 || len(p.ISR) < len(p.Replicas)
		}) {
			return fmt.Errorf("%s has the partitions %+v", c.topic, partitions)
		}
		return nil
	})
	return c
}

const latest, earliest = -1, -2

func (c client) offset(partition int32, which int64) (int64, error) {
	request, wanted := kmsg.NewPtrListOffsetsRequest(), kmsg.NewListOffsetsRequestTopicPartition()
	wanted.Partition, wanted.Timestamp = partition, which
	request.Topics = []kmsg.ListOffsetsRequestTopic{
		{Topic: c.topic, Partitions: []kmsg.ListOffsetsRequestTopicPartition{wanted}},
	}
	response, err := request.RequestWith(c.ctx, c)
	if err != nil {
		return -1, err
	}
	answer := response.Topics[0].Partitions[0]
	return answer.Offset, kerr.ErrorForCode(answer.ErrorCode)
}

// awaitCommitted waits for the offset of a group that reads one partition.
func (s *site) awaitCommitted(group string, want int64) {
	s.t.Helper()
	c := s.client("")
	eventually(s.t, func() error {
		response, err := (&kmsg.OffsetFetchRequest{Group: group}).RequestWith(c.ctx, c)
		if err == nil && (len(response.Topics) != 1 || response.Topics[0].Partitions[0].Offset != want) {
			err = fmt.Errorf("the group has %+v, want the offset %d", response.Topics, want)
		}
		return err
	})
}

func (c client) send(partition int32, values ...string) {
	c.t.Helper()
	var records []*kgo.Record
	for _, value := range values {
		records = append(records, &kgo.Record{Topic: c.topic, Partition: partition, Value: []byte(value)})
	}
	must.Do(c.t, c.ProduceSync(c.ctx, records...).FirstErr())
}

func needKcat(t *testing.T) {
	if _, err := exec.LookPath("kcat"); err != nil {
		t.Skip("kcat is not installed")
	}
}

// kcat starts to send records with librdkafka.
func (s *site) kcat(name string, records []string, flags ...string) *process {
	cmd := exec.Command(
		"kcat",
		append([]string{"-P", "-b", s.brokers, "-t", s.topic(name), "-X", "enable.idempotence=true"}, flags...)...)
	cmd.Stdin = strings.NewReader(strings.Join(records, "\n") + "\n")
	return start(s.t, cmd)
}

const tallyModel = `
dimensions: {Name: {}}
edges:
  Tally: {from: {name: Name}, measures: [n]}
views:
  by_name: Tally | by name | aggregate count(), sum(n)`

// tallies returns records that bear a name and the numbers from 1 to count, and the row that they add up to.
func tallies(name string, count int) (records []string, row string) {
	for n := range count {
		records = append(records, fmt.Sprintf(`{"name":%q,"n":%d}`, name, n+1))
	}
	return records, fmt.Sprintf(`{"name":%q,"count":%d,"sum_n":%d}`, name, count, count*(count+1)/2)
}

// codecs are in the order of the numbers that Kafka knows them by.
var codecs = []string{"none", "gzip", "snappy", "lz4", "zstd"}

// wantEveryCodec guards against a producer that sends plain batches, as librdkafka does if it doubts that the broker
// knows a codec.
func (s *site) wantEveryCodec(name string, records int) {
	reader, used := s.client(name, kgo.ConsumeTopics(s.topic(name))), make([]bool, len(codecs))
	for read := 0; read < records; {
		fetches := reader.PollFetches(reader.ctx)
		must.Do(s.t, fetches.Err())
		fetches.EachRecord(func(r *kgo.Record) { used[r.Attrs.CompressionType()] = true })
		read += fetches.NumRecords()
	}
	if unused := slices.Index(used, false); unused >= 0 {
		s.t.Fatalf("no batch was sent with %s", codecs[unused])
	}
}

// The development broker is left out, since kcat does not believe that it knows gzip.
func TestEveryCodecFromKcat(t *testing.T) {
	needKcat(t)
	onApache(t, func(_ *testing.T, s *site) {
		const count = 5000
		s.createTopic("tallies", 5)
		var want []string
		for partition, codec := range codecs {
			records, row := tallies(codec, count)
			s.kcat("tallies", records, "-p", fmt.Sprint(partition), "-z", codec).finish()
			want = append(want, row)
		}
		s.wantEveryCodec("tallies", count*len(codecs))
		s.declare(tallyModel, "5s", source{"Tally", "tallies"})
		s.serve()
		s.wantRows("by_name", want...)
	})
}

func TestOnlyCommittedTransactionsCount(t *testing.T) {
	onEachBroker(t, func(t *testing.T, s *site) {
		plain := s.createTopic("tallies", 2)
		first := s.client("tallies", kgo.TransactionalID(s.topic("first")))
		second := s.client("tallies", kgo.TransactionalID(s.topic("second")))
		// begin leaves a transaction open on both partitions.
		begin := func(c client, name string) (row string) {
			records, row := tallies(name, 100)
			must.Do(t, c.BeginTransaction())
			c.send(0, records[:50]...)
			c.send(1, records[50:]...)
			return row
		}
		end := func(c client, how kgo.TransactionEndTry) { must.Do(t, c.EndTransaction(c.ctx, how)) }
		// A broker writes its markers after it has answered, so even --wait may come too early for a commit.
		settle := func(want ...string) {
			t.Helper()
			eventually(t, func() error { return difference(s.run("query", "--wait", "--format", "json", "by_name"), want) })
		}

		begin(first, "aborted")
		committed := begin(second, "committed")
		end(second, kgo.TryCommit)
		end(first, kgo.TryAbort)
		open := begin(first, "open")
		records, behind := tallies("behind the open one", 10)
		plain.send(0, records...)

		s.declare(tallyModel, "5s", source{"Tally", "tallies"})
		s.serve()
		subscriber := s.watch("by_name")[0]
		settle(committed)
		subscriber.awaitRows(committed)

		s.server.kill()
		s.serve()
		s.wantRows("by_name", committed)
		begin(second, "aborted while running")
		end(first, kgo.TryCommit)
		settle(committed, open, behind)

		end(second, kgo.TryAbort)
		last := begin(second, "last")
		end(second, kgo.TryCommit)
		settle(committed, open, behind, last)
		subscriber.awaitRows(committed, open, behind, last)
		if rejects := s.run("rejects", "--format", "json"); len(rejects) > 0 {
			t.Errorf("markers were taken for records: %s", rejects)
		}
	})
}

func TestBadBytesAreKeptAndStopNothing(t *testing.T) {
	onEachBroker(t, func(t *testing.T, s *site) {
		records, row := tallies("good", 2)
		s.createTopic("tallies", 1).send(0, records[0], "\xff\x00", `{"name":`, records[1])
		s.declare(tallyModel, "5s", source{"Tally", "tallies"})
		s.run("run", "--until-end")
		s.serve()
		s.wantRows("by_name", row)
		rejects := s.run("rejects", "--format", "json")
		for i, words := range [][]string{{`partition 0 offset 1"`, `"record_base64":"/wA="`}, {`partition 0 offset 2"`, `"record":"{\"name\":"`}} {
			if len(rejects) != 2 || !strings.Contains(rejects[i], words[0]) || !strings.Contains(rejects[i], words[1]) {
				t.Errorf("want two rejects, one with %s, got %s", words, rejects)
			}
		}
	})
}
