package ingest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
)

const sniffBytes = 512

// unreadable lists how files start that would otherwise be misread as text.
var unreadable = []struct{ start, cause string }{
	{"\xff\xfe", "it is UTF-16 or UTF-32 text; save it as UTF-8"},
	{"\xfe\xff", "it is UTF-16 text; save it as UTF-8"},
	{"\x1f\x8b", "it is compressed with gzip; unpack it first"},
	{"\x28\xb5\x2f\xfd", "it is compressed with zstd; unpack it first"},
	{"\xfd7zXZ", "it is compressed with xz; unpack it first"},
	{"BZh91AY", "it is compressed with bzip2; unpack it first"},
	{"PK\x03\x04", "it is a zip archive or a spreadsheet; unpack it, or save it as CSV"},
	{"PAR1\x15", "it is Parquet; export it as CSV or JSON Lines"},
}

// recordFile reads the wanted fields of a file's records, whatever its format.
type recordFile struct {
	name   string
	window *window
	cutter recordCutter
	record rawRecord

	tree *fieldTree
	// table is nil in JSON. Otherwise columnOf gives each slot's column, or -1.
	table    *table
	columnOf []int
	whole    []byte
}

// fileError names a file as the user did, rather than by its resolved path.
func fileError(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("cannot read %s: %w; check the path %s", name, pathErr.Err, pathErr.Path)
	}
	return fmt.Errorf("cannot read %s: %w", name, err)
}

// newRecordFile tells the format by the extension of path, or else by the content.
func newRecordFile(w *window, name, path string, columns, paths []string) (*recordFile, error) {
	f := &recordFile{name: name, window: w, tree: newFieldTree(paths)}
	err := f.chooseCutter(strings.ToLower(filepath.Ext(path)), columns)
	if err = cmp.Or(w.err, err); err != nil {
		return nil, fileError(name, err)
	}
	if f.table == nil {
		return f, nil
	}
	for _, path := range paths {
		column := slices.Index(f.table.columns, path)
		if column >= 0 && slices.Contains(f.table.columns[column+1:], path) {
			return nil, fmt.Errorf("cannot read %s: two of its columns are named %q; rename one", name, path)
		}
		f.columnOf = append(f.columnOf, column)
	}
	return f, nil
}

func (f *recordFile) chooseCutter(extension string, columns []string) (err error) {
	w := f.window
	w.more()
	if err := checkText(w.data[:min(len(w.data), sniffBytes)]); err != nil {
		return err
	}
	w.data = bytes.TrimPrefix(w.data, []byte("\ufeff"))
	first := trimSpace(w.peekLine())
	isArray := bytes.HasPrefix(first, []byte("["))
	switch extension {
	case ".jsonl", ".ndjson":
		f.cutter = jsonLines{w}
	case ".csv", ".tsv":
	default:
		if isArray || string(first) == "{" {
			f.cutter = &jsonValues{window: w}
		} else if extension == ".json" || bytes.HasPrefix(first, []byte("{")) {
			f.cutter = jsonLines{w}
		}
	}
	switch {
	case f.cutter != nil && len(columns) > 0:
		return errors.New("it is JSON, whose records name their own fields; leave out columns")
	case f.cutter != nil:
		return nil
	case extension == ".tsv" && bytes.IndexByte(first, '\t') >= 0:
		f.table, err = newTable(w, '\t', columns)
	default:
		f.table, err = newTable(w, 0, columns)
	}
	f.cutter = f.table
	return err
}

func checkText(head []byte) error {
	for _, form := range unreadable {
		if bytes.HasPrefix(head, []byte(form.start)) {
			return errors.New(form.cause)
		}
	}
	// One stray zero byte spoils only its record.
	if zeros := bytes.Count(head, []byte{0}); zeros > 1 && zeros > len(head)/8 {
		return errors.New("it is binary, or UTF-16 text; save it as CSV or JSON in UTF-8")
	}
	return nil
}

func (f *recordFile) next() bool { return f.cutter.next(&f.record) }

// err says why next stopped, if not for the file's end.
func (f *recordFile) err() error {
	if f.window.err != nil {
		return fileError(f.name, f.window.err)
	}
	return nil
}

// scan fills the scanner's row from the current record.
func (f *recordFile) scan(s *jsonScanner) error {
	switch {
	case f.record.fault != nil:
		return f.record.fault
	case f.table == nil:
		return s.scan(f.record.bytes, f.tree)
	}
	s.reset()
	for slot, column := range f.columnOf {
		if column >= 0 {
			s.values[slot].text, s.values[slot].kind = f.record.cells[column], cell
		}
	}
	return nil
}

// json returns the current record as a JSON object. A table's cells become strings,
// except that the given slots of the scanner's row become arrays.
func (f *recordFile) json(s *jsonScanner, listSlots []int) []byte {
	if f.table == nil {
		return f.record.bytes
	}
	json := append(f.whole[:0], '{')
	for column, text := range f.record.cells {
		json = append(appendJSONText(json, []byte(f.table.columns[column])), ':')
		if slot := slices.Index(f.columnOf, column); slices.Contains(listSlots, slot) {
			json = appendJSONList(json, s.nodes(slot, true))
		} else {
			json = appendJSONText(json, text)
		}
		json = append(json, ',')
	}
	json[len(json)-1] = '}'
	f.whole = json
	return json
}

func appendJSONList(json []byte, items []value) []byte {
	json = append(json, '[')
	for i := range items {
		switch item := &items[i]; {
		case item.blank():
			continue
		case item.kind == halfCharacter:
			json = append(append(append(json, '"'), item.text...), '"')
		case item.single():
			json = appendJSONText(json, item.text)
		default:
			json = append(json, item.text...)
		}
		json = append(json, ',')
	}
	return append(bytes.TrimSuffix(json, []byte{','}), ']')
}

func (f *recordFile) reject(cause error) graphoid.Reject {
	return newReject(fmt.Sprintf("%s:%d", f.name, f.record.line), cause, f.record.bytes)
}
