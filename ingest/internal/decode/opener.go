package decode

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/twmb/franz-go/pkg/kbin"

	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// These headers name a schema in place of a key's or a value's first bytes.
const (
	keySchemaHeader   = "__key_schema_id"
	valueSchemaHeader = "__value_schema_id"
)

// opener makes one JSON object of a whole message: its key, headers and other outer fields, and then its value's.
// The value comes last, so its own field named _key wins. A source of plain JSON has no opener.
type opener struct {
	*Decoder
	Schemas
	// lifetime ends a wait for the registry.
	lifetime               context.Context
	keyReader, valueReader *transcode.Reader
	// uses holds the outer fields that the source reads.
	uses map[string]bool
	// filtersFirst is set if the key and the headers tell which source a record is for. The filter then comes
	// before the value is decoded, since another source's may have another schema.
	filtersFirst bool
	// headers are those of the message in hand.
	headers []spec.Header
	// changeMillis is when the change in hand was made.
	changeMillis int64
	// hasSchema is set if the value in hand came with one, and typed if that is sure to mark times and JSON.
	hasSchema, typed bool
	// timeGuard, if set, picks the numbers that the record in hand may not give as times.
	timeGuard notation.TimeGuard

	// outer holds the outer fields alone, and checker serves to check JSON.
	outer, checker         scan.Scanner
	object                 []byte
	keyJSON, valueJSON     []byte
	keyPayload, rowPayload []byte
}

// Open lets the decoder read more than plain JSON, if its source asks for that.
func (d *Decoder) Open(ctx context.Context, shared Schemas) *Decoder {
	o := &opener{Decoder: d, Schemas: shared, lifetime: ctx, uses: map[string]bool{}}
	o.keyReader = transcode.NewReader(shared.registry)
	o.valueReader = transcode.NewReader(shared.registry)
	o.keyReader.Subject = d.Source.Topic + "-key"
	o.valueReader.Subject = d.Source.Topic + "-value"
	names := d.DecodedNames()
	o.keyReader.Uses = transcode.Uses{Decoded: names, AsKey: d.Key.Path == spec.KeyField}
	o.valueReader.Uses = transcode.Uses{Decoded: names}
	for _, path := range d.Paths {
		name := spec.OuterField(path)
		if name != "" && name != spec.TimestampField {
			o.uses[name] = true
		}
	}
	o.outer.Values = make([]scan.Value, len(d.Paths))
	needsValue := func(test spec.FieldTest) bool {
		outer := spec.OuterField(test.Path)
		return outer != spec.KeyField && outer != spec.HeadersField
	}
	tests := append(slices.Concat(d.Known...), d.Where...)
	o.filtersFirst = d.Where != nil && !slices.ContainsFunc(tests, needsValue)
	if d.Source.File == "" && (len(o.uses) > 0 || d.Source.TopicOptions != spec.TopicOptions{}) {
		d.opener = o
	}
	return d
}

func (o *opener) header(name string) []byte {
	for _, header := range slices.Backward(o.headers) {
		if header.Name == name {
			return header.Value
		}
	}
	return nil
}

func (o *opener) put(name string, json []byte) {
	o.object = append(transcode.AppendText(o.object, name), ':')
	o.object = append(o.object, json...)
	o.object = append(o.object, ',')
}

func (o *opener) putHeaders() {
	o.object = append(o.object, `"`+spec.HeadersField+`":{`...)
	for _, header := range o.headers {
		o.object = append(transcode.AppendText(o.object, bytes.ToValidUTF8([]byte(header.Name), []byte("?"))), ':')
		if utf8.Valid(header.Value) {
			o.object = append(transcode.AppendText(o.object, header.Value), ',')
		} else {
			o.object = append(transcode.AppendBytes(o.object, header.Value), ',')
		}
	}
	o.object = append(transcode.Close(o.object, '}'), ',')
}

// addOpened is AddMessage for a decoder with an opener.
func (o *opener) addOpened(key, value []byte, seen *spec.Presence) error {
	o.timeGuard = nil
	var keyErr error
	o.object = append(o.object[:0], '{')
	if o.uses[spec.HeadersField] {
		o.putHeaders()
	}
	if o.uses[spec.KeyField] {
		var json []byte
		json, keyErr = o.keyAsJSON(key)
		if errors.Is(keyErr, transcode.ErrAway) {
			return keyErr
		}
		if keyErr == nil {
			o.put(spec.KeyField, json)
		}
	}
	if o.filtersFirst {
		if err := o.Scan(o.outerObject(), o.Tree); err == nil {
			if mine, err := o.Takes(spec.WaiveAbsent); !mine {
				return err
			}
		}
	}
	if keyErr != nil {
		return keyErr
	}
	if value == nil {
		return o.addOpenedTombstone(key)
	}
	row, err := o.openValue(value)
	switch {
	case err != nil:
		return err
	case row == nil:
		return o.addOpenedTombstone(key)
	case o.Source.Envelope != "":
		return o.addEnveloped(key, row, seen)
	}
	whole, err := o.scanWithOuter(row)
	if err != nil {
		return err
	}
	return o.addScanned(whole, row, seen)
}

// outerObject closes a copy of the fields so far.
func (o *opener) outerObject() []byte { return transcode.Close(bytes.Clone(o.object), '}') }

