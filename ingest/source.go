package ingest

import (
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// Source says where the records of a dimension or an edge type come from.
type Source = spec.Source

// Filter says which records a source takes, when a topic or a file holds several kinds.
type Filter = spec.Filter

// Where picks the records in which each of these fields has one of its texts.
type Where = spec.Where

// FileOptions settle what a file does not show by itself. Each may be empty.
type FileOptions = spec.FileOptions

// TopicOptions say how a topic's messages become JSON objects. Each may be empty.
type TopicOptions = spec.TopicOptions

// SchemaRegistry holds the settings of a Confluent Schema Registry.
type SchemaRegistry = spec.SchemaRegistry

// Envelope names what a connector has put around each record.
type Envelope = spec.Envelope

const (
	// ConnectEnvelope is the schema and payload of Kafka Connect's JSON converter.
	ConnectEnvelope = spec.ConnectEnvelope
	// DebeziumEnvelope is a change event, with or without that around it.
	DebeziumEnvelope = spec.DebeziumEnvelope
)

// StandardInput is the path that stands for standard input.
const StandardInput = spec.StandardInput

// CheckSchema reports what is wrong with an Avro schema's file, or a .proto file.
// One with several messages is followed by a name, as in calls.proto#Call.
func CheckSchema(path string) error {
	return spec.CheckSchema(path)
}

// CheckTimeFormat reports what is wrong with a [Source.TimeFormat]. A format is empty, one of
// unix, unix_ms, unix_us, unix_ns, unix_days and excel, or strftime directives such as "%d/%m/%Y %H:%M".
func CheckTimeFormat(format string) error {
	return notation.CheckTimeFormat(format)
}
