package file

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/profile"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
)

// MessageOptions says how a file's records become Kafka messages.
type MessageOptions struct {
	// KeyField names the field whose text is the message's key. Empty means no key.
	KeyField string
	// Columns names the fields of a table that has no header.
	Columns []string
	// Lists names the columns of a table whose cells, such as a;b, become JSON arrays.
	Lists       []string
	FileOptions spec.FileOptions
	// Readers are the sources of Schema that read the topic. A table's fields are named and spelled as they read them.
	Readers []spec.Source
	Schema  *graphoid.Schema
}

// Messages turns each record of the files into a message, and emits them in runs with the rejects.
func Messages(path string, options MessageOptions, emit func([]spec.Message, []graphoid.Reject) error) error {
	return readMessages(&request{name: path, path: path}, options, emit)
}

// StreamMessages is [Messages] for a stream. Of JSON Lines it emits what it has before it waits for more.
// Anything else it reads to its end first.
func StreamMessages(input io.Reader, name string, options MessageOptions,
	emit func([]spec.Message, []graphoid.Reject) error,
) error {
	r := &request{name: name}
	w := stream.NewWindow(input)
	w.PeekLine()
	w.Data = bytes.TrimPrefix(w.Data, []byte(stream.ByteOrderMark))
	first := scan.TrimSpace(w.PeekLine())
	isJSONLines := len(first) > 1 && first[0] == '{' && first[1] != 0 // In UTF-16 a zero follows.
	if isJSONLines && options.FileOptions == (spec.FileOptions{}) {
		r.input = w
		return readMessages(r, options, emit)
	}
	file, err := copyToTemporary(io.MultiReader(bytes.NewReader(w.Data), input))
	if err = cmp.Or(w.Err, err); err != nil {
		return fileError(name, err)
	}
	r.copy = file
	return errors.Join(readMessages(r, options, emit), file.Close())
}

func readMessages(r *request, options MessageOptions, emit func([]spec.Message, []graphoid.Reject) error) error {
	r.FileOptions = options.FileOptions
	r.columns = options.Columns
	r.tree = scan.NewTree(nil)
	key := spec.Field{Name: options.KeyField, Path: options.KeyField}
	if key.Declared() {
		key.Slot = r.require(key.Path)
	}
	for _, list := range options.Lists {
		r.lists = append(r.lists, r.require(list))
	}
	for _, reader := range options.Readers {
		if err := r.wantAs(reader, options.Schema); err != nil {
			return err
		}
	}
	if r.GroupBy != "" && len(r.lists) == 0 {
		return errors.New("grouping gathers rows into a list, and no column is one; " +
			"name the participants' column with --list")
	}
	if r.input == nil {
		if err := r.wantFromSample(len(options.Readers) == 0); err != nil {
			return err
		}
	}
	return r.eachPart(context.Background(), func(f *recordFile) error { return f.emitMessages(key, emit) })
}

// wantAs asks for the fields that a topic's source reads. Some may come from elsewhere than the value, so none is
// checked for.
func (r *request) wantAs(reader spec.Source, schema *graphoid.Schema) error {
	theirs, err := requestFor(reader, schema)
	if err != nil {
		return err
	}
	own := func(slots []int) (own []int) {
		for _, slot := range slots {
			own = append(own, r.want(theirs.paths[slot]))
		}
		return own
	}
	r.required = union(r.required, own(theirs.required))
	r.measures = union(r.measures, own(theirs.measures))
	r.times = union(r.times, own(theirs.times))
	r.lists = union(r.lists, own(theirs.lists))
	r.origins = union(r.origins, own(theirs.origins))
	return nil
}

func union(a, b []int) []int {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// wantFromSample asks for every field that grouping should keep, and guesses which columns may have a decimal comma.
func (r *request) wantFromSample(guessNumbers bool) error {
	sample := &profile.Sampler{Sample: &profile.Sample{}}
	rows := *r
	if r.GroupBy != "" {
		rows.require(r.GroupBy)
	}
	// What stops the sample is reported by the reading proper, with the records before it sent.
	_ = readSample(sample, &rows, surveyRecords)
	if guessNumbers && sample.Table {
		err := rows.eachFile(func(f *recordFile) error {
			guessNumbers = r.Decimal != "" || f.separator != ','
			return errSampled
		})
		if !errors.Is(err, errSampled) {
			return err
		}
	}
	hasMark := func(values []string) bool { return len(values) > 0 && strings.ContainsAny(values[0], ".,") }
	for _, f := range sample.Fields {
		taken := slices.ContainsFunc(r.paths, func(path string) bool { return tabular.SameName(f.Path, path) })
		mostlyNumbers := sample.Table && !f.List && 2*f.Numbers > f.Count
		switch {
		case taken:
		case guessNumbers && mostlyNumbers && slices.ContainsFunc(f.Values, hasMark):
			r.measures = append(r.measures, r.want(f.Path))
		case r.GroupBy != "":
			r.want(f.Path)
		}
	}
	return nil
}

func (f *recordFile) emitMessages(key spec.Field, emit func([]spec.Message, []graphoid.Reject) error) error {
	if err := f.checkColumns(); err != nil {
		return err
	}
	scanner := scan.NewScanner(len(f.request.paths))
	var messages []spec.Message
	var rejects []graphoid.Reject
	for runBytes := 0; f.next(); {
		if message, err := f.message(scanner, key); err != nil {
			rejects = append(rejects, f.reject(err))
		} else {
			messages = append(messages, message)
		}
		runBytes += len(f.record.Bytes)
		full := len(messages)+len(rejects) >= decode.MaxChunkRecords || runBytes >= decode.MaxChunkBytes
		if !full && !f.mayWait() {
			continue
		}
		if err := emit(messages, rejects); err != nil {
			return err
		}
		messages = nil
		rejects = nil
		runBytes = 0
	}
	if len(messages)+len(rejects) > 0 {
		if err := emit(messages, rejects); err != nil {
			return err
		}
	}
	return f.err()
}

// mayWait reports whether the next JSON line has yet to arrive.
func (f *recordFile) mayWait() bool {
	input := f.request.input
	return input != nil && bytes.IndexByte(bytes.TrimLeft(input.Data, " \t\r\n"), '\n') < 0
}

func (f *recordFile) message(s *scan.Scanner, key spec.Field) (spec.Message, error) {
	var message spec.Message
	if err := f.scan(s); err != nil {
		return message, err
	}
	if key.Declared() {
		v := &s.Values[key.Slot]
		if !v.Single() || v.Blank() {
			return message, fmt.Errorf("field %q holds no key; give every record a single value there, "+
				"or choose another key field", key.Path)
		}
		message.Key = bytes.Clone(v.Text)
	}
	message.Value = bytes.Clone(scan.TrimSpace(f.json(s, false)))
	if f.tabular && !utf8.Valid(message.Value) {
		return message, errors.New("a column's name or value is not UTF-8; write the file again with UTF-8 text")
	}
	if message.Key == nil && !f.tabular && decode.IsChangeEvent(message.Value) {
		// Without keys, only a single partition keeps a row's delete after its update.
		message.Partition = new(int32)
	}
	return message, nil
}
