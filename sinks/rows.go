package sinks

import (
	"bufio"
	"fmt"
	"io"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/suggest"
)

// Format is a way to print rows or events.
type Format string

// The formats.
const (
	// FormatTable aligns columns for a terminal, and rounds long fractions.
	FormatTable Format = "table"
	// FormatJSON prints one object a line.
	FormatJSON Format = "json"
	// FormatCSV prints a header, then one record a row.
	FormatCSV Format = "csv"
)

const outputBufferBytes = 64 << 10

func unknownFormat(format Format) error {
	known := []string{string(FormatTable), string(FormatJSON), string(FormatCSV)}
	return fmt.Errorf("there is no format %q; %s", format, suggest.Remedy(string(format), "formats", known))
}

// WriteRows prints a result in bounded memory, each row as often as it has copies.
// It ranges over the rows once, and does not use Len.
func WriteRows(w io.Writer, format Format, result *graphoid.Result) error {
	out := bufio.NewWriterSize(w, outputBufferBytes)
	var err error
	switch format {
	case FormatJSON:
		err = writeJSONRows(out, result)
	case FormatCSV:
		err = writeCSVRows(out, result)
	case FormatTable:
		err = writeTableRows(out, result)
	default:
		err = unknownFormat(format)
	}
	if err != nil {
		return err
	}
	return out.Flush()
}

func writeCopies(out *bufio.Writer, line []byte, copies int64) error {
	for range copies {
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	return nil
}
