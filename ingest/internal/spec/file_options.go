package spec

import (
	"fmt"

	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/stream"
)

// FileOptions settle what a file does not show by itself. Each may be empty.
type FileOptions struct {
	// Encoding names a code page, such as windows-1252.
	Encoding string
	// Separator is one character, "tab" or "space".
	Separator string
	// Decimal is "point" or "comma".
	Decimal string
	// Sheet names one sheet of a workbook.
	Sheet string
	// GroupBy names the field that the rows of one hyperedge share.
	GroupBy string
}

// Check reports the first option that is wrong.
func (o FileOptions) Check() error {
	if _, err := stream.EncodingNamed(o.Encoding); err != nil {
		return err
	}
	c := SeparatorOf(o)
	unusable := c == 0 || c >= 0x80 || c == '"' || c == '\n' || c == '\r'
	if o.Separator != "" && unusable {
		return fmt.Errorf(`separator %q cannot part fields; give one ASCII character such as ";", or tab, or space`,
			o.Separator)
	}
	if o.Decimal != "" && MarkOf(o) == 0 {
		return fmt.Errorf("decimal is %q; write point for 1,234.5 or comma for 1.234,5", o.Decimal)
	}
	return nil
}

// SeparatorOf returns the separator that the options name, or 0.
func SeparatorOf(o FileOptions) byte {
	if len(o.Separator) == 1 {
		return o.Separator[0]
	}
	return map[string]byte{"tab": '\t', `\t`: '\t', "space": ' '}[o.Separator]
}

// MarkOf returns the decimal mark that the options name, or 0.
func MarkOf(o FileOptions) notation.DecimalMark {
	switch o.Decimal {
	case "point", ".":
		return notation.MarkPoint
	case "comma", ",":
		return notation.MarkComma
	}
	return 0
}
