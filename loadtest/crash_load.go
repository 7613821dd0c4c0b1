package main

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/testkit/naive"
	"github.com/graphcube/graphcube/internal/workload"
)

const crashModel = `
dimensions:
  Phone: {hierarchies: [[customer, city, country], [operator]]}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, measures: [duration]}
  Bill: {from: {payer: Phone}, measures: [amount], key: id}
`

var crashViews = []struct{ name, query string }{
	{
		"by_operator",
		"Call | by Phone.operator, Time.hour | aggregate count(), sum(duration), max(duration), avg(duration)",
	},
	{"city_rank", "Call | by Phone.city | window 10m | measure rank = pagerank(weight = count())"},
	{"bills", "Bill | by payer.city | aggregate count(), sum(amount), min(amount), median(amount)"},
}

// crashTopic remembers what it was sent. One key stays in one partition, so a file in that order settles the same way.
type crashTopic struct {
	into, name string
	producer   *ingest.Producer
	sent       [][]byte
}

func (t *crashTopic) send(ctx context.Context, messages ...ingest.Message) error {
	for _, message := range messages {
		t.sent = append(t.sent, message.Value)
	}
	return t.producer.Send(ctx, messages...)
}

// crashLoad sends calls, bad records, phones that move, and bills that are corrected and deleted.
type crashLoad struct {
	broker               string
	client               *ingest.Client
	phones, calls, bills crashTopic
	generator            *workload.Generator
	dice                 *rand.Rand
	ticks                int
	partitions           int
}

func newCrashLoad(seed uint64, broker string) (*crashLoad, error) {
	options := workload.Standard()
	options.Seed, options.Phones, options.Customers, options.Cities = seed, 300, 200, 12
	generator, err := workload.New(options)
	return &crashLoad{
		broker: broker, generator: generator, dice: rand.New(rand.NewPCG(seed, 1)), partitions: 4,
		phones: crashTopic{into: "Phone", name: "phones"},
		calls:  crashTopic{into: "Call", name: "calls"},
		bills:  crashTopic{into: "Bill", name: "bills"},
	}, err
}

func (l *crashLoad) topics() []*crashTopic { return []*crashTopic{&l.phones, &l.calls, &l.bills} }

func (l *crashLoad) records() int { return len(l.phones.sent) + len(l.calls.sent) + len(l.bills.sent) }

func (l *crashLoad) offsets() [3]int {
	return [3]int{len(l.phones.sent), len(l.calls.sent), len(l.bills.sent)}
}

func (l *crashLoad) cube() string {
	text := crashModel + "views:\n"
	for _, view := range crashViews {
		text += fmt.Sprintf("  %s: %s\n", view.name, view.query)
	}
	text += "sources:\n"
	for _, topic := range l.topics() {
		text += fmt.Sprintf("  - {into: %s, topic: %s}\n", topic.into, topic.name)
	}
	return text
}

// connect makes new producers after an outage, since a retry on an old connection could store a record twice.
func (l *crashLoad) connect(ctx context.Context) (err error) {
	if l.client != nil {
		return nil
	}
	l.client = ingest.NewClient(ingest.Kafka{Brokers: []string{l.broker}}, nil)
	for _, topic := range l.topics() {
		if l.ticks == 0 {
			if err := l.client.CreateTopic(ctx, topic.name, l.partitions); err != nil {
				return err
			}
		}
		if topic.producer, err = l.client.NewProducer(ctx, topic.name, "zstd"); err != nil {
			return err
		}
	}
	return nil
}

func (l *crashLoad) disconnect() {
	for _, topic := range l.topics() {
		if topic.producer != nil {
			_ = topic.producer.Close() // Each send has had its answer.
			topic.producer = nil
		}
	}
	if l.client != nil {
		l.client.Close()
		l.client = nil
	}
}

func (l *crashLoad) send(ctx context.Context, ticks int) error {
	for range ticks {
		if err := l.tick(ctx); err != nil {
			return err
		}
		time.Sleep(20 * time.Millisecond)
	}
	return nil
}

func (l *crashLoad) tick(ctx context.Context) error {
	const callsPerTick, billCount = 100, 200
	keyed := func(id int, value []byte) ingest.Message {
		return ingest.Message{Key: []byte(strconv.Itoa(id)), Value: value}
	}
	phones := l.generator.Phones()
	var members, calls []ingest.Message
	if l.ticks == 0 {
		for _, phone := range phones {
			members = append(members, keyed(phone.ID, phone.AppendJSON(nil)))
		}
	}
	moved := phones[l.dice.IntN(len(phones))]
	moved.ID = l.dice.IntN(len(phones))
	members = append(members, keyed(moved.ID, moved.AppendJSON(nil)))

	var call workload.Call
	for i := range callsPerTick {
		l.generator.Fill(&call, int64(l.ticks*callsPerTick+i))
		calls = append(calls, ingest.Message{Value: call.AppendJSON(nil)})
	}
	calls = append(calls,
		ingest.Message{Value: fmt.Appendf(nil, `{"id":%d,"start":"soon","caller":1,"callees":[2],"duration":3}`, l.ticks)})
	deleted, billed := l.dice.IntN(billCount), l.dice.IntN(billCount)
	l.ticks++

	if err := l.calls.send(ctx, calls...); err != nil {
		return err
	}
	if err := l.phones.send(ctx, members...); err != nil {
		return err
	}
	return l.bills.send(
		ctx,
		keyed(deleted, fmt.Appendf(nil, `{"id":%d,"_op":"delete"}`, deleted)),
		keyed(billed,
			fmt.Appendf(nil, `{"id":%d,"payer":%d,"amount":%.2f}`, billed, l.dice.IntN(len(phones)), 100*l.dice.Float64())),
	)
}

// evaluator loads all that was sent into the naive evaluator, by way of files.
func (l *crashLoad) evaluator(dir string) (*naive.Data, error) {
	cube, path := crashModel+"sources:\n", filepath.Join(dir, "files.yaml")
	for _, topic := range l.topics() {
		cube += fmt.Sprintf("  - {into: %s, file: %s.jsonl}\n", topic.into, topic.name)
		err := os.WriteFile(filepath.Join(dir, topic.name+".jsonl"), bytes.Join(topic.sent, []byte("\n")), 0o600)
		if err != nil {
			return nil, err
		}
	}
	if err := os.WriteFile(path, []byte(cube), 0o600); err != nil {
		return nil, err
	}
	return naive.Open(path)
}
