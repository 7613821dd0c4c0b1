package encode

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// ErrInexactTime is wrapped by the error for a time that a source's records cannot hold as it is.
var ErrInexactTime = errors.New("cannot be written exactly")

// Encoder writes edges or members as the messages that a source would read them from. It serves one goroutine.
type Encoder struct {
	mapping    *spec.Mapping
	dict       *graphoid.Dictionary
	zone       *time.Location
	timeFormat string
	shape      *jsonShape
	// values holds the JSON of each slot, and is empty where the record has none.
	values    [][]byte
	scratch   []byte
	timestamp time.Time
}

// NewEncoder returns an encoder for the source's fields and time format, as a topic would hold them.
func NewEncoder(source spec.Source, schema *graphoid.Schema, dict *graphoid.Dictionary) (*Encoder, error) {
	source.File, source.Known = "", nil
	m, err := spec.NewMapping(source, schema)
	if err != nil {
		return nil, err
	}
	return &Encoder{
		mapping: m, dict: dict, zone: schema.Zone, timeFormat: notation.ExpandFormat(source.TimeFormat),
		shape: newJSONShape(valuePaths(m.Paths)), values: make([][]byte, len(m.Paths)),
	}, nil
}

// Edge writes a row of a batch of edges. The key is ignored if the type has none.
func (e *Encoder) Edge(b *graphoid.Batch, row int, key string) (spec.Message, error) {
	m := e.mapping
	e.reset()
	for i, f := range m.Measures {
		e.setNumber(f, b.Columns[m.Edge.MeasureColumn(i)].Numbers[row])
	}
	timeErr := e.setTime(m.Time, b.Columns[m.Edge.TimeColumn()].Instants[row])
	untilErr := e.setTime(m.Until, b.Columns[m.Edge.EndColumn()].Instants[row])
	for i, f := range m.Texts {
		e.setLevel(f, b.Columns[m.Edge.LabelColumn(i)].Set(row)[0])
	}
	for i, f := range m.Roles {
		e.setNodes(f, b.Columns[i].Set(row), m.Edge.Roles[i].List)
	}
	return e.message(key), errors.Join(timeErr, untilErr)
}

// Member writes one version of a member, or its end.
func (e *Encoder) Member(key graphoid.Symbol, version graphoid.Version) (spec.Message, error) {
	m := e.mapping
	e.reset()
	for i, n := range version.Measures {
		e.setNumber(m.Measures[i], n)
	}
	err := e.setTime(m.Time, version.From)
	for i, level := range version.Levels {
		e.setLevel(m.Texts[i], level)
	}
	if version.Deleted {
		e.setText(m.Operation, "delete")
	}
	return e.message(e.dict.Text(key)), err
}

func (e *Encoder) reset() {
	for i := range e.values {
		e.values[i] = e.values[i][:0]
	}
	e.timestamp = time.Time{}
}

// setText comes after the other setters: several names can be read from one field, and texts must win, since only they
// keep its spelling.
func (e *Encoder) setText(f spec.Field, text string) {
	e.values[f.Slot] = transcode.AppendText(e.values[f.Slot][:0], text)
	if f.Slot == e.mapping.TimestampSlot {
		if millis, err := strconv.ParseInt(text, 10, 64); err == nil {
			e.timestamp = time.UnixMilli(millis)
		}
	}
}

func (e *Encoder) setBlank(f spec.Field) {
	if len(e.values[f.Slot]) == 0 {
		e.values[f.Slot] = append(e.values[f.Slot], "null"...)
	}
}

func (e *Encoder) setLevel(f spec.Field, level graphoid.Symbol) {
	if level == graphoid.Unknown {
		e.setBlank(f)
	} else {
		e.setText(f, e.dict.Text(level))
	}
}

func (e *Encoder) setNumber(f spec.Field, n graphoid.Number) {
	e.values[f.Slot], _ = n.AppendText(e.values[f.Slot][:0]) // It does not fail.
	if f.Slot == e.mapping.TimestampSlot && !n.Missing() {
		e.setText(f, n.String())
	}
}

