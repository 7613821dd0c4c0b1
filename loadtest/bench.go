package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/testkit/apachekafka"
	"github.com/graphcube/graphcube/internal/workload"
)

const (
	partitions = 8
	freePort   = "127.0.0.1:0"
)

var warnings = slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))

type brokerFlag struct {
	Broker string `placeholder:"HOST:PORT" help:"A Kafka broker to use, on which topics are made and left. The default is a new Apache Kafka under .ci/with-kafka, and else the development broker."`
}

// bench is a broker, a folder and a built binary.
type bench struct {
	dir, broker, binary string
	client              *ingest.Client
	// run tells this run's topics from those of others.
	run int64
}

func (f brokerFlag) withBench(ctx context.Context, work func(*bench) error) error {
	return inTempDir(func(dir string) error {
		binary, err := build(ctx, dir)
		if err != nil {
			return err
		}
		b := &bench{dir: dir, broker: f.Broker, binary: binary, run: time.Now().Unix()}
		if b.broker == "" {
			var stop func()
			if b.broker, stop, err = startBroker(ctx, dir); err != nil {
				return err
			}
			defer stop()
		}
		b.client = ingest.NewClient(ingest.Kafka{Brokers: []string{b.broker}}, warnings)
		defer b.client.Close()
		return work(b)
	})
}

func startBroker(ctx context.Context, dir string) (address string, stop func(), _ error) {
	cluster, err := apachekafka.Start(ctx, apachekafka.Options{Dir: filepath.Join(dir, "kafka"), LongRun: true})
	if err == nil {
		fmt.Println("on Apache Kafka")
		return cluster.Addrs()[0], cluster.Close, nil
	} else if !errors.Is(err, apachekafka.ErrNoJars) {
		return "", nil, err
	}
	broker, err := devkafka.Start(devkafka.Options{Listen: freePort})
	if err != nil {
		return "", nil, err
	}
	fmt.Println("on the development broker; run this through .ci/with-kafka for Apache Kafka")
	return broker.Addr(), broker.Close, nil
}

func (b *bench) topic(name string) string { return fmt.Sprintf("loadtest-%d-%s", b.run, name) }

// produce sends the messages that fill makes, numbered from first up to end.
func (b *bench) produce(
	ctx context.Context, name string, first, end int64, fill func(n int64, message *ingest.Message),
) error {
	if err := b.client.CreateTopic(ctx, b.topic(name), partitions); err != nil {
		return err
	}
	producer, err := b.client.NewProducer(ctx, b.topic(name), "none")
	if err != nil {
		return err
	}
	messages := make([]ingest.Message, partitions*1024)
	for ; first < end && err == nil; first += int64(len(messages)) {
		batch := messages[:min(int64(len(messages)), end-first)]
		for i := range batch {
			fill(first+int64(i), &batch[i])
		}
		err = producer.Send(ctx, batch...)
	}
	return errors.Join(err, producer.Close())
}

func (b *bench) producePhones(ctx context.Context, name string, phones []workload.Phone) error {
	return b.produce(ctx, name, 0, int64(len(phones)), func(n int64, message *ingest.Message) {
		message.Key = strconv.AppendInt(message.Key[:0], int64(phones[n].ID), 10)
		message.Value = phones[n].AppendJSON(message.Value[:0])
	})
}

// produceCalls keys each call by its id, so that a correction follows what it corrects.
func (b *bench) produceCalls(
	ctx context.Context, name string, first, end int64, fill func(*workload.Call, int64),
) error {
	var call workload.Call
	return b.produce(ctx, name, first, end, func(n int64, message *ingest.Message) {
		fill(&call, n)
		message.Key, message.Value = strconv.AppendInt(message.Key[:0], call.ID, 10), call.AppendJSON(message.Value[:0])
	})
}

// produceWorkload fills the topics NAME and NAME-phones, and returns what the four views should hold.
func (b *bench) produceWorkload(
	ctx context.Context, name string, options workload.Options, calls int64,
) (*tally, error) {
	generator, err := workload.New(options)
	if err != nil {
		return nil, err
	}
	want := newTally(generator.Phones())
	if err := b.producePhones(ctx, name+"-phones", want.phones); err != nil {
		return nil, err
	}
	return want, b.produceCalls(ctx, name, 0, calls, func(call *workload.Call, id int64) {
		generator.Fill(call, id)
		want.add(call)
	})
}

// cube writes a cube file over two topics, with a data directory of its own, and loads it.
func (b *bench) cube(name, phones, calls string, wide bool, edit func(string) string) (*config.Cube, error) {
	text := workload.Cube(workload.Setup{
		Phones: workload.Source{Topic: b.topic(phones)}, Calls: workload.Source{Topic: b.topic(calls)},
		Broker: b.broker, Data: name, NATSListen: freePort, HTTPListen: freePort,
	}, wide)
	if edit != nil {
		text = edit(text)
	}
	path := filepath.Join(b.dir, name+".yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		return nil, err
	}
	return config.Load(path)
}

// withEngine opens a cube in this process, and lets it catch up.
func withEngine(ctx context.Context, cube *config.Cube, work func(*engine.Engine) error) error {
	opened, err := engine.Open(ctx, cube, engine.Options{Log: warnings})
	if err != nil {
		return err
	}
	if err = opened.CatchUp(ctx, time.Minute); err == nil {
		err = work(opened)
	}
	return errors.Join(err, opened.Close())
}
