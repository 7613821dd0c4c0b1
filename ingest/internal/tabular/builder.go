package tabular

import (
	"bytes"

	"github.com/graphcube/graphcube/ingest/internal/scan"
)

// Builder makes a record of cells that were not cut from text. Its bytes are a line of CSV, so that a bad one can be
// shown and retried.
type Builder struct {
	texts scan.PackedTexts
	Kinds []CellKind
	line  []byte
}

// Reset starts a record.
func (b *Builder) Reset() {
	b.texts.Reset()
	b.Kinds = b.Kinds[:0]
}

// Add appends a cell. What is past a record's limit is dropped, and Finish reports that.
func (b *Builder) Add(text []byte, kind CellKind) {
	if len(b.texts.Packed) > scan.MaxRecordBytes {
		text = nil
	}
	b.texts.Add(text[:min(len(text), scan.MaxRecordBytes+1)])
	b.Kinds = append(b.Kinds, kind)
}

// Finish fills a record, which is valid until the next Reset.
func (b *Builder) Finish(record *Record, number int) {
	cells := record.Cells[:0]
	line := b.line[:0]
	start := uint32(0)
	for _, end := range b.texts.Ends {
		text := b.texts.Packed[start:end:end]
		if bytes.ContainsAny(text, "\",\r\n") || len(TrimCell(text)) < len(text) {
			line = append(line, '"')
			line = append(line, bytes.ReplaceAll(text, []byte(`"`), []byte(`""`))...)
			line = append(line, '"')
		} else {
			line = append(line, text...)
		}
		cells = append(cells, text)
		line = append(line, ',')
		start = end
	}
	b.line = line
	*record = Record{Bytes: line[:max(len(line)-1, 0)], Line: number, Cells: cells, Kinds: b.Kinds}
	if len(record.Bytes) > scan.MaxRecordBytes {
		record.Fault = scan.ErrTooLarge
	} else {
		record.Fault = scan.CheckUTF8(record.Bytes)
	}
}
