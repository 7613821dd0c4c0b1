package decode

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// Takes reports whether the row is this source's. It fails on one that is no source's.
func (d *Decoder) Takes(waived spec.Waiver) (bool, error) {
	holds := func(c spec.Condition) bool { return c.Holds(d.Values, waived) }
	switch {
	case holds(d.Where):
		return true, nil
	case d.Known == nil || slices.ContainsFunc(d.Known, holds):
		return false, nil
	}
	var has []string
	for _, test := range slices.Concat(d.Known...) {
		text := fmt.Sprintf("%q is %s", test.Path, scan.Quoted(d.Values[test.Slot].Text))
		if d.Values[test.Slot].Kind == scan.Absent {
			text = fmt.Sprintf("%q is missing", test.Path)
		}
		if !slices.Contains(has, text) {
			has = append(has, text)
		}
	}
	return false, fmt.Errorf("no source takes a record in which %s; "+
		"add one whose where does, or give a source of %s others: ignore",
		strings.Join(has, " and "), d.Source.Name)
}

func (d *Decoder) readOperation() (deleted bool, err error) {
	if d.FlatOp.Declared() {
		op := d.Values[d.FlatOp.Slot].Text
		if string(d.Values[d.FlatDeleted.Slot].Text) == "true" || string(op) == "d" {
			return false, errors.New("the record is marked as deleted")
		}
		if string(op) == "u" && !d.Key.Declared() {
			return false, d.keylessUpdateError()
		}
	}
	v := &d.Values[d.Operation.Slot]
	if v.Blank() {
		return false, nil
	}
	is := func(word string) bool { return bytes.EqualFold(scan.TrimSpace(v.Text), []byte(word)) }
	switch {
	case is("delete"):
		return true, nil
	case is("upsert"), is("insert"), is("update"), is("create"):
		return false, nil
	}
	return false, d.fieldError(d.Operation, `not an operation; write "delete" or "upsert", or leave it out`)
}

var errNoTimestamp = errors.New("the record has no usable Kafka timestamp; " +
	"have the producer set one, or read the time from a field")

func millisInstant(millis int64) (graphoid.Instant, error) {
	if millis < 0 || !notation.InCalendar(millis/1000) {
		return graphoid.NoTime, errNoTimestamp
	}
	return graphoid.Instant{Seconds: millis / 1000, Nanos: int32(millis % 1000 * 1e6)}, nil
}

// spell gives each single value the spelling under which its text is stored.
func (d *Decoder) spell(values []scan.Value) {
	if d.ASCII && d.spellings.Empty() {
		return
	}
	for i := range values {
		if values[i].Single() {
			values[i].Text = d.spellings.Of(values[i].Text)
		}
	}
}

// spellKey leaves the row alone, since an edge's key may also be a node or a label, and be stored otherwise there.
func (d *Decoder) spellKey(key []byte) []byte {
	if d.ASCII && d.keySpellings.Empty() {
		return key
	}
	return d.keySpellings.Of(key)
}

func (d *Decoder) fillTimestamp() {
	if d.TimestampSlot >= 0 {
		start := len(d.Scratch)
		d.Scratch = strconv.AppendInt(d.Scratch, d.timestampMillis, 10)
		d.Values[d.TimestampSlot] = scan.Value{Text: d.Scratch[start:], Kind: scan.Timestamp}
	}
}

// decodedSlot is where the row has what a role or a time stands for.
func (o *opener) decodedSlot(f spec.Field) int {
	if o.DecodedSlots == nil {
		return f.Slot
	}
	slot := o.DecodedSlots[f.Slot]
	if slot == 0 || o.Values[slot].Kind == scan.Absent {
		return f.Slot
	}
	return slot
}

// openedNodes is nodes for a decoder with an opener. It leaves the row alone, since the column may be a label too.
func (o *opener) openedNodes(f spec.Field, list bool) []scan.Value {
	slot := o.decodedSlot(f)
	v := &o.Values[slot]
	// Without a schema, nothing marks a column as JSON.
	mayBeJSON := o.Source.Envelope != "" && !o.typed && v.Kind == scan.Scalar
	switch {
	case !list && v.Kind == scan.Object:
		slot = f.Slot
	case list && mayBeJSON && bytes.HasPrefix(v.Text, []byte{'['}):
		parsed, ok := o.ScanValue(v.Text)
		if ok {
			return o.Elements(&parsed)
		}
	}
	return o.Nodes(slot, list)
}
