package decode

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

func binaryKeyError(key []byte) error {
	return fmt.Errorf("its Kafka key %s is not text; for Avro or Protobuf set kafka.schema_registry or the source's key_schema, "+
		"or else send the key as UTF-8 text or in a JSON object", scan.Quoted(key))
}

// explainUnreadable names the setting for a Kafka value that is binary, in place of its fault as JSON.
func (d *Decoder) explainUnreadable(body []byte, cause error) error {
	const sniffed = 64
	head := scan.TrimSpace(body[:min(len(body), sniffed)])
	control := func(c byte) bool { return c < ' ' && c != '\n' && c != '\r' && c != '\t' }
	switch {
	case d.Source.File != "" || errors.Is(cause, scan.ErrTooLarge) || bytes.HasPrefix(head, []byte(`{"`)):
	case transcode.Framed(body) && d.Source.Registry == nil:
		return errors.New("the record is binary, and starts with a schema's id; name the registry that has it, as in kafka: {schema_registry: http://HOST:8081}")
	case !utf8.Valid(body) || slices.ContainsFunc(head, control):
		return errors.New("the record is binary, not JSON; for Avro or Protobuf, give the source a schema: FILE.avsc or FILE.proto, " +
			"or set kafka.schema_registry if a header names its schema")
	}
	return cause
}

// EnvelopeOf tells what a valid JSON object seems to be in.
func EnvelopeOf(record []byte) (found spec.Envelope) {
	if _, payload := transcode.SplitWrapper(record); payload != nil {
		record, found = payload, spec.ConnectEnvelope
	}
	if parseChange(record).op != "" {
		return spec.DebeziumEnvelope
	}
	return found
}

// IsChangeEvent spares most records the parsing.
func IsChangeEvent(record []byte) bool {
	return (bytes.Contains(record, []byte(`op"`)) || bytes.Contains(record, []byte(`"__deleted"`))) && EnvelopeOf(record) == spec.DebeziumEnvelope
}

// explainEnvelope adds to a cause that the record's fields seem to be within an envelope.
func (d *Decoder) explainEnvelope(record []byte, cause error) error {
	if found := EnvelopeOf(record); found != "" && found != d.Source.Envelope && d.Source.File == "" {
		return fmt.Errorf("%w. It seems to be from a connector; give the source envelope: %s", cause, found)
	}
	return cause
}
