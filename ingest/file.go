package ingest

import (
	"context"
	"io"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/file"
)

// ReadFile emits the records of a source's files after the first skip. The last chunk is Idle,
// even if they are empty. If a declared field is in no record of a file, an error comes in its stead.
func ReadFile(ctx context.Context, source Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	skip int64, emit func(*Chunk) error,
) error {
	return file.ReadFile(ctx, source.inner(), schema, dict, skip, emitChunks(emit))
}

// CheckFile reports what would make [ReadFile] fail for a file as a whole, and warns of what may not be meant.
// It reads only until it knows how each file is written, and has seen every declared field.
func CheckFile(source Source, schema *graphoid.Schema) (warnings []string, err error) {
	return file.CheckFile(source.inner(), schema)
}

// DigestFile returns a text that changes whenever the records stored from a source's files can no longer serve it.
// The error wraps [fs.ErrNotExist] if there is no such file.
func DigestFile(source Source, schema *graphoid.Schema) (string, error) {
	return file.DigestFile(source.inner(), schema)
}

// SampleFile reads up to so many records of a source's files. A workbook gives a sample for each sheet that holds a
// table.
func SampleFile(source Source, records int) ([]*Sample, error) {
	samples, err := file.SampleFile(source.inner(), records)
	return convertSlice(samples, publicSample), err
}

// MessageOptions says how a file's records become Kafka messages.
type MessageOptions struct {
	// KeyField names the field whose text is the message's key. Empty means no key.
	KeyField string
	// Columns names the fields of a table that has no header.
	Columns []string
	// Lists names the columns of a table whose cells, such as a;b, become JSON arrays.
	Lists       []string
	FileOptions FileOptions
	// Readers are the sources of Schema that read the topic. A table's fields are named and spelled as they read them.
	Readers []Source
	Schema  *graphoid.Schema
}

// FileMessages turns each record of a file, or of those that a pattern matches, into a message whose value is a JSON
// object. It emits them in runs, in order, with the records that could not be read. The receiver owns both.
func FileMessages(path string, options MessageOptions, emit func([]Message, []graphoid.Reject) error) error {
	return file.Messages(path, options.inner(), emitMessages(emit))
}

// StreamMessages is [FileMessages] for a stream. Of JSON Lines it emits what it has before it waits for more.
// Anything else it reads to its end first.
func StreamMessages(stream io.Reader, name string, options MessageOptions,
	emit func([]Message, []graphoid.Reject) error,
) error {
	return file.StreamMessages(stream, name, options.inner(), emitMessages(emit))
}
