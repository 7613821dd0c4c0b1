package decode

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// change is a Debezium event. Its parts are JSON, or nil.
type change struct {
	op                    string
	before, after, source []byte
	millis                []byte
	// flat is set for a row that a transform has taken out of its event.
	flat bool
	// opGuessed is set for such a row that may as well be an update.
	opGuessed bool
}

func isJSONObject(value []byte) bool { return len(value) > 0 && value[0] == '{' }

// parseChange leaves op empty if valid JSON is no event.
func parseChange(event []byte) (c change) {
	var op, flatOp, deleted []byte
	for name, value := range transcode.Fields(event) {
		switch string(name) {
		case "op":
			op = value
		case "before":
			c.before = value
		case "after":
			c.after = value
		case "source":
			c.source = value
		case "ts_ms", "__source_ts_ms":
			c.millis = value
		case "__op":
			flatOp = value
		case "__deleted":
			deleted = value
		}
	}
	unquoted := func(value []byte) string { return string(bytes.Trim(value, `"`)) }
	switch {
	case unquoted(deleted) == "true" || unquoted(flatOp) == "d":
		return change{op: "d", before: scan.TrimSpace(event), millis: c.millis, flat: true}
	case unquoted(flatOp) == "u":
		return change{op: "u", after: scan.TrimSpace(event), millis: c.millis, flat: true}
	case deleted != nil || flatOp != nil:
		return change{op: "c", after: scan.TrimSpace(event), flat: true, opGuessed: flatOp == nil}
	case c.before != nil || c.after != nil || isJSONObject(c.source):
		c.op = unquoted(op)
	}
	return c
}

// addEnveloped takes a valid JSON object that is out of Kafka Connect's wrapper.
func (o *opener) addEnveloped(key, event []byte, seen *spec.Presence) error {
	c := parseChange(event)
	op := o.header("__op")
	if op != nil && (c.op == "" || c.opGuessed) {
		c = change{op: string(bytes.Trim(op, `"`)), before: scan.TrimSpace(event), after: scan.TrimSpace(event), flat: true}
	}
	o.timeGuard = o.timeGuardFor(c)
	if o.Source.Envelope == spec.ConnectEnvelope && !c.flat {
		// It may be a flattened row without marks, so it gets the same checks.
		err := o.addChangedRow(change{op: "c", after: scan.TrimSpace(event)}, seen)
		if err != nil {
			return o.explainEnvelope(event, err)
		}
		return nil
	}
	if o.uses[spec.ChangeField] {
		o.put(spec.ChangeField, event)
	}
	switch c.op {
	case "c", "r", "u":
		return o.addChangedRow(c, seen)
	case "d":
		return o.addDeletedRow(c, key)
	case "m":
		return nil // A message in the database's log changes no row.
	case "t":
		return o.truncateError()
	case "":
		return errors.New("it is no Debezium change event, with op, before and after; " +
			"for plain rows, write envelope: connect or leave the envelope out")
	}
	return fmt.Errorf("its op is %s, which is none of Debezium's c, r, u, d, t and m; correct the source's envelope",
		scan.Quoted([]byte(c.op)))
}

// truncateError rejects a truncate of this source's table. It cannot be applied: it has no key, so its order
// among the changes of other partitions is unknown.
func (o *opener) truncateError() error {
	if _, err := o.scanWithOuter([]byte("{}")); err != nil {
		return err
	}
	if mine, err := o.Takes(waiveColumns); !mine {
		return err
	}
	return errors.New("the table was truncated, and its rows stay in the cube; " +
		"empty it with DELETE instead, or take a new snapshot into a new topic and read that")
}

// waiveColumns is for a delete, in which the columns beside the primary key may hold placeholders.
func waiveColumns(test spec.FieldTest, _ *scan.Value) bool { return spec.OuterField(test.Path) == "" }

// scanColumns fills the decoder's row from the columns of database rows. A later row wins.
func (o *opener) scanColumns(rows ...[]byte) (whole []byte, err error) {
	for _, row := range rows {
		for name, value := range transcode.Fields(row) {
			o.object = append(o.object, '"')
			o.object = append(o.object, name...)
			o.object = append(o.object, '"', ':')
			o.object = append(transcode.AppendVariableDecimal(o.object, value), ',')
		}
	}
	return o.scanWithOuter([]byte("{}"))
}