// openValue gives nil for a wrapped tombstone. Under an envelope, what it gives is a valid JSON object.
func (o *opener) openValue(value []byte) ([]byte, error) {
	encoded := transcode.Encoded{Data: value, IDHeader: o.header(valueSchemaHeader), Schema: o.value}
	decoded, err := o.valueReader.Decode(o.lifetime, &o.valueJSON, encoded)
	if err != nil {
		return nil, err
	}
	if o.uses[spec.SchemaField] && decoded.Name != "" {
		o.put(spec.SchemaField, transcode.AppendText(nil, decoded.Name))
	}
	row := decoded.Data
	o.hasSchema = decoded.BySchema
	o.typed = decoded.BySchema && !decoded.Protobuf
	if o.Source.Envelope == "" || decoded.BySchema && row[0] == '{' {
		return row, nil
	}
	if err := o.checker.Scan(row, nil); err != nil {
		return nil, o.explainBinary(row, err)
	}
	row, o.typed, err = unwrap(o.valueReader, &o.rowPayload, row)
	o.hasSchema = o.typed
	if err != nil || string(row) == "null" {
		return nil, err
	}
	if scan.TrimSpace(row)[0] != '{' {
		return nil, fmt.Errorf("its payload %s is not a JSON object; have the connector send a struct", scan.Quoted(row))
	}
	return row, nil
}

// unwrap takes valid JSON out of Kafka Connect's wrapper, if it is in one.
func unwrap(reader *transcode.Reader, buffer *[]byte, json []byte) (_ []byte, typed bool, err error) {
	schema, payload := transcode.SplitWrapper(json)
	if payload == nil {
		return json, false, nil
	}
	*buffer, err = reader.AppendPayload((*buffer)[:0], schema, payload)
	return *buffer, isJSONObject(schema), err
}

// scanWithOuter fills the decoder's row from the fields so far and those of an object, and returns them all as one.
func (o *opener) scanWithOuter(row []byte) (whole []byte, err error) {
	whole = row
	fields, isObject := bytes.CutPrefix(scan.TrimSpace(row), []byte{'{'})
	if isObject && len(o.object) > 1 {
		if bytes.HasPrefix(scan.TrimSpace(fields), []byte{'}'}) {
			o.object = o.object[:len(o.object)-1]
		}
		o.object = append(o.object, fields...)
		whole = o.object
	}
	if err := o.Scan(whole, o.Tree); err != nil {
		// The place of a fault should be counted in the row alone.
		return nil, o.explainBinary(row, cmp.Or(o.checker.Scan(row, nil), err))
	}
	o.fillTimestamp()
	o.flattenKey()
	return whole, nil
}

// keyAsJSON gives text as a JSON string, unless it is a JSON string or object already.
func (o *opener) keyAsJSON(key []byte) ([]byte, error) {
	if len(key) == 0 && o.key == nil || key == nil {
		return []byte("null"), nil
	}
	encoded := transcode.Encoded{Data: key, IDHeader: o.header(keySchemaHeader), Schema: o.key}
	decoded, err := o.keyReader.Decode(o.lifetime, &o.keyJSON, encoded)
	key = decoded.Data
	switch {
	case errors.Is(err, transcode.ErrAway):
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("its Kafka key: %w", err)
	case decoded.BySchema:
		return key, nil
	case len(key) > scan.MaxRecordBytes:
		return nil, scan.ErrTooLarge
	case !scan.IsText(key):
		return nil, binaryKeyError(key)
	}
	o.checker.Reset()
	v, isJSON := o.checker.ScanValue(scan.TrimSpace(key))
	switch {
	case isJSON && v.Kind == scan.Object && o.Source.Envelope != "":
		key, _, err = unwrap(o.keyReader, &o.keyPayload, scan.TrimSpace(key))
		return key, err
	case isJSON && (v.Kind == scan.Object || key[0] == '"'):
		return scan.TrimSpace(key), nil
	}
	o.keyPayload = transcode.AppendText(o.keyPayload[:0], key)
	return o.keyPayload, nil
}

// flattenKey lets a whole Kafka key of fields serve as the record's key: one field as its value, and several as JSON in
// a fixed order.
func (o *opener) flattenKey() {
	if o.Key.Path != spec.KeyField || o.Values[o.Key.Slot].Kind != scan.Object {
		return
	}
	v := &o.Values[o.Key.Slot]
	fields := map[string][]byte{}
	for name, value := range transcode.Fields(transcode.WithoutDecoded(v.Text)) {
		fields[string(name)] = value
	}
	flat := bytes.NewBufferString("{")
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if len(fields) == 1 {
			*v, _ = o.ScanValue(fields[name])
			return
		}
		flat.WriteString(`"` + name + `":`)
		_ = json.Compact(flat, fields[name]) // It has been checked.
		flat.WriteByte(',')
	}
	if len(fields) > 0 {
		*v = scan.Value{Text: transcode.Close(flat.Bytes(), '}'), Kind: scan.Scalar}
	}
}

// Schemas is what the decoders of a source share.
type Schemas struct {
	value, key *transcode.Schema
	registry   *transcode.Registry
}

// OpenSchemas reads the schema files, and sets up the registry. Close the result afterwards.
func OpenSchemas(o spec.TopicOptions) (s Schemas, err error) {
	var keyErr error
	s.value, err = transcode.Load(o.Schema)
	s.key, keyErr = transcode.Load(o.KeySchema)
	err = errors.Join(err, keyErr)
	if err == nil && o.Registry != nil {
		s.registry = transcode.NewRegistry(o.Registry.URLs, o.Registry.Username, o.Registry.Password, o.Registry.TLS)
	}
	return s, err
}

// Close drops the connections to the registry.
func (s Schemas) Close() { s.registry.Close() }

// ParseHeaders reads as many as are whole.
func ParseHeaders(wire []byte) (headers []spec.Header) {
	fields := kbin.Reader{Src: wire}
	for count := fields.Varint(); count > 0 && fields.Ok(); count-- {
		name := fields.VarintString()
		value := fields.VarintBytes()
		if fields.Ok() {
			headers = append(headers, spec.Header{Name: name, Value: value})
		}
	}
	return headers
}
