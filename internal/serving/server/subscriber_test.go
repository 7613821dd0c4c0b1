package server

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

const stream, changes, snapshot = "graphcube_v1", "graphcube.v1.changes.by_operator", "graphcube.v1.snapshot.by_operator"

// readerConn is a plain NATS client with a read token. Its errors go to the channel.
func (r rig) readerConn() (*nats.Conn, chan error) {
	faults := make(chan error, 100)
	conn, err := nats.Connect(r.NATSURL(),
		nats.Token(readToken), nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { faults <- err }))
	must.Do(r.t, err)
	r.t.Cleanup(conn.Close)
	return conn, faults
}

// guardedWithOneCall returns once a subscriber has seen a first call.
func guardedWithOneCall(t *testing.T) (r rig, callAgain func()) {
	model, call := withTopic(t)
	r = serve(t, newCube(t, model+freePorts+tokens))
	replica, calls := subscribe(t, r.NATSURL(), nats.UserInfo("anyone", adminToken)), 0
	awaitRows(t, replica, "caller,calls\n")
	callAgain = func() {
		call()
		calls++
		awaitRows(t, replica, fmt.Sprintf("caller,calls\nClaro,%d\n", calls))
	}
	callAgain()
	return r, callAgain
}

func TestPlainNATSClientsFollowWithAReadToken(t *testing.T) {
	r, call := guardedWithOneCall(t)
	conn, _ := r.readerConn()
	var page struct {
		Head struct{ Start uint64 }
		Rows json.RawMessage
		Next string
	}
	for page.Next = snapshot; page.Rows == nil; {
		answer, err := conn.Request(page.Next, nil, time.Minute)
		must.Do(t, err)
		must.Do(t, json.Unmarshal(answer.Data, &page))
	}
	older, err := conn.JetStream()
	must.Do(t, err)
	pushed, err := older.SubscribeSync(changes, nats.OrderedConsumer(), nats.StartSequence(page.Head.Start))
	must.Do(t, err)
	plain, err := conn.SubscribeSync(changes)
	must.Do(t, err)
	js, err := jetstream.New(conn)
	must.Do(t, err)
	pulled, err := js.OrderedConsumer(t.Context(), stream, jetstream.OrderedConsumerConfig{
		FilterSubjects: []string{
			changes,
		},
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:   page.Head.Start,
	})
	must.Do(t, err)

	call()
	isChange := func(data []byte) bool { return strings.Contains(string(data), `[1,"Claro",2]`) }
	for _, subscription := range []*nats.Subscription{pushed, plain} {
		eventually(t, "the change arrives on "+subscription.Subject, func() bool {
			message, err := subscription.NextMsg(time.Minute)
			must.Do(t, err)
			return isChange(message.Data)
		})
	}
	eventually(t, "the change is pulled", func() bool {
		message, err := pulled.Next()
		must.Do(t, err)
		return isChange(message.Data())
	})
}

func TestNATSReaderChangesNothing(t *testing.T) {
	r, call := guardedWithOneCall(t)
	conn, faults := r.readerConn()
	const purge = "$JS.API.STREAM.PURGE." + stream
	for _, subject := range []string{
		changes, "graphcube.v1.presence", "_INBOX.other", purge, "_reader.order.reader0", "$SYS.REQ.SERVER.PING",
		"$JS.API.STREAM.DELETE." + stream, "$JS.API.STREAM.UPDATE." + stream, "$JS.API.STREAM.MSG.DELETE." + stream, "$JS.API.STREAM.CREATE.mine",
		"$JS.API.CONSUMER.LIST." + stream, "$JS.API.CONSUMER.NAMES." + stream, "$JS.API.CONSUMER.DURABLE.CREATE." + stream + ".mine",
	} {
		must.Do(t, conn.Publish(subject, nil))
		if err := <-faults; !errors.Is(err, nats.ErrPermissionViolation) {
			t.Errorf("publishing to %s gives %v", subject, err)
		}
	}
	// Nor can it have the server publish for it, by a reply or by a consumer.
	for _, request := range []string{snapshot, "graphcube.v1.snapshot.none", "$JS.API.STREAM.INFO." + stream} {
		must.Do(t, conn.PublishRequest(request, changes, nil))
	}
	js, err := jetstream.New(conn)
	must.Do(t, err)
	for _, target := range []string{purge, "graphcube.v1.presence", "_reader.delivery.reader0._INBOX.x"} {
		_, err := js.CreatePushConsumer(t.Context(),
			stream, jetstream.ConsumerConfig{DeliverSubject: target, HeadersOnly: true, AckPolicy: jetstream.AckNonePolicy})
		if err == nil || !strings.Contains(err.Error(), "delivers to its inbox") {
			t.Errorf("a consumer that delivers to %s gives %v", target, err)
		}
	}
	_, err = js.CreateConsumer(t.Context(), stream, jetstream.ConsumerConfig{Durable: "kept"})
	if err == nil || !strings.Contains(err.Error(), "ephemeral") {
		t.Errorf("a durable consumer gives %v", err)
	}

	call()
	all, err := js.OrderedConsumer(t.Context(), stream, jetstream.OrderedConsumerConfig{})
	must.Do(t, err)
	for seq, data := 1, ""; !strings.Contains(data, `[1,"Claro",2]`); seq++ {
		message, err := all.Next()
		must.Do(t, err)
		if data = string(message.Data()); decoded[struct{ Seq int }](t, data).Seq != seq {
			t.Fatalf("message %d of the stream is %s", seq, data)
		}
	}
}

func TestNATSReaderHearsNoOtherInbox(t *testing.T) {
	r, call := guardedWithOneCall(t)
	conn, _ := r.readerConn()
	everything, err := conn.SubscribeSync(">")
	must.Do(t, err)
	inboxes, err := conn.SubscribeSync("_INBOX.>")
	must.Do(t, err)
	must.Do(t, conn.Flush())

	other, _ := r.readerConn()
	js, err := other.JetStream()
	must.Do(t, err)
	pushed, err := js.SubscribeSync(changes, nats.OrderedConsumer())
	must.Do(t, err)
	_, err = pushed.NextMsg(time.Minute)
	must.Do(t, err)
	awaitRows(t, subscribe(t, r.NATSURL(), nats.Token(readToken)), "caller,calls\nClaro,1\n")
	call()
	for data := ""; !strings.Contains(data, `[1,"Claro",2]`); {
		message, err := everything.NextMsg(time.Minute)
		must.Do(t, err)
		data = string(message.Data)
		if message.Subject != changes || message.Reply != "" && !strings.HasPrefix(message.Reply, "_INBOX.") {
			t.Fatalf("heard %s on %s, to be answered on %s", data, message.Subject, message.Reply)
		}
	}
	if heard, _, _ := inboxes.Pending(); heard > 0 {
		t.Errorf("heard %d messages for other inboxes", heard)
	}
}
