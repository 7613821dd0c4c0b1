package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
)

type initTopicFlags struct {
	Topic          []string `short:"t" placeholder:"NAME" help:"A topic to learn from. It can be repeated."`
	Brokers        []string `xor:"brokers" placeholder:"HOST:PORT" help:"The Kafka brokers (default: $GRAPHCUBE_BROKERS, or 127.0.0.1:9092)."`
	SchemaRegistry string   `xor:"registry" placeholder:"URL" help:"The registry of the topics' Avro or Protobuf schemas."`
	Schema         string   `placeholder:"FILE" help:"The Avro schema or .proto file of values that name none."`
	Kafka          string   `xor:"brokers,registry" placeholder:"FILE" help:"A YAML file whose kafka key, as in a cube file, gives the brokers, TLS, login and registry."`
}

// kafkaKey matches that key of a YAML file, with the lines that belong to it.
var kafkaKey = regexp.MustCompile(`(?m)^kafka:.*(\n([ \t#}].*|\r?$))*`)

// kafkaSettings gives the end of the cube file.
// Those from a file are copied as written, so a secret in a variable stays there.
func (f initTopicFlags) kafkaSettings() (string, error) {
	if len(f.Topic) == 0 {
		return "", nil
	}
	if f.Kafka != "" {
		text, err := os.ReadFile(f.Kafka)
		if err == nil && !kafkaKey.Match(text) {
			err = fmt.Errorf("%s has no kafka key; write it like kafka: {brokers: [HOST:9092]}", f.Kafka)
		}
		return strings.TrimSpace(string(kafkaKey.Find(text))) + "\n", err
	}
	brokers := cmp.Or(strings.Join(f.Brokers, ","), defaultBrokers())
	settings := "kafka:\n  brokers: [" + strconv.Quote(brokers) + "]\n"
	if f.SchemaRegistry != "" {
		settings += "  schema_registry: " + strconv.Quote(f.SchemaRegistry) + "\n"
	}
	return settings, nil
}

func (cmd initCommand) sampleTopic(ctx context.Context, c console, topic, kafka string) (*ingest.Sample, error) {
	// The least cube that reads the topic checks the settings, and gives them their meaning.
	least := fmt.Sprintf("%sdimensions: {Node: {}}\nsources: [{into: Node, topic: %q}]\n", kafka, topic)
	cube, err := config.Parse([]byte(least), cmd.Cube)
	if err != nil {
		return nil, fmt.Errorf("the Kafka settings cannot be used: %w", err)
	}
	source := cube.Sources[0]
	source.Schema, source.TimeFormat = cmd.Schema, cmd.TimeFormat
	if cmd.Schema != "" {
		if err := ingest.CheckSchema(cmd.Schema); err != nil {
			return nil, err
		}
	}
	client := ingest.NewClient(cube.Kafka, c.log)
	defer client.Close()
	records, err := client.SampleTopic(ctx, topic, source.TopicOptions, sampleRecords)
	if err != nil {
		return nil, err
	}
	if len(records.Rejects) > 0 {
		first := records.Rejects[0]
		if len(records.Objects) == 0 {
			return nil, fmt.Errorf("no record of %s can be read; the first is at %s: %s", topic, first.Place, first.Cause)
		}
		c.say("warning: %s left out of the sample, such as %s: %s",
			counted(len(records.Rejects), "bad record"), first.Place, first.Cause)
	}
	source.Envelope = records.Envelope
	if cmd.Schema != "" {
		source.Schema = cmd.relative(cmd.Schema)
	}
	return records.ByField(source), nil
}
