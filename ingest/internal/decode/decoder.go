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
	"github.com/graphcube/graphcube/internal/spelling"
)

const MaxEdgeNodes = 100_000

// Decoder applies the value rules to one row after another, and gathers a chunk.
type Decoder struct {
	*spec.Mapping
	scan.Scanner
	chunk chunkBuilder
	// timestampMillis is the Kafka timestamp of the record in hand.
	timestampMillis int64
	entry           entry
	// opener is nil unless the source reads more than plain JSON from a topic.
	opener *opener
	// spellings is for nodes, levels and labels.
	spellings, keySpellings spelling.Table
}

// entry is a record that has passed every rule. Only then does any of it reach the chunk.
type entry struct {
	key             []byte
	deleted         bool
	timestampMillis int64
	time, until     graphoid.Instant
	// sets holds the nodes of each role, then one item for each label or level.
	sets     [][]scan.Value
	measures []graphoid.Number
	whole    []byte
}

func New(m *spec.Mapping, dict *graphoid.Dictionary) *Decoder {
	d := &Decoder{Mapping: m, chunk: newChunkBuilder(m, dict)}
	if dict != nil {
		d.useSpellings(dict.Spellings)
	}
	d.Values = make([]scan.Value, len(m.Paths))
	d.entry.sets = make([][]scan.Value, len(m.Roles)+len(m.Texts))
	d.entry.measures = make([]graphoid.Number, len(m.Measures))
	return d
}

// Add puts the row in the chunk, or says why not. A member keeps whole, its record as JSON.
// A row that is another source's is passed over.
func (d *Decoder) Add(whole []byte) error {
	if d.Where != nil {
		if mine, err := d.Takes(spec.WaiveNone); !mine {
			return err
		}
	}
	deleted, err := d.readOperation()
	if err != nil {
		return err
	}
	return d.addAs(deleted, whole)
}

func (d *Decoder) addAs(deleted bool, whole []byte) error {
	e := &d.entry
	e.deleted, e.timestampMillis, e.whole = deleted, d.timestampMillis, whole
	e.time, e.until = graphoid.NoTime, graphoid.NoTime
	err := d.readKey()
	switch {
	case err != nil:
	case deleted:
		err = d.readDelete()
	default:
		err = d.readUpsert()
	}
	if err == nil {
		d.chunk.add(e)
	}
	return err
}

func (d *Decoder) fieldError(f spec.Field, problem string) error {
	return fmt.Errorf("field %q is %s: %s", f.Path, scan.Quoted(d.Values[f.Slot].Text), problem)
}

func (d *Decoder) blankError(f spec.Field, what string) error {
	if d.Values[f.Slot].Kind == scan.Absent {
		return fmt.Errorf("field %q is missing; give every record %s, or name its field with fields: {%s: FIELD}", f.Path, what, f.Name)
	}
	return fmt.Errorf("field %q is blank; give every record %s", f.Path, what)
}

