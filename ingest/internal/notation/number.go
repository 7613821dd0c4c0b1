package notation

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/internal/spelling"
)

// DecimalMark is what is known of how a table writes its numbers.
type DecimalMark byte

// The marks. Their bytes are stored with rejected rows.
const (
	MarkPoint DecimalMark = '.'
	MarkComma DecimalMark = ','
	// MarkAssumed takes 1.234 as it stands, but has seen nothing that settles 1,234.
	MarkAssumed DecimalMark = '~'
	// MarkOpen takes only what has one reading. Semicolons suggest a decimal comma, so that is how such a table starts.
	MarkOpen DecimalMark = '?'
)

// IsPlainNumber is a quick test for what needs no second look under a decimal point.
func IsPlainNumber(text []byte, allowPoint bool) bool {
	for i, c := range text {
		switch {
		case scan.IsDigit(c), c == '-' && i == 0:
		case c == '.' && allowPoint:
			allowPoint = false
		default:
			return false
		}
	}
	return true
}

// IsNumber reports whether a text is a number under either decimal mark.
func IsNumber(text []byte) bool {
	var point, comma [32]byte
	return ReadNumber(point[:0], text, MarkPoint) != nil || ReadNumber(comma[:0], text, MarkComma) != nil
}

var numberMarks = strings.NewReplacer("\u2212", "-", "\u2019", "'")

// ReadNumber appends a number as the decoder reads it, or returns nil if it is none under that decimal mark.
func ReadNumber(out, text []byte, mark DecimalMark) []byte {
	if len(text) > 0 && (scan.IsLetter(text[0]) || len(text) > 1000) {
		return nil
	}
	if !spelling.IsASCII(text) {
		if bytes.ContainsFunc(text, isForeignToNumbers) {
			return nil
		}
		text = []byte(numberMarks.Replace(norm.NFKC.String(string(text))))
	}
	last := len(text) - 1
	switch {
	case last < 0:
		return nil
	case text[0] == '(' && text[last] == ')':
		out = append(out, '-')
		text = text[1:last]
	case text[0] == '-' || text[0] == '+':
		out = append(out, text[0])
		text = text[1:]
	case text[last] == '-':
		out = append(out, '-')
		text = text[:last]
	}
	if out == nil {
		out = []byte{} // Else the missing digits of .5 would look like a fault.
	}
	start := len(out)
	out, text = readWhole(out, text, mark)
	if out == nil {
		return nil
	}
	digits := len(out) - start
	if len(text) > 0 && text[0] == byte(mark) {
		end := scan.SkipDigits(text, 1)
		out = append(append(out, '.'), text[1:end]...)
		text = text[end:]
		digits += end - 1
	}
	if digits == 0 || len(text) > 0 && !isExponent(text) {
		return nil
	}
	return append(out, text...)
}

// isForeignToNumbers keeps out superscripts and fractions, which would fold to digits too.
func isForeignToNumbers(r rune) bool {
	fullWidth := r >= '\uff01' && r <= '\uff19'
	return r >= utf8.RuneSelf && !fullWidth && !strings.ContainsRune("\u00a0\u2009\u202f\u2212\u2019", r)
}

// readWhole reads digits that may be grouped in threes, or as in India: 12,34,567.
func readWhole(out, text []byte, mark DecimalMark) (_, rest []byte) {
	end := scan.SkipDigits(text, 0)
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
		size = scan.SkipDigits(text, end+1) - end - 1
		if size != 3 && (size != 2 || !pairsAllowed) {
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
	return text[0]|0x20 == 'e' && len(text) > start && scan.SkipDigits(text, start) == len(text)
}

// NumberReader reads the numbers of one table.
type NumberReader struct {
	Mark         DecimalMark
	point, comma []byte
}

// Readings gives a text's value under each mark, or nil. They are valid until the next call.
func (n *NumberReader) Readings(text []byte) (point, comma []byte) {
	if n.point == nil {
		n.point = make([]byte, 0, 64)
		n.comma = make([]byte, 0, 64)
	}
	return ReadNumber(n.point, text, MarkPoint), ReadNumber(n.comma, text, MarkComma)
}

// IsPlain reports whether the decoder reads a text rightly as it stands.
func (n *NumberReader) IsPlain(text []byte) bool {
	return IsPlainNumber(text, n.Mark == MarkPoint || n.Mark == MarkAssumed)
}

// Read gives nil, and no error, for what is no number at all.
func (n *NumberReader) Read(text []byte) ([]byte, error) {
	const remedy = "set decimal: point for 1,234.5 or decimal: comma for 1.234,5"
	point, comma := n.Readings(text)
	unsettled := n.Mark == MarkOpen || n.Mark == MarkAssumed && len(point) < len(comma)
	switch {
	case bytes.Equal(point, comma):
		return point, nil
	case point != nil && comma != nil && unsettled:
		return nil, fmt.Errorf("it may be %s or %s, and the file does not show which; %s", point, comma, remedy)
	case n.Mark == MarkComma && comma == nil:
		return nil, fmt.Errorf("the file is read with a decimal comma; correct the value, or %s", remedy)
	case n.Mark == MarkComma || n.Mark == MarkOpen && point == nil:
		return comma, nil
	case point == nil:
		return nil, fmt.Errorf("not a number, as the file is read with a decimal point; correct the value, or %s", remedy)
	default:
		return point, nil
	}
}

// AppendFloat writes the shortest decimal that stands for a float.
func AppendFloat(out []byte, x float64, bits int) []byte {
	size := math.Abs(x)
	if size >= 1e21 || size < 1e-7 && size != 0 {
		return strconv.AppendFloat(out, x, 'e', -1, bits)
	}
	return strconv.AppendFloat(out, x, 'f', -1, bits)
}

// IsInteger reports whether a text is only digits, after any minus sign.
func IsInteger(text []byte) bool {
	return !slices.ContainsFunc(bytes.TrimPrefix(text, []byte{'-'}), func(c byte) bool { return !scan.IsDigit(c) })
}