func (o *opener) addChangedRow(c change, seen *spec.Presence) error {
	if !isJSONObject(c.after) {
		return errors.New("its after is no object; for MongoDB, add the transform ExtractNewDocumentState to the connector")
	}
	whole, err := o.scanColumns(c.after)
	if err != nil {
		return err
	}
	if err := o.checkAvailable(c.after); err != nil {
		return err
	}
	mine, err := o.Takes(spec.WaiveNone)
	if !mine {
		// An update may have moved the row out of this source's where.
		mayHaveLeft := c.op == "u" && o.Key.Declared() && o.Where.Holds(o.Values, waiveColumns)
		if err == nil && mayHaveLeft {
			return o.addRemoval(c)
		}
		return err
	}
	seen.Note(o.Values)
	if err := o.checkUpdate(c); err != nil {
		return err
	}
	if err := o.checkColumns(); err != nil {
		return err
	}
	if err := o.Add(whole); err != nil {
		return o.explainDecimals(err)
	}
	return nil
}

func (o *opener) checkUpdate(c change) error {
	if c.opGuessed && !o.Key.Declared() {
		return fmt.Errorf("the row does not say if it is new or an update, and the edge type %s has no key to tell by; "+
			"add key: _key to it in the cube file, or give the connector's transform add.fields=op", o.Source.Into)
	}
	if c.op != "u" {
		return nil
	}
	if !o.Key.Declared() {
		return o.keylessUpdateError()
	}
	was := transcode.Field(c.before, o.Key.Path)
	if was != nil && string(was) != "null" && !bytes.Equal(was, transcode.Field(c.after, o.Key.Path)) {
		return o.fieldError(o.Key, fmt.Sprintf("it was %s, which would stay beside it; "+
			"use the table's primary key as the key", scan.Quoted(bytes.Trim(was, `"`))))
	}
	return nil
}

func (o *opener) explainDecimals(cause error) error {
	for _, f := range o.Measures {
		text := o.Values[f.Slot].Text
		_, err := graphoid.ParseNumber(text)
		if err == nil || len(text) == 0 || string(text) == "true" {
			continue
		}
		if _, err := base64.StdEncoding.AppendDecode(nil, text); err == nil {
			return o.fieldError(f, "a decimal in base64, with no schema to give its scale; "+
				"set the connector's decimal.handling.mode to string, or its value.converter.schemas.enable to true")
		}
	}
	return cause
}

func (o *opener) addDeletedRow(c change, key []byte) error {
	keyJSON, err := o.keyAsJSON(key)
	if errors.Is(err, transcode.ErrAway) {
		return err
	}
	// Without the Kafka key, before still has the primary key.
	if _, err := o.scanColumns(c.before, keyJSON); err != nil {
		return err
	}
	waived := waiveColumns
	if !o.Key.Declared() {
		waived = spec.WaiveNone
	}
	if mine, err := o.Takes(waived); !mine {
		return err
	}
	v := &o.Values[o.Key.Slot]
	keyIsColumn := o.Key.Declared() && spec.OuterField(o.Key.Path) == ""
	outsidePrimaryKey := keyIsColumn && isJSONObject(keyJSON) && transcode.Field(keyJSON, o.Key.Path) == nil
	isFiller := v.Blank() || string(v.Text) == "0"
	if outsidePrimaryKey && isFiller {
		return fmt.Errorf("the delete does not give %q, which is not the table's primary key; "+
			"use that as the key, or set the table's REPLICA IDENTITY to FULL", o.Key.Path)
	}
	return o.addRemoval(c)
}

// addRemoval deletes the row's key. A member with history ends at the time of the change, since its row holds
// only when the last version began.
func (o *opener) addRemoval(c change) error {
	from := spec.OuterField(o.Time.Path)
	hasHistory := o.Edge == nil && o.Time.Declared()
	timeIsOfRow := from == "" || from == spec.KeyField
	if hasHistory && (timeIsOfRow || o.Values[o.Time.Slot].Blank()) {
		millis := o.timestampMillis
		for _, text := range [][]byte{c.millis, transcode.Field(c.source, "ts_ms")} {
			n, err := strconv.ParseInt(string(text), 10, 64)
			if err == nil && n > 0 {
				millis = n
			}
		}
		o.changeMillis = millis
		o.Values[o.Time.Slot] = scan.Value{Text: strconv.AppendInt(nil, millis, 10), Kind: scan.ChangeTime}
	}
	return o.addAs(true, nil)
}

// EnvelopeOf tells what a valid JSON object seems to be in.
func EnvelopeOf(record []byte) (found spec.Envelope) {
	_, payload := transcode.SplitWrapper(record)
	if payload != nil {
		record = payload
		found = spec.ConnectEnvelope
	}
	if parseChange(record).op != "" {
		return spec.DebeziumEnvelope
	}
	return found
}

// IsChangeEvent reports whether a valid JSON object is a Debezium event.
func IsChangeEvent(record []byte) bool {
	// The search spares most records the parsing.
	marked := bytes.Contains(record, []byte(`op"`)) || bytes.Contains(record, []byte(`"__deleted"`))
	return marked && EnvelopeOf(record) == spec.DebeziumEnvelope
}
