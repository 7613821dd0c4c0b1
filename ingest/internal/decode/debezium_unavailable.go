package decode

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// unavailable stands for a large value that an update left as it was.
var unavailable = []byte("__debezium_unavailable_value")

const unavailableCause = "the database left its value out; set the table's REPLICA IDENTITY to FULL"

// unavailableTexts are its spellings in columns of text, bytes and UUIDs. The UUID is made from its MD5 digest.
var unavailableTexts = [][]byte{
	unavailable,
	base64.RawStdEncoding.AppendEncode(nil, unavailable),
	hex.AppendEncode(nil, unavailable),
	[]byte("b68a35a7-17ad-35b3-af2a-ae46edb4545a"),
}

// isUnavailable takes a column's JSON.
func isUnavailable(column []byte) bool {
	if len(column) < len(unavailable) {
		return false
	}
	holds := func(text []byte) bool { return bytes.Contains(column, text) }
	return slices.ContainsFunc(unavailableTexts, holds) || listsUnavailable(column)
}

// listsUnavailable finds the placeholder of an array, which has an element for each of its bytes. As dates or
// packed decimals those no longer show their numbers, but they still repeat as the bytes do.
func listsUnavailable(column []byte) bool {
	if column[0] != '[' {
		return false
	}
	items := slices.Collect(transcode.Items(column))
	if len(items) != len(unavailable) {
		return false
	}
	for i, item := range items {
		n, err := graphoid.ParseNumber(bytes.Trim(item, `"`))
		if err == nil && n.Compare(graphoid.Int(int64(unavailable[i]))) != 0 {
			return false
		}
		first := slices.IndexFunc(items, func(other []byte) bool { return bytes.Equal(other, item) })
		if first != bytes.IndexByte(unavailable, unavailable[i]) {
			return false
		}
	}
	return true
}

// meetsUnavailable reports whether a path into some JSON ends at the placeholder, or leads into it.
func meetsUnavailable(json []byte, path string) bool {
	if strings.HasPrefix(path, "[") {
		_, path, _ = strings.Cut(path, "]")
		path = strings.TrimPrefix(path, ".")
	}
	switch {
	case path == "" || json[0] != '{' && json[0] != '[':
		return isUnavailable(json)
	case json[0] == '[':
		meets := func(item []byte) bool { return meetsUnavailable(item, path) }
		return listsUnavailable(json) || slices.ContainsFunc(slices.Collect(transcode.Items(json)), meets)
	}
	for name, inner := range transcode.Fields(json) {
		if bytes.Equal(name, unavailable) {
			return true // A map has it as its only key.
		}
		rest, found := strings.CutPrefix(path, string(name))
		leadsIn := found && (rest == "" || rest[0] == '.' || rest[0] == '[')
		if leadsIn && meetsUnavailable(inner, strings.TrimPrefix(rest, ".")) {
			return true
		}
	}
	return false
}

// mayHoldUnavailable spares most rows a walk for each field.
func mayHoldUnavailable(row []byte) bool {
	_, fromList, _ := bytes.Cut(row, []byte{'['})
	return isUnavailable(row) || bytes.Count(fromList, []byte{','}) >= len(unavailable)-1
}

// checkAvailable refuses a row that may be this source's, and lacks a value that it reads.
func (o *opener) checkAvailable(row []byte) error {
	if !mayHoldUnavailable(row) {
		return nil
	}
	lacks := func(f spec.Field) bool {
		return f.Declared() && meetsUnavailable(row, strings.TrimPrefix(f.Path, spec.ChangeField+".after."))
	}
	if !o.Where.Holds(o.Values, func(test spec.FieldTest, _ *scan.Value) bool { return lacks(test.Field) }) {
		return nil
	}
	for _, f := range append([]spec.Field{o.Until}, o.Required...) {
		if lacks(f) {
			return fmt.Errorf("field %q: %s", f.Path, unavailableCause)
		}
	}
	return nil
}

// checkColumns refuses a row in which a required field holds the plain placeholder. It ignores the other
// spellings, since it also checks stored members, in which those may have been counted already.
func (d *Decoder) checkColumns() error {
	for _, f := range d.Required {
		if bytes.Contains(d.Values[f.Slot].Text, unavailable) {
			return d.fieldError(f, unavailableCause)
		}
	}
	return nil
}
