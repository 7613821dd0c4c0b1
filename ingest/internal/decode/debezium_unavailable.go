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

// listsUnavailable finds the form of other arrays: an element for each byte. As dates or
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

// unavailableColumns names those of a row that hold the placeholder.
func unavailableColumns(row []byte) (names []string) {
	for name, column := range transcode.Fields(row) {
		if isUnavailable(column) {
			names = append(names, string(name))
		}
	}
	return names
}

// readsAny reports whether the field is one of the columns, or lies within one.
func readsAny(f spec.Field, columns []string) bool {
	path := strings.TrimPrefix(f.Path, spec.ChangeField+".after.")
	return slices.ContainsFunc(columns, func(column string) bool {
		rest, found := strings.CutPrefix(path, column)
		return found && (rest == "" || rest[0] == '.' || rest[0] == '[')
	})
}

// checkAvailable refuses a row that may be this source's, and lacks a column that it reads.
func (d *Decoder) checkAvailable(row []byte) error {
	lacking := unavailableColumns(row)
	if lacking == nil {
		return nil
	}
	if !d.Where.Holds(d.Values, func(test spec.FieldTest, _ *scan.Value) bool { return readsAny(test.Field, lacking) }) {
		return nil
	}
	for _, f := range append([]spec.Field{d.Until}, d.Required...) {
		if f.Declared() && readsAny(f, lacking) {
			return fmt.Errorf("field %q: %s", f.Path, unavailableCause)
		}
	}
	return nil
}

// checkColumns also serves stored members. It knows only the plain placeholder, as the others may have been counted.
func (d *Decoder) checkColumns() error {
	for _, f := range d.Required {
		if bytes.Contains(d.Values[f.Slot].Text, unavailable) {
			return d.fieldError(f, unavailableCause)
		}
	}
	return nil
}