// shapeError is for a field in which v is not a single value.
func (d *Decoder) shapeError(f spec.Field, v *scan.Value) error {
	switch v.Kind {
	case scan.HalfCharacter:
		return d.fieldError(f, `it holds half of a character; write both \u escapes of the pair`)
	case scan.Fieldless:
		return d.fieldError(f, "an element of the list is no object, so it has no fields; name the list itself, or make each element an object")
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

func (d *Decoder) readOperation() (deleted bool, err error) {
	if d.FlatOp.Declared() && (string(d.Values[d.FlatDeleted.Slot].Text) == "true" || string(d.Values[d.FlatOp.Slot].Text) == "d") {
		return false, errors.New("the record is marked as deleted")
	}
	if d.FlatOp.Declared() && string(d.Values[d.FlatOp.Slot].Text) == "u" && !d.Key.Declared() {
		return false, d.keylessUpdateError()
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

func (d *Decoder) keylessDeleteError() error {
	return fmt.Errorf("a delete needs a key, and the edge type %s has none; add key: FIELD to it in the cube file", d.Source.Into)
}

func (d *Decoder) readKey() error {
	if !d.Key.Declared() {
		if d.entry.deleted {
			return d.keylessDeleteError()
		}
		return nil
	}
	v := &d.Values[d.Key.Slot]
	if !v.Single() {
		return d.shapeError(d.Key, v)
	}
	d.entry.key = d.spellKey(v.Text)
	if len(scan.TrimSpace(d.entry.key)) == 0 {
		return d.blankError(d.Key, "a key")
	}
	return nil
}

func (d *Decoder) readDelete() (err error) {
	clear(d.entry.sets)
	clear(d.entry.measures)
	if d.Edge == nil {
		d.entry.time, err = d.readTime(d.Time)
	}
	return err
}

func (d *Decoder) readUpsert() (err error) {
	e := &d.entry
	if err = d.readRoles(); err != nil {
		return err
	}
	for i, f := range d.Texts {
		if v := &d.Values[f.Slot]; !v.Single() {
			return d.shapeError(f, v)
		}
		e.sets[len(d.Roles)+i] = d.Values[f.Slot : f.Slot+1]
		d.spell(e.sets[len(d.Roles)+i])
	}
	if e.time, err = d.readTime(d.Time); err != nil {
		return err
	}
	if e.time == graphoid.NoTime && d.Time.Declared() {
		return d.blankError(d.Time, "a time")
	}
	if e.until, err = d.readTime(d.Until); err != nil {
		return err
	}
	for i, f := range d.Measures {
		if e.measures[i], err = d.readMeasure(f); err != nil {
			return err
		}
	}
	return nil
}

func (d *Decoder) readRoles() error {
	anyNode, listed := false, 0
	for i, f := range d.Roles {
		list := d.Edge.Roles[i].List
		var nodes []scan.Value
		if d.opener == nil {
			nodes = d.Nodes(f.Slot, list)
		} else {
			nodes = d.openedNodes(f, list)
		}
		if listed += len(nodes); listed > MaxEdgeNodes {
			return fmt.Errorf("field %q takes the record past the limit of %d nodes; split it into several", f.Path, MaxEdgeNodes)
		}
		d.spell(nodes)
		var first []byte
		for n := range nodes {
			switch node := &nodes[n]; {
			case !node.Single():
				return d.shapeError(f, node)
			case node.Blank():
			case first == nil:
				first, anyNode = node.Text, true
			case !list && !bytes.Equal(first, node.Text):
				return d.fieldError(f, fmt.Sprintf("several nodes in a role that holds one; declare it as %s: [%s]",
					f.Name, d.Edge.Roles[i].Dimension))
			}
		}
		d.entry.sets[i] = nodes
	}
	if anyNode || d.Edge == nil {
		return nil
	}
	paths := make([]string, len(d.Roles))
	for i, f := range d.Roles {
		paths[i] = strconv.Quote(f.Path)
	}
	return fmt.Errorf("the record has no node; give it one in %s", strings.Join(paths, " or "))
}

var errNoTimestamp = errors.New("the record has no usable Kafka timestamp; have the producer set one, or read the time from a field")

func millisInstant(millis int64) (graphoid.Instant, error) {
	if millis < 0 || !notation.InCalendar(millis/1000) {
		return graphoid.NoTime, errNoTimestamp
	}
	return graphoid.Instant{Seconds: millis / 1000, Nanos: int32(millis % 1000 * 1e6)}, nil
}

// readTime gives NoTime for a blank or undeclared field.
func (d *Decoder) readTime(f spec.Field) (graphoid.Instant, error) {
	v := &d.Values[f.Slot]
	if !f.Declared() || v.Blank() {
		return graphoid.NoTime, nil
	}
	if d.opener != nil {
		decoded := &d.Values[d.decodedSlot(f)]
		if v.Kind == scan.Scalar && decoded.Kind == scan.Scalar && !decoded.Blank() {
			v = decoded
		}
		t, ok, err := d.readConnectorTime(f, v)
		if ok {
			return t, err
		}
	}
	switch {
	case !v.Single():
		return graphoid.NoTime, d.shapeError(f, v)
	case v.Kind == scan.Timestamp:
		return millisInstant(d.timestampMillis)
	case v.Kind == scan.ChangeTime:
		return millisInstant(d.opener.changeMillis)
	}
	text := scan.TrimSpace(v.Text)
	t, err := d.ParseTime(text)
	if d.opener != nil && d.opener.doubtsTime.Refuses(text, t, err) {
		err = notation.ErrBareNumber
	}
	if err != nil {
		return t, d.fieldError(f, err.Error())
	}
	return t, nil
}

func (d *Decoder) readMeasure(f spec.Field) (graphoid.Number, error) {
	v := &d.Values[f.Slot]
	switch {
	case !v.Single():
		return graphoid.Number{}, d.shapeError(f, v)
	case v.Blank():
		return graphoid.Number{}, nil
	}
	n, err := graphoid.ParseNumber(scan.TrimSpace(v.Text))
	if err != nil {
		return n, d.fieldError(f, err.Error()+"; write a number such as 1234.5, or leave it blank")
	}
	return n, nil
}

// Takes reports whether the row is this source's. It fails on one that is no source's.
func (d *Decoder) Takes(waived spec.Waiver) (bool, error) {
	switch {
	case d.Where.Holds(d.Values, waived):
		return true, nil
	case d.Known == nil || slices.ContainsFunc(d.Known, func(c spec.Condition) bool { return c.Holds(d.Values, waived) }):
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
	return false, fmt.Errorf("no source takes a record in which %s; add one whose where does, or give a source of %s others: ignore",
		strings.Join(has, " and "), d.Source.Name)
}

// spell gives each single value the spelling under which its text is stored.
func (d *Decoder) spell(values []scan.Value) {
	if d.Ascii && d.spellings.Empty() {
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
	if d.Ascii && d.keySpellings.Empty() {
		return key
	}
	return d.keySpellings.Of(key)
}

func (d *Decoder) useSpellings(stored spelling.Stored) {
	d.spellings, d.keySpellings = stored.Texts, stored.Texts
	if d.Edge != nil {
		d.keySpellings = stored.EdgeKeys[d.Edge.Name]
	}
}
