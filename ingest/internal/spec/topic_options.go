package spec

import (
	"crypto/tls"
	"maps"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// Envelope names what a connector has put around each record.
type Envelope string

const (
	// ConnectEnvelope is the schema and payload of Kafka Connect's JSON converter.
	ConnectEnvelope Envelope = "connect"
	// DebeziumEnvelope is a change event, with or without that around it.
	DebeziumEnvelope Envelope = "debezium"
)

// TopicOptions say how a topic's messages become JSON objects. Each may be empty.
type TopicOptions struct {
	Envelope Envelope
	// Schema and KeySchema are the paths of the schemas of values and keys that name none themselves. See [CheckSchema].
	Schema, KeySchema string
	// Registry has the schemas of those that do.
	Registry *SchemaRegistry
}

// SchemaRegistry holds the settings of a Confluent Schema Registry.
type SchemaRegistry struct {
	// URLs are tried in turn. They hold no login.
	URLs               []string
	Username, Password string
	// TLS is nil for the system's authorities.
	TLS *tls.Config
}

// CheckSchema reports what is wrong with an Avro schema's file, or a .proto file.
// One with several messages is followed by a name, as in calls.proto#Call.
func CheckSchema(path string) error {
	_, err := transcode.Load(path)
	return err
}

// These fields hold what a message has beside its row.
const (
	KeyField     = "_key"
	HeadersField = "_headers"
	SchemaField  = "_schema"
	ChangeField  = "_change"
)

// OuterField returns the one of those, or the timestamp's, that a path leads into, or "".
func OuterField(path string) string {
	end := strings.IndexAny(path, ".[")
	if end >= 0 {
		path = path[:end]
	}
	switch path {
	case KeyField, HeadersField, SchemaField, ChangeField, TimestampField:
		return path
	}
	return ""
}

// outerFields lists those that are kept with a member's record. One that is mapped later could not be read from it.
func (s Source) outerFields() string {
	kept := map[string]bool{}
	for _, path := range s.Fields {
		name := OuterField(path)
		if s.Topic != "" && name != "" && name != TimestampField {
			kept[name] = true
		}
	}
	return strings.Join(slices.Sorted(maps.Keys(kept)), " ")
}
