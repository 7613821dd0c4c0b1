package decode

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// addTombstone deletes the key from each source that it may be of, since Kafka's keys are the whole topic's.
func (d *Decoder) addTombstone(key []byte) (err error) {
	switch {
	case !d.Key.Declared() && d.Where != nil && d.Known == nil:
		return nil
	case d.opener != nil:
		err = d.opener.scanOpenedTombstone(key)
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
	err := d.Scan(key, d.Tree)
	if err != nil || d.Values[d.Key.Slot].Kind != scan.Absent {
		return err
	}
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(key, &fields); err != nil {
		return fmt.Errorf("the tombstone's Kafka key: %w", err)
	}
	lastPart := d.Key.Path[strings.LastIndexByte(d.Key.Path, '.')+1:]
	for _, name := range []string{d.Key.Name, lastPart} {
		if v, ok := d.ScanValue(fields[name]); ok {
			d.Values[d.Key.Slot] = v
			return nil
		}
	}
	return fmt.Errorf("the tombstone's Kafka key %s has no field %q; add that field, or send the key as text",
		scan.Quoted(key), d.Key.Path)
}

func (o *opener) addOpenedTombstone(key []byte) error {
	if o.Source.Envelope != spec.DebeziumEnvelope {
		return o.addTombstone(key)
	}
	// A delete event comes before each tombstone, so this matters only if compaction has removed that, and its faults
	// are ignored. It is not applied to a member with history, of which it would remove every version.
	if o.Edge != nil || !o.Time.Declared() {
		err := o.addTombstone(key)
		if errors.Is(err, transcode.ErrAway) || errors.Is(err, transcode.ErrUnknown) {
			return err
		}
	}
	return nil
}

// scanOpenedTombstone is scanTombstone for a decoder with an opener.
func (o *opener) scanOpenedTombstone(key []byte) error {
	o.Reset()
	if spec.OuterField(o.Key.Path) == "" {
		json, err := o.keyAsJSON(key)
		if string(json) == "null" {
			json = nil
		}
		if err != nil {
			return err
		}
		if err := o.scanTombstone(json); err != nil {
			return err
		}
	}
	if err := o.outer.Scan(o.outerObject(), o.Tree); err != nil {
		return err
	}
	for slot, path := range o.Paths {
		if spec.OuterField(path) != "" && o.Values[slot].Kind == scan.Absent && o.outer.Values[slot].Kind != scan.Array {
			o.Values[slot] = o.outer.Values[slot]
		}
	}
	o.flattenKey()
	return nil
}