func (e *Encoder) setNodes(f spec.Field, nodes []graphoid.Symbol, list bool) {
	switch {
	case !list && len(nodes) == 0:
		e.setBlank(f)
	case !list:
		e.setText(f, e.dict.Text(nodes[0]))
	case len(e.values[f.Slot]) == 0:
		out := append(e.values[f.Slot], '[')
		for _, node := range nodes {
			out = append(transcode.AppendText(out, e.dict.Text(node)), ',')
		}
		e.values[f.Slot] = transcode.Close(out, ']')
	}
}

func (e *Encoder) setTime(f spec.Field, t graphoid.Instant) error {
	if t == graphoid.NoTime {
		return nil
	}
	inexact := func(as string) error {
		return fmt.Errorf("the time %s of %s %w as %s", t.In(e.zone).Format(time.RFC3339Nano), e.mapping.Source.Into,
			ErrInexactTime, as)
	}
	if f.Slot == e.mapping.TimestampSlot {
		// A producer takes a timestamp of 0 for none.
		e.timestamp = t.In(time.UTC)
		if t.Nanos%1e6 != 0 || e.timestamp.UnixMilli() <= 0 {
			return inexact("a Kafka timestamp")
		}
		return nil
	}
	e.scratch = notation.AppendTime(e.scratch[:0], t, e.timeFormat, e.zone)
	if notation.IsUnixFormat(e.timeFormat) {
		e.values[f.Slot] = append(e.values[f.Slot][:0], e.scratch...)
		return nil
	}
	e.values[f.Slot] = transcode.AppendText(e.values[f.Slot][:0], e.scratch)
	if e.timeFormat != "" {
		read, err := e.mapping.ParseTime(e.scratch)
		if err != nil || read != t {
			return inexact(strconv.Quote(e.mapping.Source.TimeFormat))
		}
	}
	return nil
}

func (e *Encoder) message(key string) spec.Message {
	var message spec.Message
	if e.mapping.Key.Declared() {
		e.setText(e.mapping.Key, key)
		message.Key = []byte(key)
	}
	if e.mapping.TimestampSlot >= 0 {
		e.values[e.mapping.TimestampSlot] = e.values[e.mapping.TimestampSlot][:0]
	}
	e.fillOuter(&message)
	e.scratch = e.shape.appendObject(e.scratch[:0], e.values)
	message.Value = e.enveloped(e.scratch)
	message.Time = e.timestamp
	return message
}

// jsonShape is an object of a record, or one of its values.
type jsonShape struct {
	// name is quoted, and followed by its colon.
	name   string
	slot   int
	fields []*jsonShape
}

// newJSONShape nests paths at their dots. One that leads through another's value stays a flat name, which is read too.
func newJSONShape(paths []string) *jsonShape {
	root := &jsonShape{}
	for slot, path := range paths {
		parts := strings.Split(path, ".")
		leadsThrough := func(other string) bool { return strings.HasPrefix(path, other+".") }
		if slices.ContainsFunc(paths, leadsThrough) {
			parts = []string{path}
		}
		within := root
		for _, part := range parts {
			name := string(transcode.AppendText(nil, part)) + ":"
			at := slices.IndexFunc(within.fields, func(f *jsonShape) bool { return f.name == name })
			if at < 0 {
				at = len(within.fields)
				within.fields = append(within.fields, &jsonShape{name: name})
			}
			within = within.fields[at]
		}
		within.slot = slot
	}
	return root
}

func (s *jsonShape) appendObject(out []byte, values [][]byte) []byte {
	out = append(out, '{')
	start := len(out)
	for _, f := range s.fields {
		if f.fields == nil && len(values[f.slot]) == 0 {
			continue
		}
		if len(out) > start {
			out = append(out, ',')
		}
		out = append(out, f.name...)
		if f.fields == nil {
			out = append(out, values[f.slot]...)
		} else {
			out = f.appendObject(out, values)
		}
	}
	return append(out, '}')
}
