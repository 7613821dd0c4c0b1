package decode

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/twmb/franz-go/pkg/kbin"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// AddMessage decodes a Kafka record. A nil body is a tombstone.
func (d *Decoder) AddMessage(key, body []byte, stampMillis int64, seen *spec.Presence) error {
	d.timestampMillis = stampMillis
	switch {
	case d.opener != nil:
		return d.addOpened(key, body, seen)
	case body == nil:
		return d.addTombstone(key)
	}
	if err := d.Scan(body, d.Tree); err != nil {
		return d.explainUnreadable(body, err)
	}
	d.fillTimestamp()
	return d.addScanned(body, body, seen)
}

// addScanned takes the JSON that the row was filled from, and the part of it that was the message's value.
func (d *Decoder) addScanned(whole, body []byte, seen *spec.Presence) error {
	if d.Where == nil || d.Where.Holds(d.Values, spec.WaiveNone) {
		seen.Note(d.Values)
	}
	if err := d.Add(whole); err != nil {
		return d.explainEnvelope(body, err)
	}
	return nil
}

// addTombstone deletes the key from each source that it may be of, since Kafka's keys are the whole topic's.
func (d *Decoder) addTombstone(key []byte) (err error) {
	switch {
	case !d.Key.Declared() && d.Where != nil && d.Known == nil:
		return nil
	case d.opener != nil:
		err = d.scanOpenedTombstone(key)
	default:
		err = d.scanTombstone(key)
	}
	if err != nil {
		return err
	}
	d.fillTimestamp()
	if mine, err := d.Takes(spec.WaiveAbsent); !mine {
		return err
	}
	return d.addAs(true, nil)
}

func (d *Decoder) fillTimestamp() {
	if d.TimestampSlot >= 0 {
		start := len(d.Scratch)
		d.Scratch = strconv.AppendInt(d.Scratch, d.timestampMillis, 10)
		d.Values[d.TimestampSlot] = scan.Value{Text: d.Scratch[start:], Kind: scan.Timestamp}
	}
}

// scanTombstone fills the row from a Kafka key: plain text, a JSON string or a JSON object.
func (d *Decoder) scanTombstone(key []byte) error {
	d.Reset()
	switch {
	case !d.Key.Declared():
		return d.keylessDeleteError()
	case len(key) > scan.MaxRecordBytes:
		return scan.ErrTooLarge
	case len(scan.TrimSpace(key)) == 0:
		return errors.New("the tombstone has no Kafka key; send it with the key to delete")
	case !scan.IsText(key):
		return binaryKeyError(key)
	}
	v, isJSON := d.ScanValue(scan.TrimSpace(key))
	switch {
	case isJSON && v.Kind == scan.Object:
		return d.scanKeyObject(key)
	case !isJSON || key[0] != '"':
		v = scan.Value{Text: key, Kind: scan.Scalar}
	}
	d.Values[d.Key.Slot] = v
	return nil
}

// scanKeyObject finds the key at its path. Key objects are often flatter than their
// records, so the declared name and the path's last part serve too.
func (d *Decoder) scanKeyObject(key []byte) error {
	if err := d.Scan(key, d.Tree); err != nil || d.Values[d.Key.Slot].Kind != scan.Absent {
		return err
	}
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(key, &fields); err != nil {
		return fmt.Errorf("the tombstone's Kafka key: %w", err)
	}
	for _, name := range []string{d.Key.Name, d.Key.Path[strings.LastIndexByte(d.Key.Path, '.')+1:]} {
		if v, ok := d.ScanValue(fields[name]); ok {
			d.Values[d.Key.Slot] = v
			return nil
		}
	}
	return fmt.Errorf("the tombstone's Kafka key %s has no field %q; add that field, or send the key as text", scan.Quoted(key), d.Key.Path)
}

type Record struct {
	Offset, TimestampMillis int64
	Key, Value              []byte
	// Headers are as Kafka has them, since most sources never look.
	Headers []byte
}

// ParseHeaders reads as many as are whole.
func ParseHeaders(wire []byte) (headers []spec.Header) {
	fields := kbin.Reader{Src: wire}
	for count := fields.Varint(); count > 0 && fields.Ok(); count-- {
		if name, value := fields.VarintString(), fields.VarintBytes(); fields.Ok() {
			headers = append(headers, spec.Header{Name: name, Value: value})
		}
	}
	return headers
}

// AddRecord puts a Kafka record in the chunk, passes it over if it is another source's, or says why it is bad.
func (d *Decoder) AddRecord(record *Record, seen *spec.Presence) error {
	if d.opener != nil {
		d.opener.headers = ParseHeaders(record.Headers)
	}
	err := d.AddMessage(record.Key, record.Value, record.TimestampMillis, seen)
	if d.chunk.lacksOriginal() {
		kept := &d.chunk.originals
		kept.topic = d.Source.Name
		kept.needsHeaders = d.opener != nil
		kept.addMessage(*record)
	}
	return err
}
