package kafka

import (
	"errors"
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func positionOf(o ingesttest.Outcome) map[int32]kafkaconn.Position {
	positions := map[int32]kafkaconn.Position{}
	for _, chunk := range o.Chunks {
		positions[chunk.Partition] = kafkaconn.Position{
			Next:        chunk.Next,
			TopicID:     chunk.TopicID,
			LeaderEpoch: chunk.LeaderEpoch,
		}
	}
	return positions
}

func TestALogThatWasTruncatedAndGrewAgain(t *testing.T) {
	cluster, client := startCluster(t, 2, 1, nil)
	produce(t, otherClient(t, client), 0, "a", "b", "c")
	running := follow(t, client, links, nil, nil)
	before := running.idleAt(0, 3)

	// The next leader had only the first record.
	cluster.ControlKey(kmsg.OffsetForLeaderEpoch.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		response, _ := request.ResponseKind().(*kmsg.OffsetForLeaderEpochResponse)
		response.Topics = []kmsg.OffsetForLeaderEpochResponseTopic{
			{Topic: ingesttest.Topic, Partitions: []kmsg.OffsetForLeaderEpochResponseTopicPartition{{EndOffset: 1}}},
		}
		return response, nil, true
	})
	must.Do(t, cluster.MoveTopicPartition(ingesttest.Topic, 0, 1-cluster.LeaderFor(ingesttest.Topic, 0)))
	produce(t, otherClient(t, client), 0, "d")
	for r, rows := range map[*reading]int{running: 3, followFrom(t, client, links, positionOf(before), nil): 0} {
		must.Fail(t, r.endError(), "calls partition 0 was truncated at offset 1 after it was read up to 3")
		if len(r.Rows) != rows {
			t.Errorf("read %q", r.Rows)
		}
	}
}

func TestARecreatedTopicIsNeverReadAsTheOldOne(t *testing.T) {
	cluster, client := startCluster(t, 1, 2, nil)
	produce(t, otherClient(t, client), 0, "old")
	running := follow(t, client, links, nil, nil)
	running.idleAt(1, 0)
	before := running.idleAt(0, 1)
	must.Do(t, cluster.DeleteTopic(ingesttest.Topic))
	must.Do(t, cluster.CreateTopic(ingesttest.Topic, 1, nil))
	produce(t, otherClient(t, client), 0, "new", "newer")
	for r, rows := range map[*reading]int{running: 1, followFrom(t, client, links, positionOf(before), nil): 0} {
		found, ok := errors.AsType[*kafkaconn.GapError](r.endError())
		if !ok || len(found.Gaps) != 2 || found.Gaps[0].Cause != kafkaconn.Recreated ||
			found.Gaps[1].Cause != kafkaconn.Gone ||
			len(r.Rows) != rows {
			t.Errorf("read %q, and ended with %v", r.Rows, r.ended)
		}
	}
}

func TestBrokersWithoutTopicIDsOrEpochs(t *testing.T) {
	for _, release := range []*kversion.Versions{kversion.V1_0_0(), kversion.V2_7_0()} {
		cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, ingesttest.Topic),
			kfake.MaxVersions(release))
		must.Do(t, err)
		t.Cleanup(cluster.Close)
		client := newTestClient(t, cluster.ListenAddrs()...)
		produce(t, otherClient(t, client), 0, "a")
		before := follow(t, client, links, nil, nil).idleAt(0, 1)
		produce(t, otherClient(t, client), 0, "b")
		ingesttest.WantLines(t, followFrom(t, client, links, positionOf(before), nil).idleAt(0, 2).Rows, "[b] []")
	}
}

func TestAGroupWithMembersIsLeftAlone(t *testing.T) {
	cluster, client := startCluster(t, 1, 1, nil)
	client.Settings.Group = "taken"
	cluster.ControlKey(kmsg.OffsetCommit.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		response, _ := request.ResponseKind().(*kmsg.OffsetCommitResponse)
		response.Topics = []kmsg.OffsetCommitResponseTopic{
			{
				Topic:      ingesttest.Topic,
				Partitions: []kmsg.OffsetCommitResponseTopicPartition{{ErrorCode: kerr.UnknownMemberID.Code}},
			},
		}
		return response, nil, true
	})
	must.Fail(t, client.CommitOffsets(t.Context(), ingesttest.Topic, map[int32]int64{0: 0}), "group taken",
		"a name of its own")
	must.Do(t, client.CommitOffsets(t.Context(), ingesttest.Topic, map[int32]int64{0: 0}))
}

func TestPrintedSettingsHideThePassword(t *testing.T) {
	login := kafkaconn.SASL{Mechanism: "plain", Username: "me", Password: "secret"}
	got := fmt.Sprintf("%v %+v %#v %s", login, &login, login, login)
	if got != `"me" by plain "me" by plain "me" by plain "me" by plain` {
		t.Error(got)
	}
}

func TestANewPartitionThatHasLostRecordsHalts(t *testing.T) {
	_, client := startCluster(t, 1, 2, nil)
	other := otherClient(t, client)
	produce(t, other, 1, "lost", "kept")
	request := kmsg.NewPtrDeleteRecordsRequest()
	request.Topics = []kmsg.DeleteRecordsRequestTopic{
		{Topic: ingesttest.Topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Partition: 1, Offset: 1}}},
	}
	_, err := request.RequestWith(t.Context(), other)
	must.Do(t, err)
	must.Fail(t, follow(t, client, links, map[int32]int64{0: 0}, nil).endError(), "partition 1 lost offsets 0 to 0")
	ingesttest.WantLines(t, follow(t, client, links, nil, nil).idleAt(1, 2).Rows, "[kept] []")
}
