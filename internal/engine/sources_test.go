package engine

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// replaceBroker starts an empty broker at the address of the one that has been closed.
func (r *rig) replaceBroker() {
	r.broker = must.Get(devkafka.Start(devkafka.Options{Listen: r.broker.Addr()}))(r.t)
	r.t.Cleanup(r.broker.Close)
}

func (r *rig) awaitState(source int, state string) {
	r.t.Helper()
	r.eventually("the source is "+state, func() bool { return r.Status(false).Sources[source].State == state })
}

func TestKafkaAwayAtTheStartHoldsUpNoOtherSource(t *testing.T) {
	t.Parallel()
	r := newRig(t, strings.Replace(callsCube, "topic: calls", "file: calls.jsonl", 1))
	r.write("calls.jsonl", call(1, "a", 1, 10))
	r.broker.Close()
	r.open()
	r.awaitState(0, "retrying")
	r.awaitState(1, "finished")
	const query = "Call | by caller.operator | aggregate count()"
	r.wantRows(query, `{"caller":"(unknown)","count":1}`)

	r.replaceBroker()
	r.createTopic("phones", 1)
	r.send("phones", 0, `{"id":"a","operator":"Claro"}`)
	r.catchUp()
	r.wantRows(query, `{"caller":"Claro","count":1}`)
	r.awaitState(0, "idle")
}

func TestATimeFarAheadIsCountedButMovesNoWatermark(t *testing.T) {
	t.Parallel()
	r := newRig(t, callsCube+"views: {daily: Call | window 1d | aggregate count()}\n")
	r.createTopic("calls", 1)
	r.send(
		"calls",
		0,
		call(1, "a", 9, 1),
		fmt.Sprintf(`{"id":2,"caller":"a","start":%d}`, time.Now().Add(25*time.Hour).Unix()),
	)
	r.open()
	r.catchUp()
	r.wantRows("Call | aggregate count()", `{"count":2}`)
	status := r.Status(false)
	if watermark, closed := status.Sources[1].Partitions[0].Watermark, status.Views[0].ClosedThrough; watermark != "2020-01-09T12:00:00Z" ||
		closed != "2020-01-09T00:00:00Z" {
		t.Errorf("the watermark is %s, and windows are closed through %s", watermark, closed)
	}
}

func TestResumingMovesEverySourceOfATopicAndLasts(t *testing.T) {
	t.Parallel()
	r := newRig(t, strings.Replace(callsCube, "topic: phones", "topic: calls", 1))
	r.createTopic("calls", 2)
	r.send("calls", 1, call(1, "a", 1, 1))
	r.open()
	r.awaitState(0, "idle")
	r.awaitState(1, "idle")
	r.broker.Close()
	r.replaceBroker()
	r.createTopic("calls", 1)
	r.send("calls", 0, call(2, "a", 1, 10), call(3, "a", 1, 100))
	r.awaitState(0, "halted")
	r.awaitState(1, "halted")
	if p := r.Status(false).Sources[1].Partitions; p[0].Idle || p[1].Idle {
		t.Errorf("a halted source lets windows close: %+v", p)
	}
	for want, request := range map[string]Resume{
		`did you mean "calls"`:     {Source: "cals"},
		"choose unread, end or":    {Source: "calls", From: "start"},
		"partition 1 needs no new": {Source: "calls", Offsets: map[int32]int64{1: 0}},
	} {
		_, err := r.ResumeSource(r.ctx, request)
		must.Fail(t, err, want)
	}
	if restarts := must.Get(
		r.ResumeSource(r.ctx, Resume{Source: "calls", Offsets: map[int32]int64{0: 1}}),
	)(
		t,
	); len(
		restarts,
	) != 4 {
		t.Errorf("two sources of two partitions give %+v", restarts)
	}
	r.crash()
	r.open()
	r.catchUp()
	r.wantRows("Call | aggregate sum(duration)", `{"sum_duration":101}`)
	if s := r.Status(false).Sources[1]; s.Records != 2 || s.Skipped != 1 || len(s.Partitions) != 1 {
		t.Errorf("the status is %+v", s)
	}

	name := r.cube.Kafka.Group
	r.close()
	admin := must.Get(kgo.NewClient(kgo.SeedBrokers(r.broker.Addr())))(t)
	defer admin.Close()
	group := must.Get((&kmsg.OffsetFetchRequest{Group: name}).RequestWith(r.ctx, admin))(t)
	if len(group.Topics) != 1 || len(group.Topics[0].Partitions) != 1 || group.Topics[0].Partitions[0].Offset != 2 {
		t.Errorf("after a clean stop the group has %+v", group.Topics)
	}
}
