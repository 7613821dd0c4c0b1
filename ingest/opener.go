package ingest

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

	"github.com/graphcube/graphcube/internal/transcode"
)

// These headers name a schema in place of a key's or a value's first bytes.
const (
	keySchemaHeader   = "__key_schema_id"
	valueSchemaHeader = "__value_schema_id"
)

// opener makes one JSON object of a message that is more than that: its key, its headers and so on, then its row.
// The row comes last, so a field of its own named _key wins. A source of plain JSON has no opener.
type opener struct {
	schemas
	// lifetime ends a wait for the registry.
	lifetime               context.Context
	keyReader, valueReader *transcode.Reader
	// uses holds the outer fields that the source reads.
	uses map[string]bool
	// sortsUnread is set if the key and the headers tell whose a record is. Another's value may have another schema.
	sortsUnread bool
	// headers are those of the message in hand.
	headers []Header
	// changeMillis is when the change in hand was made.
	changeMillis int64

	// outer holds the outer fields alone, and checker serves to check JSON.
	outer, checker         jsonScanner
	object                 []byte
	keyJSON, valueJSON     []byte
	keyPayload, rowPayload []byte
}

// open lets the decoder read more than plain JSON, if its source asks for that.
func (d *decoder) open(ctx context.Context, shared schemas) *decoder {
	o := &opener{schemas: shared, lifetime: ctx, uses: map[string]bool{}}
	o.keyReader, o.valueReader = transcode.NewReader(shared.registry), transcode.NewReader(shared.registry)
	o.keyReader.Subject, o.valueReader.Subject = d.source.Topic+"-key", d.source.Topic+"-value"
	o.keyReader.Uses, o.valueReader.Uses = d.usesOf(true), d.usesOf(false)
	for _, path := range d.paths {
		if name := outerField(path); name != "" && name != timestampField {
			o.uses[name] = true
		}
	}
	o.outer.values = make([]value, len(d.paths))
	o.sortsUnread = d.where != nil && !slices.ContainsFunc(append(slices.Concat(d.known...), d.where...), func(test fieldTest) bool {
		return outerField(test.path) != keyField && outerField(test.path) != headersField
	})
	if d.source.File == "" && (len(o.uses) > 0 || d.source.TopicOptions != TopicOptions{}) {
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
	o.object = append(append(append(appendJSONText(o.object, []byte(name)), ':'), json...), ',')
}

func (o *opener) putHeaders() {
	o.object = append(o.object, `"`+headersField+`":{`...)
	for _, header := range o.headers {
		if o.object = append(appendJSONText(o.object, bytes.ToValidUTF8([]byte(header.Name), []byte("?"))), ':'); utf8.Valid(header.Value) {
			o.object = append(appendJSONText(o.object, header.Value), ',')
		} else {
			o.object = append(transcode.AppendBytes(o.object, header.Value), ',')
		}
	}
	o.object = append(transcode.Close(o.object, '}'), ',')
}

// addOpened is addMessage for a decoder with an opener.
func (d *decoder) addOpened(key, body []byte, seen *presence) error {
	o := d.opener
	var keyErr error
	if o.object = append(o.object[:0], '{'); o.uses[headersField] {
		o.putHeaders()
	}
	if o.uses[keyField] {
		var json []byte
		if json, keyErr = d.keyAsJSON(key); errors.Is(keyErr, transcode.ErrAway) {
			return keyErr
		} else if keyErr == nil {
			o.put(keyField, json)
		}
	}
	if o.sortsUnread && d.scan(o.outerObject(), d.tree) == nil {
		if mine, err := d.takes(waiveAbsent); !mine {
			return err
		}
	}
	if keyErr != nil {
		return keyErr
	}
	if body == nil {
		return d.addOpenedTombstone(key)
	}
	row, err := d.openValue(body)
	switch {
	case err != nil:
		return err
	case row == nil:
		return d.addOpenedTombstone(key)
	case d.source.Envelope != "":
		return d.addEnveloped(key, row, seen)
	}
	whole, err := d.scanWithOuter(row)
	if err != nil {
		return err
	}
	return d.addScanned(whole, row, seen)
}

// outerObject closes a copy of the fields so far.
func (o *opener) outerObject() []byte { return transcode.Close(bytes.Clone(o.object), '}') }

// openValue gives nil for a wrapped tombstone. Under an envelope, what it gives is a valid JSON object.
func (d *decoder) openValue(body []byte) ([]byte, error) {
	o := d.opener
	encoded := transcode.Encoded{Data: body, IDHeader: o.header(valueSchemaHeader), Schema: o.value}
	decoded, err := o.valueReader.Decode(o.lifetime, &o.valueJSON, encoded)
	if err != nil {
		return nil, err
	}
	if o.uses[schemaField] && decoded.Name != "" {
		o.put(schemaField, appendJSONText(nil, []byte(decoded.Name)))
	}
	row := decoded.Data
	if d.source.Envelope == "" || decoded.BySchema && row[0] == '{' {
		return row, nil
	}
	if err := o.checker.scan(row, nil); err != nil {
		return nil, d.explainUnreadable(row, err)
	}
	if row, err = unwrap(o.valueReader, &o.rowPayload, row); err != nil || string(row) == "null" {
		return nil, err
	}
	if trimSpace(row)[0] != '{' {
		return nil, fmt.Errorf("its payload %s is not a JSON object; have the connector send a struct", quoted(row))
	}
	return row, nil
}

// unwrap takes valid JSON out of Kafka Connect's wrapper, if it is in one.
func unwrap(reader *transcode.Reader, buffer *[]byte, json []byte) (_ []byte, err error) {
	schema, payload := transcode.SplitWrapper(json)
	if payload == nil {
		return json, nil
	}
	*buffer, err = reader.AppendPayload((*buffer)[:0], schema, payload)
	return *buffer, err
}

// scanWithOuter fills the decoder's row from the fields so far and those of an object, and returns them all as one.
func (d *decoder) scanWithOuter(row []byte) (whole []byte, err error) {
	o := d.opener
	whole = row
	if fields, isObject := bytes.CutPrefix(trimSpace(row), []byte{'{'}); isObject && len(o.object) > 1 {
		if bytes.HasPrefix(trimSpace(fields), []byte{'}'}) {
			o.object = o.object[:len(o.object)-1]
		}
		o.object = append(o.object, fields...)
		whole = o.object
	}
	if err := d.scan(whole, d.tree); err != nil {
		// The place of a fault should be counted in the row alone.
		return nil, d.explainUnreadable(row, cmp.Or(o.checker.scan(row, nil), err))
	}
	d.fillStamp()
	d.flattenKey()
	return whole, nil
}

// keyAsJSON gives text as a JSON string, unless it is a JSON string or object already.
func (d *decoder) keyAsJSON(key []byte) ([]byte, error) {
	o := d.opener
	if len(key) == 0 && o.key == nil || key == nil {
		return []byte("null"), nil
	}
	encoded := transcode.Encoded{Data: key, IDHeader: o.header(keySchemaHeader), Schema: o.key}
	decoded, err := o.keyReader.Decode(o.lifetime, &o.keyJSON, encoded)
	switch key = decoded.Data; {
	case errors.Is(err, transcode.ErrAway):
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("its Kafka key: %w", err)
	case decoded.BySchema:
		return key, nil
	case len(key) > maxRecordBytes:
		return nil, errTooLarge
	case !isText(key):
		return nil, binaryKeyError(key)
	}
	o.checker.reset()
	switch v, isJSON := o.checker.scanValue(trimSpace(key)); {
	case isJSON && v.kind == object && d.source.Envelope != "":
		return unwrap(o.keyReader, &o.keyPayload, trimSpace(key))
	case isJSON && (v.kind == object || key[0] == '"'):
		return trimSpace(key), nil
	}
	o.keyPayload = appendJSONText(o.keyPayload[:0], key)
	return o.keyPayload, nil
}

// flattenKey lets a whole Kafka key of fields serve as the record's key: one field as its value, and several as JSON in a fixed order.
func (d *decoder) flattenKey() {
	if d.key.path != keyField || d.values[d.key.slot].kind != object {
		return
	}
	v, fields := &d.values[d.key.slot], map[string][]byte{}
	for name, value := range transcode.Fields(v.text) {
		fields[string(name)] = value
	}
	flat := bytes.NewBufferString("{")
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if len(fields) == 1 {
			*v, _ = d.scanValue(fields[name])
			return
		}
		flat.WriteString(`"` + name + `":`)
		_ = json.Compact(flat, fields[name]) // It has been checked.
		flat.WriteByte(',')
	}
	if len(fields) > 0 {
		*v = value{text: transcode.Close(flat.Bytes(), '}'), kind: scalar}
	}
}

func (d *decoder) addOpenedTombstone(key []byte) error {
	if d.source.Envelope != DebeziumEnvelope {
		return d.addTombstone(key)
	}
	// The delete event before it has said the same, and more. It counts only because compaction may have taken that.
	// In a member's history it would remove every version.
	if d.edge != nil || !d.time.declared() {
		if err := d.addTombstone(key); errors.Is(err, transcode.ErrAway) || errors.Is(err, transcode.ErrUnknown) {
			return err
		}
	}
	return nil
}

// scanOpenedTombstone is scanTombstone for a decoder with an opener.
func (d *decoder) scanOpenedTombstone(key []byte) error {
	o := d.opener
	if d.reset(); outerField(d.key.path) == "" {
		json, err := d.keyAsJSON(key)
		if string(json) == "null" {
			json = nil
		}
		if err != nil {
			return err
		} else if err := d.scanTombstone(json); err != nil {
			return err
		}
	}
	if err := o.outer.scan(o.outerObject(), d.tree); err != nil {
		return err
	}
	for slot, path := range d.paths {
		if outerField(path) != "" && d.values[slot].kind == absent && o.outer.values[slot].kind != array {
			d.values[slot] = o.outer.values[slot]
		}
	}
	d.flattenKey()
	return nil
}
