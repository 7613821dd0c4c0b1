package decode

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/spelling"
)

// MaxEdgeNodes is the most nodes that one record may list.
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
	// declared is the buffer of [Decoder.declaredFields].
	declared []byte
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

// New returns a decoder of plain JSON and rows. The dictionary may be nil if no chunk is cut.
func New(m *spec.Mapping, dict *graphoid.Dictionary) *Decoder {
	d := &Decoder{Mapping: m, chunk: newChunkBuilder(m, dict)}
	if dict != nil {
		d.spellings = dict.Spellings.Texts
		d.keySpellings = dict.Spellings.Texts
	}
	if dict != nil && m.Edge != nil {
		d.keySpellings = dict.Spellings.EdgeKeys[m.Edge.Name]
	}
	d.Values = make([]scan.Value, len(m.Paths))
	d.entry.sets = make([][]scan.Value, len(m.Roles)+len(m.Texts))
	d.entry.measures = make([]graphoid.Number, len(m.Measures))
	return d
}

// Record is a Kafka record, read in place. A nil Value is a tombstone.
type Record struct {
	Offset, TimestampMillis int64
	Key, Value              []byte
	// Headers are as Kafka has them, since most sources never look.
	Headers []byte
}

// AddRecord puts a Kafka record in the chunk, passes it over if it is another source's, or says why it is bad.
func (d *Decoder) AddRecord(record *Record, seen *spec.Presence) error {
	if d.opener != nil {
		d.opener.headers = ParseHeaders(record.Headers)
	}
	err := d.AddMessage(record.Key, record.Value, record.TimestampMillis, seen)
	if d.chunk.lacksOriginal() {
		d.keepRecord(record)
	}
	return err
}

// AddMessage is [Decoder.AddRecord] without the headers, and keeps no original. A nil value is a tombstone.
func (d *Decoder) AddMessage(key, value []byte, timestampMillis int64, seen *spec.Presence) error {
	d.timestampMillis = timestampMillis
	switch {
	case d.opener != nil:
		return d.opener.addOpened(key, value, seen)
	case value == nil:
		return d.addTombstone(key)
	}
	if err := d.Scan(value, d.Tree); err != nil {
		return d.explainBinary(value, err)
	}
	d.fillTimestamp()
	return d.addScanned(value, value, seen)
}

// addScanned takes the JSON that the row was filled from, and the part of it that was the message's value.
func (d *Decoder) addScanned(whole, value []byte, seen *spec.Presence) error {
	if d.Where == nil || d.Where.Holds(d.Values, spec.WaiveNone) {
		seen.Note(d.Values)
	}
	if err := d.Add(whole); err != nil {
		return d.explainEnvelope(value, err)
	}
	return nil
}

// Add puts the scanned row in the chunk, or says why not. A row that is another source's is passed over.
// whole is the record as JSON, which a member keeps.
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

// addAs reads the row into the entry, and adds that to the chunk if it passes every rule.
func (d *Decoder) addAs(deleted bool, whole []byte) error {
	e := &d.entry
	e.deleted = deleted
	e.timestampMillis = d.timestampMillis
	e.whole = whole
	e.time = graphoid.NoTime
	e.until = graphoid.NoTime
	err := d.readKey()
	switch {
	case err != nil:
	case deleted:
		err = d.readDelete()
	default:
		err = d.readUpsert()
	}
	switch {
	case err != nil:
		return err
	case d.chunk.sieve.namesErased(e):
		d.chunk.erased++
		return nil
	case d.Kept != nil && !deleted:
		e.whole = d.declaredFields()
	case d.Kept != nil:
		e.whole = nil
	}
	d.chunk.add(e)
	return nil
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
		v := &d.Values[f.Slot]
		if !v.Single() {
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
	anyNode := false
	listed := 0
	for i, f := range d.Roles {
		list := d.Edge.Roles[i].List
		var nodes []scan.Value
		if d.opener == nil {
			nodes = d.Nodes(f.Slot, list)
		} else {
			nodes = d.opener.openedNodes(f, list)
		}
		listed += len(nodes)
		if listed > MaxEdgeNodes {
			return fmt.Errorf("field %q takes the record past the limit of %d nodes; split it into several",
				f.Path, MaxEdgeNodes)
		}
		d.spell(nodes)
		var first []byte
		for n := range nodes {
			node := &nodes[n]
			switch {
			case !node.Single():
				return d.shapeError(f, node)
			case node.Blank():
			case first == nil:
				first = node.Text
				anyNode = true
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
	return d.noNodeError()
}

// readTime gives NoTime for a blank or undeclared field.
func (d *Decoder) readTime(f spec.Field) (graphoid.Instant, error) {
	v := &d.Values[f.Slot]
	if !f.Declared() || v.Blank() {
		return graphoid.NoTime, nil
	}
	if d.opener != nil {
		decoded := &d.Values[d.opener.decodedSlot(f)]
		if v.Kind == scan.Scalar && decoded.Kind == scan.Scalar && !decoded.Blank() {
			v = decoded
		}
		t, ok, err := d.opener.readConnectorTime(f, v)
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
	if d.opener != nil && d.opener.timeGuard.Refuses(text, t, err) {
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

// add appends an entry to the staged columns.
func (b *chunkBuilder) add(e *entry) {
	for i, set := range e.sets {
		column := &b.sets[i]
		before := len(column.Ends)
		for n := range set {
			if !set[n].Blank() {
				column.Add(set[n].Text)
			}
		}
		isRole := i < len(b.mapping.Roles)
		if len(column.Ends) == before && !isRole {
			column.Add([]byte(unknownText))
		}
		column.rowEnds = append(column.rowEnds, uint32(len(column.Ends)))
	}
	b.times = append(b.times, e.time)
	b.untils = append(b.untils, e.until)
	for i, n := range e.measures {
		b.measures[i] = append(b.measures[i], n)
	}
	if b.mapping.Key.Declared() {
		b.keys.Add(e.key)
		b.marks = append(b.marks, graphoid.EdgeKey{Deleted: e.deleted, StampMillis: e.timestampMillis})
	}
	if b.mapping.Edge == nil {
		b.wholes.Add(scan.TrimSpace(e.whole))
	}
}

// edges interns the staged texts, a column at a time, and returns the batch. [Decoder.Cut] puts it in the chunk.
func (b *chunkBuilder) edges() *graphoid.Batch {
	edge := b.mapping.Edge
	batch := edge.NewBatch()
	batch.Len = len(b.times)
	for i := range b.sets {
		batch.Columns[i] = collapseRepeats(intern(&b.sets[i].PackedTexts, b.dict), b.sets[i].rowEnds)
	}
	batch.Columns[edge.TimeColumn()].Instants = slices.Clone(b.times)
	batch.Columns[edge.EndColumn()].Instants = slices.Clone(b.untils)
	for i, numbers := range b.measures {
		batch.Columns[edge.MeasureColumn(i)].Numbers = slices.Clone(numbers)
	}
	return batch
}
