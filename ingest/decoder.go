package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/spelling"
)

// decoder applies the value rules to one row after another, and gathers a chunk.
type decoder struct {
	*mapping
	jsonScanner
	chunk chunkBuilder
	// stampMillis is the Kafka timestamp of the record in hand.
	stampMillis int64
	entry       entry
	// opener is nil unless the source reads more than plain JSON from a topic.
	opener *opener
	// spellings is for nodes, levels and labels.
	spellings, keySpellings spelling.Table
}

// entry is a record that has passed every rule. Only then does any of it reach the chunk.
type entry struct {
	key         []byte
	deleted     bool
	stampMillis int64
	time, until graphoid.Instant
	// sets holds the nodes of each role, then one item for each label or level.
	sets     [][]value
	measures []graphoid.Number
	whole    []byte
}

func newDecoder(m *mapping, dict *graphoid.Dictionary) *decoder {
	d := &decoder{mapping: m, chunk: newChunkBuilder(m, dict)}
	if dict != nil {
		d.useSpellings(dict.Spellings)
	}
	d.values = make([]value, len(m.paths))
	d.entry.sets = make([][]value, len(m.roles)+len(m.texts))
	d.entry.measures = make([]graphoid.Number, len(m.measures))
	return d
}

// add puts the row in the chunk, or says why not. A member keeps whole, its record as JSON.
// A row that is another source's is passed over.
func (d *decoder) add(whole []byte) error {
	if d.where != nil {
		if mine, err := d.takes(waiveNone); !mine {
			return err
		}
	}
	deleted, err := d.readOperation()
	if err != nil {
		return err
	}
	return d.addAs(deleted, whole)
}

