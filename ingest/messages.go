package ingest

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// MessageOptions says how a file's records become Kafka messages.
type MessageOptions struct {
	// KeyField names the field whose text is the message's key. Empty means no key.
	KeyField string
	// Columns names the fields of a table that has no header.
	Columns []string
	// Lists names the columns of a table whose cells, such as a;b, become JSON arrays.
	Lists []string
}

// FileMessages turns each record of a file into a message whose value is a JSON object. It
// emits them in runs, in order, with the records that could not be read. The receiver owns both.
func FileMessages(path string, options MessageOptions, emit func([]Message, []graphoid.Reject) error) error {
	file, err := os.Open(path)
	if err != nil {
		return fileError(path, err)
	}
	defer func() { _ = file.Close() }()
	return readMessages(file, path, path, options, emit)
}

// StreamMessages is [FileMessages] for a stream of JSON Lines. It emits what it has before it waits for more.
func StreamMessages(stream io.Reader, name string, options MessageOptions, emit func([]Message, []graphoid.Reject) error) error {
	return readMessages(stream, name, ".jsonl", options, emit)
}

func readMessages(from io.Reader, name, path string, options MessageOptions, emit func([]Message, []graphoid.Reject) error) error {
	var m mapping
	key := m.bind(options.KeyField)
	var listSlots []int
	for _, list := range options.Lists {
		listSlots = append(listSlots, m.bind(list).slot)
	}
	f, err := newRecordFile(newWindow(from), name, path, options.Columns, m.paths)
	if err != nil {
		return err
	}
	if slot := slices.Index(f.columnOf, -1); slot >= 0 && len(f.table.columns) > 0 {
		return fmt.Errorf("%s has no column %q; %s", name, m.paths[slot], fieldRemedy(m.paths[slot], f.table.columns, m.paths))
	}
	scanner := &jsonScanner{row: row{values: make([]value, len(m.paths))}}
	var messages []Message
	var rejects []graphoid.Reject
	for runBytes := 0; f.next(); {
		if message, err := f.message(scanner, key, listSlots); err != nil {
			rejects = append(rejects, f.reject(err))
		} else {
			messages = append(messages, message)
		}
		runBytes += len(f.record.bytes)
		if len(messages)+len(rejects) < maxChunkRecords && runBytes < maxChunkBytes && !f.mayWait() {
			continue
		}
		if err := emit(messages, rejects); err != nil {
			return err
		}
		messages, rejects, runBytes = nil, nil, 0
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
	_, lines := f.cutter.(jsonLines)
	return lines && bytes.IndexByte(bytes.TrimLeft(f.window.data, " \t\r\n"), '\n') < 0
}

func (f *recordFile) message(s *jsonScanner, key field, listSlots []int) (Message, error) {
	var message Message
	if err := f.scan(s); err != nil {
		return message, err
	}
	if key.declared() {
		v := &s.values[key.slot]
		if !v.single() || v.blank() {
			return message, fmt.Errorf("field %q holds no key; give every record a single value there, or choose another key field", key.path)
		}
		message.Key = bytes.Clone(v.text)
	}
	message.Value = bytes.Clone(trimSpace(f.json(s, listSlots)))
	return message, nil
}
