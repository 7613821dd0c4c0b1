package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
)

type produceCommand struct {
	File       string   `arg:"" optional:"" help:"A file or a quoted pattern: CSV, JSON, xlsx or Parquet. Without it, or as -, standard input."`
	Topic      string   `short:"t" required:"" placeholder:"NAME" help:"The topic, which is made if it does not exist."`
	Cube       string   `short:"c" placeholder:"FILE" help:"A cube file, whose kafka settings give the brokers, TLS and login, and whose source for the topic says what the columns hold."`
	Brokers    []string `placeholder:"HOST:PORT" help:"The Kafka brokers (default: the cube file's, $GRAPHCUBE_BROKERS, or 127.0.0.1:9092)."`
	Key        string   `placeholder:"FIELD" help:"The field that holds each record's Kafka key. Records keep their order only within a key."`
	List       []string `placeholder:"COLUMN" help:"CSV columns whose cells, such as a;b, are lists."`
	Codec      string   `enum:"none,gzip,snappy,lz4,zstd" default:"none" help:"none, gzip, snappy, lz4 or zstd."`
	Partitions int      `placeholder:"N" help:"The partitions of a topic that has to be made (default: the broker's)."`
	fileFlags
}

func (cmd produceCommand) Validate() error {
	if cmd.Partitions < 0 {
		return fmt.Errorf("--partitions is %d; give 1 or more", cmd.Partitions)
	}
	return cmd.fileOptions().Check()
}

func defaultBrokers() string { return cmp.Or(os.Getenv("GRAPHCUBE_BROKERS"), "127.0.0.1:9092") }

func (cmd produceCommand) settings() (ingest.Kafka, ingest.MessageOptions, error) {
	options := ingest.MessageOptions{
		KeyField:    cmd.Key,
		Columns:     cmd.Columns,
		Lists:       cmd.List,
		FileOptions: cmd.fileOptions(),
	}
	settings := ingest.Kafka{Brokers: strings.Split(defaultBrokers(), ",")}
	if cmd.Cube != "" {
		cube, err := config.Load(cmd.Cube)
		if err != nil {
			return settings, options, err
		}
		settings, options.Schema = cube.Kafka, cube.Schema
		options.Readers = slices.DeleteFunc(cube.Sources, func(s ingest.Source) bool { return s.Topic != cmd.Topic })
	}
	if cmd.Brokers != nil {
		settings.Brokers = cmd.Brokers
	}
	return settings, options, nil
}

func (cmd produceCommand) Run(ctx context.Context, c console) error {
	settings, options, err := cmd.settings()
	if err != nil {
		return err
	}
	client := ingest.NewClient(settings, c.log)
	defer client.Close()
	var producer *ingest.Producer
	sent := 0
	rejects := rejectReport{console: c, all: true}
	send := func(messages []ingest.Message, bad []graphoid.Reject) (err error) {
		for _, reject := range bad {
			rejects.add(reject)
		}
		// The topic is made only once there is something to send.
		if producer == nil {
			producer, err = openProducer(ctx, client, cmd.Topic, cmd.Partitions, cmd.Codec)
			if err != nil {
				return err
			}
		}
		err = producer.Send(ctx, messages...)
		if err == nil {
			sent += len(messages)
		}
		return err
	}
	done := make(chan error, 1)
	go func() {
		var err error
		if cmd.File == "" || cmd.File == "-" {
			err = ingest.StreamMessages(c.in, "standard input", options, send)
		} else {
			err = ingest.FileMessages(cmd.File, options, send)
		}
		if producer != nil {
			err = errors.Join(err, producer.Close())
		}
		if err == nil || sent > 0 {
			c.say("records sent to %s: %d", cmd.Topic, sent)
		}
		done <- errors.Join(err, rejects.finish(true))
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		// A read of standard input cannot be interrupted, so it is left behind.
		return fmt.Errorf("stopped before the end of the input: %w", context.Cause(ctx))
	}
}

func openProducer(
	ctx context.Context, client *ingest.Client, topic string, partitions int, codec string,
) (*ingest.Producer, error) {
	// Asking first lets those who may write to a topic, but not make one, use it.
	_, err := client.Ends(ctx, topic)
	if errors.Is(err, ingest.ErrNoTopic) {
		err = client.CreateTopic(ctx, topic, partitions)
	}
	if err != nil {
		return nil, err
	}
	return client.NewProducer(ctx, topic, codec)
}