func (d *decoder) addAs(deleted bool, whole []byte) error {
	e := &d.entry
	e.deleted, e.stampMillis, e.whole = deleted, d.stampMillis, whole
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

func (d *decoder) fieldError(f field, problem string) error {
	return fmt.Errorf("field %q is %s: %s", f.path, quoted(d.values[f.slot].text), problem)
}

func (d *decoder) blankError(f field, what string) error {
	if d.values[f.slot].kind == absent {
		return fmt.Errorf("field %q is missing; give every record %s, or name its field with fields: {%s: FIELD}", f.path, what, f.name)
	}
	return fmt.Errorf("field %q is blank; give every record %s", f.path, what)
}

// shapeError is for a field in which v is not a single value.
func (d *decoder) shapeError(f field, v *value) error {
	switch v.kind {
	case halfCharacter:
		return d.fieldError(f, `it holds half of a character; write both \u escapes of the pair`)
	case fieldless:
		return d.fieldError(f, "an element of the list is no object, so it has no fields; name the list itself, or make each element an object")
	case object:
		remedy := f.path + ".FIELD"
		if d.values[f.slot].kind == array {
			remedy = strconv.Quote(f.path + "[].FIELD")
		}
		return d.fieldError(f, fmt.Sprintf("an object stands for a single value; write the value itself, "+
			"or name the field that holds it with fields: {%s: %s}", f.name, remedy))
	}
	return d.fieldError(f, "a list stands for a single value; write the value itself")
}

func (d *decoder) readOperation() (deleted bool, err error) {
	if d.flatOp.declared() && (string(d.values[d.flatDeleted.slot].text) == "true" || string(d.values[d.flatOp.slot].text) == "d") {
		return false, errors.New("the record is marked as deleted")
	}
	if d.flatOp.declared() && string(d.values[d.flatOp.slot].text) == "u" && !d.key.declared() {
		return false, d.keylessUpdateError()
	}
	v := &d.values[d.operation.slot]
	if v.blank() {
		return false, nil
	}
	is := func(word string) bool { return bytes.EqualFold(trimSpace(v.text), []byte(word)) }
	switch {
	case is("delete"):
		return true, nil
	case is("upsert"), is("insert"), is("update"), is("create"):
		return false, nil
	}
	return false, d.fieldError(d.operation, `not an operation; write "delete" or "upsert", or leave it out`)
}

func (d *decoder) keylessDeleteError() error {
	return fmt.Errorf("a delete needs a key, and the edge type %s has none; add key: FIELD to it in the cube file", d.source.Into)
}

func (d *decoder) readKey() error {
	if !d.key.declared() {
		if d.entry.deleted {
			return d.keylessDeleteError()
		}
		return nil
	}
	v := &d.values[d.key.slot]
	if !v.single() {
		return d.shapeError(d.key, v)
	}
	d.entry.key = d.spellKey(v.text)
	if len(trimSpace(d.entry.key)) == 0 {
		return d.blankError(d.key, "a key")
	}
	return nil
}

func (d *decoder) readDelete() (err error) {
	clear(d.entry.sets)
	clear(d.entry.measures)
	if d.edge == nil {
		d.entry.time, err = d.readTime(d.time)
	}
	return err
}

func (d *decoder) readUpsert() (err error) {
	e := &d.entry
	if err = d.readRoles(); err != nil {
		return err
	}
	for i, f := range d.texts {
		if v := &d.values[f.slot]; !v.single() {
			return d.shapeError(f, v)
		}
		e.sets[len(d.roles)+i] = d.values[f.slot : f.slot+1]
		d.spell(e.sets[len(d.roles)+i])
	}
	if e.time, err = d.readTime(d.time); err != nil {
		return err
	}
	if e.time == graphoid.NoTime && d.time.declared() {
		return d.blankError(d.time, "a time")
	}
	if e.until, err = d.readTime(d.until); err != nil {
		return err
	}
	for i, f := range d.measures {
		if e.measures[i], err = d.readMeasure(f); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) readRoles() error {
	anyNode, listed := false, 0
	for i, f := range d.roles {
		list := d.edge.Roles[i].List
		nodes := d.nodes(f.slot, list)
		if listed += len(nodes); listed > maxEdgeNodes {
			return fmt.Errorf("field %q takes the record past the limit of %d nodes; split it into several", f.path, maxEdgeNodes)
		}
		d.spell(nodes)
		var first []byte
		for n := range nodes {
			switch node := &nodes[n]; {
			case !node.single():
				return d.shapeError(f, node)
			case node.blank():
			case first == nil:
				first, anyNode = node.text, true
			case !list && !bytes.Equal(first, node.text):
				return d.fieldError(f, fmt.Sprintf("several nodes in a role that holds one; declare it as %s: [%s]",
					f.name, d.edge.Roles[i].Dimension))
			}
		}
		d.entry.sets[i] = nodes
	}
	if anyNode || d.edge == nil {
		return nil
	}
	paths := make([]string, len(d.roles))
	for i, f := range d.roles {
		paths[i] = strconv.Quote(f.path)
	}
	return fmt.Errorf("the record has no node; give it one in %s", strings.Join(paths, " or "))
}

// nodes returns the items of a slot, blanks and repeats included.
func (s *jsonScanner) nodes(slot int, list bool) []value {
	v := &s.values[slot]
	switch {
	case v.kind == array:
		return s.items[v.first : v.first+v.count]
	case v.kind != cell || !list || len(v.text) == 0:
		return s.values[slot : slot+1]
	case v.text[0] == '[':
		if parsed, ok := s.scanValue(v.text); ok {
			return s.items[parsed.first : parsed.first+parsed.count]
		}
	}
	first := len(s.items)
	for node := range bytes.SplitSeq(v.text, []byte{';'}) {
		if len(node) < len(v.text) {
			node = trimSpace(node)
		}
		s.items = append(s.items, value{text: node, kind: scalar})
	}
	return s.items[first:]
}

var errNoStamp = errors.New("the record has no usable Kafka timestamp; have the producer set one, or read the time from a field")

func stampInstant(millis int64) (graphoid.Instant, error) {
	if millis < 0 || !inCalendar(millis/1000) {
		return graphoid.NoTime, errNoStamp
	}
	return graphoid.Instant{Seconds: millis / 1000, Nanos: int32(millis % 1000 * 1e6)}, nil
}

// readTime gives NoTime for a blank or undeclared field.
func (d *decoder) readTime(f field) (graphoid.Instant, error) {
	v := &d.values[f.slot]
	if !f.declared() || v.blank() {
		return graphoid.NoTime, nil
	}
	if d.opener != nil {
		t, ok, err := d.readConnectorTime(f, v)
		if ok {
			return t, err
		}
	}
	switch {
	case !v.single():
		return graphoid.NoTime, d.shapeError(f, v)
	case v.kind == stamp:
		return stampInstant(d.stampMillis)
	case v.kind == changeStamp:
		return stampInstant(d.opener.changeMillis)
	}
	t, err := d.parseTime(trimSpace(v.text))
	if err != nil {
		return t, d.fieldError(f, err.Error())
	}
	return t, nil
}

func (d *decoder) readMeasure(f field) (graphoid.Number, error) {
	v := &d.values[f.slot]
	switch {
	case !v.single():
		return graphoid.Number{}, d.shapeError(f, v)
	case v.blank():
		return graphoid.Number{}, nil
	}
	n, err := graphoid.ParseNumber(trimSpace(v.text))
	if err != nil {
		return n, d.fieldError(f, err.Error()+"; write a number such as 1234.5, or leave it blank")
	}
	return n, nil
}
