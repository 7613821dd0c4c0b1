package transcode

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"time"
)

// schemaID is how a record names its schema: a zero byte and a number, or a one and a GUID.
type schemaID struct {
	number uint32
	guid   [16]byte
}

func cutID(data []byte) (id schemaID, rest []byte) {
	switch {
	case len(data) >= 5 && data[0] == 0:
		return schemaID{number: binary.BigEndian.Uint32(data[1:])}, data[5:]
	case len(data) >= 17 && data[0] == 1:
		return schemaID{guid: [16]byte(data[1:])}, data[17:]
	}
	return id, data
}

// valid rules out what no registry gives, and so much of what only looks like an id, such as a small binary integer.
func (id schemaID) valid() bool { return id != schemaID{} && id.number < 1<<31 }

func (id schemaID) String() string {
	if id.number == 0 {
		return string(appendUUID(nil, id.guid[:]))
	}
	return strconv.Itoa(int(id.number))
}

func (id schemaID) path() string {
	if id.number == 0 {
		return "/schemas/guids/" + id.String()
	}
	return "/schemas/ids/" + id.String()
}

// Framed reports whether data starts as if with a schema's id.
func Framed(data []byte) bool {
	id, _ := cutID(data)
	return id.valid()
}

// Reader turns keys or values into JSON. It serves one goroutine.
type Reader struct {
	// Subject, if set, tells the registry which context an id belongs to.
	Subject string
	Uses    Uses

	registry *Registry
	// unknown spares the registry a question for each record of a schema that it lacks.
	unknown  map[schemaID]refusal
	wrappers map[string]*jsonType
	proto    protoReader
}

type refusal struct {
	err error
	at  time.Time
}

// NewReader returns a reader. The registry may be nil.
func NewReader(registry *Registry) *Reader {
	return &Reader{registry: registry, unknown: map[schemaID]refusal{}, wrappers: map[string]*jsonType{}}
}

// Encoded is a Kafka key or value.
type Encoded struct {
	Data []byte
	// IDHeader is the header that names its schema in place of its first bytes, or nil.
	IDHeader []byte
	// Schema, if set, is used in place of the registry's.
	Schema *Schema
}

// Decoded is JSON that a schema gave, or else the bytes as they came.
type Decoded struct {
	Data     []byte
	BySchema bool
	// Protobuf is set if that is the schema's kind, which need not mark its times.
	Protobuf bool
	// Name is the full name of the Avro record or the Protobuf message, or the title of the JSON Schema.
	Name string
}

// Decode writes into the buffer, which it keeps for the next call.
func (r *Reader) Decode(ctx context.Context, buffer *[]byte, e Encoded) (Decoded, error) {
	asItCame := Decoded{Data: e.Data}
	switch {
	case len(e.Data) > MaxBytes:
		return asItCame, nil
	case e.Schema != nil && IsObject(e.Data):
		// A corrected record and a replay are JSON whatever the producer writes.
		return asItCame, nil
	case e.Schema != nil:
		decoded, err := r.read(buffer, e.Schema, nil, e.Data)
		if err != nil && Framed(e.Data) {
			err = fmt.Errorf("%w. It starts like a Schema Registry's record; "+
				"for those, set kafka.schema_registry and name no file", err)
		}
		return decoded, err
	case r.registry == nil:
		return asItCame, nil
	}
	id, indexes := cutID(e.IDHeader)
	data := e.Data
	inHeader := id.valid()
	if !inHeader {
		id, data = cutID(e.Data)
		if !id.valid() {
			return asItCame, nil
		}
		indexes = nil
	}
	schema, err := r.find(ctx, id)
	// A corrected record is JSON, and keeps the header of the one that it replaces.
	expectsJSON := err == nil && schema.avro == nil && schema.proto == nil
	if inHeader && !errors.Is(err, ErrAway) && !expectsJSON && IsObject(data) {
		return asItCame, nil
	}
	if err != nil {
		return asItCame, err
	}
	return r.read(buffer, schema, indexes, data)
}

func (r *Reader) find(ctx context.Context, id schemaID) (*Schema, error) {
	const rememberFor, maxRemembered = time.Second, 1024
	refused, ok := r.unknown[id]
	if ok && time.Since(refused.at) < rememberFor {
		return nil, refused.err
	}
	schema, err := r.registry.schema(ctx, id, r.Subject)
	if err == nil {
		return schema, schema.fault
	}
	if len(r.unknown) == maxRemembered {
		clear(r.unknown)
	}
	if !errors.Is(err, ErrAway) {
		r.unknown[id] = refusal{err, time.Now()}
	}
	return nil, err
}

// read takes a Protobuf message's indexes from the front of data, unless they are given.
func (r *Reader) read(buffer *[]byte, s *Schema, indexes, data []byte) (d Decoded, err error) {
	out := (*buffer)[:0]
	switch {
	case s.avro != nil:
		*buffer, d.Name, err = s.avro.appendJSON(out, data, r.Uses)
	case s.proto != nil:
		*buffer, d.Name, err = r.readProto(out, s, indexes, data)
	case s.json != nil && IsObject(data):
		*buffer = s.json.append(out, trimSpace(data), r.Uses)
		d.Name = s.title
	default:
		return Decoded{Data: data, Name: s.title}, nil
	}
	if len(*buffer) > MaxBytes && err == nil {
		err = errTooLarge
	}
	if err != nil {
		return d, fmt.Errorf("the bytes cannot be read by %s: %w; check that they were written by it, within the limits",
			s.name, err)
	}
	d.Data = *buffer
	d.BySchema = true
	d.Protobuf = s.proto != nil
	return d, nil
}

// readProto counts nested messages the other way only if the record cannot be read as the schema declares them.
func (r *Reader) readProto(out []byte, s *Schema, indexes, data []byte) ([]byte, string, error) {
	json, name, err := r.readMessage(out, s, indexes, data, asDeclared)
	if err == nil || s.message != nil {
		return json, name, err
	}
	json, name, otherErr := r.readMessage(out, s, indexes, data, otherwise)
	if otherErr != nil {
		return out, "", err
	}
	return json, name, nil
}

func (r *Reader) readMessage(out []byte, s *Schema, indexes, data []byte, counts counting,
) (_ []byte, name string, err error) {
	message := s.message
	switch {
	case message != nil:
	case indexes != nil:
		message, _, err = s.proto.indexedMessage(indexes, counts)
	default:
		message, data, err = s.proto.indexedMessage(data, counts)
	}
	if err != nil {
		return out, "", err
	}
	r.proto.file = s.proto
	r.proto.uses = r.Uses
	r.proto.out = out
	err = r.proto.message(message, []occurrence{{data: data}}, 1)
	return r.proto.out, string(message.FullName()), err
}
