package ingest

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/graphcube/graphcube/internal/spelling"
)

// decimalMark is what is known of how a table writes its numbers.
type decimalMark byte

const (
	markPoint decimalMark = '.'
	markComma decimalMark = ','
	// markAssumed takes 1.234 as it stands, but has seen nothing that settles 1,234.
	markAssumed decimalMark = '~'
	// markOpen takes only what has one reading. Semicolons suggest a decimal comma, so that is how such a table starts.
	markOpen decimalMark = '?'
)

// isPlainNumber is a quick test for what needs no second look under a decimal point.
func isPlainNumber(text []byte, allowPoint bool) bool {
	for i, c := range text {
		switch {
		case isDigit(c), c == '-' && i == 0:
		case c == '.' && allowPoint:
			allowPoint = false
		default:
			return false
		}
	}
	return true
}

func isNumber(text []byte) bool {
	var point, comma [32]byte
	return readNumber(point[:0], text, markPoint) != nil || readNumber(comma[:0], text, markComma) != nil
}

var numberMarks = strings.NewReplacer("\u2212", "-", "\u2019", "'")

// readNumber appends a number as the decoder reads it, or returns nil if it is none under that decimal mark.
func readNumber(out, text []byte, mark decimalMark) []byte {
	if len(text) > 0 && (isLetter(text[0]) || len(text) > 1000) {
		return nil
	}
	if !spelling.IsASCII(text) {
		// Superscripts and fractions would fold to digits too.
		if bytes.ContainsFunc(text, func(r rune) bool {
			return r >= utf8.RuneSelf && !strings.ContainsRune("\u00a0\u2009\u202f\u2212\u2019", r) && (r < '\uff01' || r > '\uff19')
		}) {
			return nil
		}
		text = []byte(numberMarks.Replace(norm.NFKC.String(string(text))))
	}
	switch last := len(text) - 1; {
	case last < 0:
		return nil
	case text[0] == '(' && text[last] == ')':
		out, text = append(out, '-'), text[1:last]
	case text[0] == '-' || text[0] == '+':
		out, text = append(out, text[0]), text[1:]
	case text[last] == '-':
		out, text = append(out, '-'), text[:last]
	}
	if out == nil {
		out = []byte{} // Else the missing digits of .5 would look like a fault.
	}
	start := len(out)
	if out, text = readWhole(out, text, mark); out == nil {
		return nil
	}
	digits := len(out) - start
	if len(text) > 0 && text[0] == byte(mark) {
		end := skipDigits(text, 1)
		out, text, digits = append(append(out, '.'), text[1:end]...), text[end:], digits+end-1
	}
	if digits == 0 || len(text) > 0 && !isExponent(text) {
		return nil
	}
	return append(out, text...)
}

// readWhole reads digits that may be grouped in threes, or as in India: 12,34,567.
func readWhole(out, text []byte, mark decimalMark) (_, rest []byte) {
	end := skipDigits(text, 0)
	out = append(out, text[:end]...)
	if end == len(text) || text[end] == byte(mark) || strings.IndexByte(",. '", text[end]) < 0 {
		return out, text[end:]
	}
	if end == 0 || end > 3 || text[0] == '0' {
		return nil, nil
	}
	size := 0
	for between := text[end]; end < len(text) && text[end] == between; end += size + 1 {
		pairsAllowed := between == ',' && size != 3
		if size = skipDigits(text, end+1) - end - 1; size != 3 && (size != 2 || !pairsAllowed) {
			return nil, nil
		}
		out = append(out, text[end+1:end+1+size]...)
	}
	if size != 3 {
		return nil, nil
	}
	return out, text[end:]
}

func isExponent(text []byte) bool {
	start := 1
	if len(text) > 1 && (text[1] == '+' || text[1] == '-') {
		start++
	}
	return text[0]|0x20 == 'e' && len(text) > start && skipDigits(text, start) == len(text)
}

// numberReader reads the numbers of one table.
type numberReader struct {
	mark         decimalMark
	point, comma []byte
}

// readings gives a text's value under each mark, or nil. They are valid until the next call.
func (n *numberReader) readings(text []byte) (point, comma []byte) {
	if n.point == nil {
		n.point, n.comma = make([]byte, 0, 64), make([]byte, 0, 64)
	}
	return readNumber(n.point, text, markPoint), readNumber(n.comma, text, markComma)
}

func (n *numberReader) isPlain(text []byte) bool {
	return isPlainNumber(text, n.mark == markPoint || n.mark == markAssumed)
}

// read gives nil, and no error, for what is no number at all.
func (n *numberReader) read(text []byte) ([]byte, error) {
	const remedy = "set decimal: point for 1,234.5 or decimal: comma for 1.234,5"
	switch point, comma := n.readings(text); {
	case bytes.Equal(point, comma):
		return point, nil
	case point != nil && comma != nil && (n.mark == markOpen || n.mark == markAssumed && len(point) < len(comma)):
		return nil, fmt.Errorf("it may be %s or %s, and the file does not show which; %s", point, comma, remedy)
	case n.mark == markComma && comma == nil:
		return nil, fmt.Errorf("the file is read with a decimal comma; correct the value, or %s", remedy)
	case n.mark == markComma || n.mark == markOpen && point == nil:
		return comma, nil
	case point == nil:
		return nil, fmt.Errorf("not a number, as the file is read with a decimal point; correct the value, or %s", remedy)
	default:
		return point, nil
	}
}
