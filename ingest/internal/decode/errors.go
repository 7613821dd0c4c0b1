package decode

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

func binaryKeyError(key []byte) error {
	return fmt.Errorf("its Kafka key %s is not text; "+
		"for Avro or Protobuf set kafka.schema_registry or the source's key_schema, "+
		"or else send the key as UTF-8 text or in a JSON object", scan.Quoted(key))
}

// explainBinary names the setting for a Kafka value that is binary, in place of its fault as JSON.
func (d *Decoder) explainBinary(value []byte, cause error) error {
	const sniffed = 64
	head := scan.TrimSpace(value[:min(len(value), sniffed)])
	control := func(c byte) bool { return c < ' ' && c != '\n' && c != '\r' && c != '\t' }
	switch {
	case d.Source.File != "" || errors.Is(cause, scan.ErrTooLarge) || bytes.HasPrefix(head, []byte(`{"`)):
	case transcode.Framed(value) && d.Source.Registry == nil:
		return errors.New("the record is binary, and starts with a schema's id; " +
			"name the registry that has it, as in kafka: {schema_registry: http://HOST:8081}")
	case !utf8.Valid(value) || slices.ContainsFunc(head, control):
		return errors.New("the record is binary, not JSON; " +
			"for Avro or Protobuf, give the source a schema: FILE.avsc or FILE.proto, " +
			"or set kafka.schema_registry if a header names its schema")
	}
	return cause
}

// explainEnvelope adds to a cause that the record's fields seem to be within an envelope.
func (d *Decoder) explainEnvelope(record []byte, cause error) error {
	found := EnvelopeOf(record)
	if found != "" && found != d.Source.Envelope && d.Source.File == "" {
		return fmt.Errorf("%w. It seems to be from a connector; give the source envelope: %s", cause, found)
	}
	return cause
}

func (d *Decoder) fieldError(f spec.Field, problem string) error {
	return fmt.Errorf("field %q is %s: %s", f.Path, scan.Quoted(d.Values[f.Slot].Text), problem)
}

func (d *Decoder) blankError(f spec.Field, what string) error {
	if d.Values[f.Slot].Kind == scan.Absent {
		return fmt.Errorf("field %q is missing; give every record %s, or name its field with fields: {%s: FIELD}",
			f.Path, what, f.Name)
	}
	return fmt.Errorf("field %q is blank; give every record %s", f.Path, what)
}

// shapeError is for a field in which v is not a single value.
func (d *Decoder) shapeError(f spec.Field, v *scan.Value) error {
	switch v.Kind {
	case scan.HalfCharacter:
		return d.fieldError(f, `it holds half of a character; write both \u escapes of the pair`)
	case scan.Fieldless:
		return d.fieldError(f, "an element of the list is no object, so it has no fields; "+
			"name the list itself, or make each element an object")
	case scan.Object:
		remedy := f.Path + ".FIELD"
		if d.Values[f.Slot].Kind == scan.Array {
			remedy = strconv.Quote(f.Path + "[].FIELD")
		}
		return d.fieldError(f, fmt.Sprintf("an object stands for a single value; write the value itself, "+
			"or name the field that holds it with fields: {%s: %s}", f.Name, remedy))
	}
	return d.fieldError(f, "a list stands for a single value; write the value itself")
}

func (d *Decoder) keylessDeleteError() error {
	return fmt.Errorf("a delete needs a key, and the edge type %s has none; add key: FIELD to it in the cube file",
		d.Source.Into)
}

func (d *Decoder) keylessUpdateError() error {
	return fmt.Errorf("an update needs a key, and the edge type %s has none; "+
		"add key: _key to it in the cube file", d.Source.Into)
}

func (d *Decoder) noNodeError() error {
	paths := make([]string, len(d.Roles))
	for i, f := range d.Roles {
		paths[i] = strconv.Quote(f.Path)
	}
	return fmt.Errorf("the record has no node; give it one in %s", strings.Join(paths, " or "))
}
