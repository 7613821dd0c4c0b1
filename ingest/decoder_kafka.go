package ingest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// addMessage decodes a Kafka record. A nil body is a tombstone.
func (d *decoder) addMessage(key, body []byte, stampMillis int64, seen *presence) error {
	d.stampMillis = stampMillis
	if body == nil {
		if err := d.scanTombstone(key); err != nil {
			return err
		}
		d.fillStamp()
		return d.addAs(true, nil)
	}
	if err := d.scan(body, d.tree); err != nil {
		return err
	}
	d.fillStamp()
	seen.note(d.values)
	return d.add(body)
}

func (d *decoder) fillStamp() {
	if d.stampSlot >= 0 {
		start := len(d.scratch)
		d.scratch = strconv.AppendInt(d.scratch, d.stampMillis, 10)
		d.values[d.stampSlot] = value{text: d.scratch[start:], kind: stamp}
	}
}

// scanTombstone fills the row from a Kafka key: plain text, a JSON string or a JSON object.
func (d *decoder) scanTombstone(key []byte) error {
	d.reset()
	switch {
	case !d.key.declared():
		return d.keylessDeleteError()
	case len(trimSpace(key)) == 0:
		return errors.New("the tombstone has no Kafka key; send it with the key to delete")
	case checkUTF8(key) != nil || bytes.IndexByte(key, 0) >= 0:
		return fmt.Errorf("the tombstone's Kafka key %s is not text; send the key as UTF-8 text or in a JSON object", quoted(key))
	}
	v, isJSON := d.scanValue(trimSpace(key))
	switch {
	case isJSON && v.kind == object:
		return d.scanKeyObject(key)
	case !isJSON || key[0] != '"':
		v = value{text: key, kind: scalar}
	}
	d.values[d.key.slot] = v
	return nil
}

// scanKeyObject finds the key at its path. Key objects are often flatter than their
// records, so the declared name and the path's last part serve too.
func (d *decoder) scanKeyObject(key []byte) error {
	if err := d.scan(key, d.tree); err != nil || d.values[d.key.slot].kind != absent {
		return err
	}
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(key, &fields); err != nil {
		return fmt.Errorf("the tombstone's Kafka key: %w", err)
	}
	for _, name := range []string{d.key.name, d.key.path[strings.LastIndexByte(d.key.path, '.')+1:]} {
		if v, ok := d.scanValue(fields[name]); ok {
			d.values[d.key.slot] = v
			return nil
		}
	}
	return fmt.Errorf("the tombstone's Kafka key %s has no field %q; add that field, or send the key as text", quoted(key), d.key.path)
}
