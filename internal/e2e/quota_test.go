package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// setQuota limits graphcube's client id, so the broker must be the test's own. A value of 0 lifts the limit.
func (c client) setQuota(quota string, value float64) {
	request := kmsg.NewPtrAlterClientQuotasRequest()
	request.Entries = []kmsg.AlterClientQuotasRequestEntry{{
		Entity: []kmsg.AlterClientQuotasRequestEntryEntity{{Type: "client-id", Name: new("graphcube")}},
		Ops:    []kmsg.AlterClientQuotasRequestEntryOp{{Key: quota, Value: value, Remove: value == 0}},
	}}
	response, err := request.RequestWith(c.t.Context(), c)
	must.Do(c.t, err)
	must.Do(c.t, kerr.ErrorForCode(response.Entries[0].ErrorCode))
}

func TestAQuotaRepeatsNoProducedRecord(t *testing.T) {
	onOwnApache(t, 1, func(t *testing.T, s *site) {
		const count, partitions = 12_000, 4
		c := s.createTopic("tallies", partitions)
		c.setQuota("producer_byte_rate", 50_000)
		records, _ := tallies(strings.Repeat("x", 160), count)
		s.write("tallies.jsonl", records...)
		producing := s.start("produce", "--topic", c.topic, "tallies.jsonl")
		producing.finish()
		held := int64(0)
		for partition := range int32(partitions) {
			end, err := c.offset(partition, latest)
			must.Do(t, err)
			held += end
		}
		if held != count {
			t.Errorf("the topic has %d records for %d", held, count)
		}
		must.Do(t, lacking(producing.stderr.String(), []string{"a Kafka quota"}))
	})
}

func TestAThrottledSourceIsNeitherAwayNorIdle(t *testing.T) {
	onOwnApache(t, 1, func(t *testing.T, s *site) {
		c := s.createTopic("tallies", 2)
		c.setQuota("consumer_byte_rate", 10_000)
		s.declare(tallyModel, "100ms", source{"Tally", "tallies"})
		s.serve()
		s.awaitState("idle")
		// One batch of this size earns a pause that is longer than any request's timeout.
		records, row := tallies(strings.Repeat("x", 110), 2000)
		s.client("tallies", kgo.ProducerBatchCompression(kgo.NoCompression())).send(0, records...)
		eventually(t, func() error {
			source := s.status().Sources[0]
			if source.State == "retrying" {
				t.Fatalf("a quota is taken for an outage: %s", source.Error)
			}
			if source.Partitions[0].Idle || source.Partitions[1].Idle || source.Lag == 0 {
				return fmt.Errorf("the source is %+v", source)
			}
			return lacking(fmt.Sprint(source.Warnings), []string{"a Kafka quota"})
		})
		c.setQuota("consumer_byte_rate", 0)
		s.wantRows("by_name", row)

		c.setQuota("request_percentage", 0.01)
		s.server.awaitLog(`quota.* request=(Metadata|ListOffsets|OffsetCommit) `)
		more, moreRow := tallies("more", 3)
		s.client("tallies").send(1, more...)
		c.setQuota("request_percentage", 0)
		s.wantRows("by_name", row, moreRow)
		if strings.Contains(s.server.stderr.String(), "cannot read the topic") {
			t.Error("a quota was taken for an outage")
		}
	})
}
