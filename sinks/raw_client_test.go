package sinks

import (
	"context"
	"encoding/json"
	"maps"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// rawMessage and rawClient follow docs/subscriptions.md and share no code with the package,
// so a change that breaks the documented format fails here.
type rawMessage struct {
	Head *struct {
		Columns []struct {
			Name string `json:"name"`
			Key  bool   `json:"key"`
		} `json:"columns"`
		Unmerged    *bool  `json:"unmerged"`
		Run         string `json:"run"`
		Seq         uint64 `json:"seq"`
		Stream      string `json:"stream"`
		Subject     string `json:"subject"`
		Start       uint64 `json:"start"`
		HeartbeatMS int    `json:"heartbeat_ms"`
	} `json:"head"`
	Next  string `json:"next"`
	Error struct {
		Code    string `json:"code"`
		Message string `json:"message"`
	} `json:"error"`
	Run      string              `json:"run"`
	Seq      uint64              `json:"seq"`
	End      bool                `json:"end"`
	Rows     [][]json.RawMessage `json:"rows"`
	Progress *struct {
		Epoch    uint64   `json:"epoch"`
		Closed   string   `json:"closed"`
		Warnings []string `json:"warnings"`
	} `json:"progress"`
}

type rawClient struct {
	t     *testing.T
	conn  *nats.Conn
	model *model
	rows  map[string]int64
	epoch uint64
}

func (c *rawClient) request(subject string) (page rawMessage) {
	answer, err := c.conn.Request(subject, nil, time.Minute)
	must.Do(c.t, err)
	must.Do(c.t, json.Unmarshal(answer.Data, &page))
	return page
}

func (c *rawClient) apply(m rawMessage) {
	for _, row := range m.Rows {
		var key string
		var count int64
		must.Do(c.t, json.Unmarshal(row[1], &key))
		must.Do(c.t, json.Unmarshal(row[2], &count))
		if c.rows[key] = count; string(row[0]) == "0" {
			delete(c.rows, key)
		}
	}
	if mark := m.Progress; mark != nil {
		c.epoch = mark.Epoch
		if !maps.Equal(c.rows, c.model.at(c.epoch)) || mark.Closed != closedAt(c.epoch) || len(mark.Warnings) != 1 {
			c.t.Errorf("at %+v the copy is %v", mark, c.rows)
		}
	}
}

func TestRawClientCanFollowTheDocumentation(t *testing.T) {
	r, m := newRig(t), newModel()
	m.windowed, m.warnings = true, []string{"a warning"}
	m.commit(counts(100, 1))
	r.views.Store(&[]string{"por_año"})
	p := r.publisher()
	stop := r.publish(p, "por_año", m.newFeed())
	eventually(t, "the view is published", func() bool { return status(p).Epoch == 1 })
	c := &rawClient{t: t, conn: r.connect(nil), model: m, rows: map[string]int64{}}

	refusal := c.request("graphcube.v1.snapshot.por_ano").Error
	if refusal.Code != "unknown_view" || refusal.Message == "" {
		t.Errorf("an unknown view gives %+v", refusal)
	}
	var first rawMessage
	for subject := "graphcube.v1.snapshot.por_a%C3%B1o"; subject != ""; {
		page := c.request(subject)
		if page.Head != nil {
			first = page
		}
		c.apply(page)
		m.commit(counts(60, int64(len(c.rows))))
		subject = page.Next
	}
	head := first.Head
	if c.epoch == 0 || first.Next == "" ||
		head.Stream != "graphcube_v1" ||
		head.Subject != "graphcube.v1.changes.por_a%C3%B1o" ||
		head.HeartbeatMS != 2000 ||
		*head.Unmerged ||
		head.Columns[0].Name != "caller" ||
		!head.Columns[0].Key ||
		head.Columns[1].Key {
		t.Fatalf("the snapshot of epoch %d has the head %+v", c.epoch, head)
	}
	last := m.commit(counts(30, 0))
	stop()

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	consumer, err := r.jetStream().OrderedConsumer(ctx, head.Stream, jetstream.OrderedConsumerConfig{
		FilterSubjects: []string{
			head.Subject,
		},
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:   head.Start,
	})
	must.Do(t, err)
	messages, err := consumer.Messages()
	must.Do(t, err)
	defer messages.Stop()
	for seq, ended := head.Seq+1, false; !ended; seq++ {
		delivery, err := messages.Next(jetstream.NextContext(ctx))
		must.Do(t, err)
		var change rawMessage
		must.Do(t, json.Unmarshal(delivery.Data(), &change))
		if change.Run != head.Run || change.Seq != seq {
			t.Fatalf("got %s, want message %d of run %s", delivery.Data(), seq, head.Run)
		}
		c.apply(change)
		ended = change.End
	}
	if c.epoch != last {
		t.Errorf("ended at epoch %d, want %d", c.epoch, last)
	}
}
