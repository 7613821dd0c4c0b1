package ingest

import (
	"crypto/tls"

	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// Source says where the records of a dimension or an edge type come from.
type Source struct {
	// Into names the dimension or edge type.
	Into string
	// File is the path to open, a pattern such as calls/*.csv, or [StandardInput]. A source has a File or a Topic.
	File  string
	Topic string
	// Name is what messages call the source: the path as the user wrote it, or the topic.
	Name string
	// Fields maps a declared name to the field that holds it. Dots lead into nested JSON.
	Fields map[string]string
	// Columns names the fields of a file that has no header.
	Columns []string
	// TimeFormat replaces the usual reading of times. See [CheckTimeFormat].
	TimeFormat string
	Filter
	TopicOptions
	// FileOptions are empty for a topic.
	FileOptions FileOptions
}

// ReadingSettings gives the settings that shape a source's records, beyond Fields, Columns and TimeFormat,
// under their names in the cube file. Records stored under other values cannot serve the source.
// A setting that is not set is left out, so a new one does not outdate what is stored.
func (s Source) ReadingSettings() map[string]string {
	return s.inner().ReadingSettings()
}

// Filter says which records a source takes, when a topic or a file holds several kinds.
type Filter struct {
	// Where is nil to take them all. The others are passed over.
	Where Where
	// Known, if set, lists what all the sources of the topic or file take. A record that none takes is then rejected here.
	Known []Where
}

// Where picks the records in which each of these fields has one of its texts.
type Where map[string][]string

// String is the same for two that pick the same records by the same fields.
func (w Where) String() string {
	return spec.Where(w).String()
}

// FileOptions settle what a file does not show by itself. Each may be empty.
type FileOptions struct {
	// Encoding names a code page, such as windows-1252.
	Encoding string
	// Separator is one character, "tab" or "space".
	Separator string
	// Decimal is "point" or "comma".
	Decimal string
	// Sheet names one sheet of a workbook.
	Sheet string
	// GroupBy names the field that the rows of one hyperedge share.
	GroupBy string
}

// Check reports the first option that is wrong.
func (o FileOptions) Check() error {
	return spec.FileOptions(o).Check()
}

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

// Envelope names what a connector has put around each record.
type Envelope string

const (
	// ConnectEnvelope is the schema and payload of Kafka Connect's JSON converter.
	ConnectEnvelope Envelope = "connect"
	// DebeziumEnvelope is a change event, with or without that around it.
	DebeziumEnvelope Envelope = "debezium"
)

// StandardInput is the path that stands for standard input.
const StandardInput = "-"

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
