package transcode

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"iter"
	"math"
	"strconv"
)

// The limits of a record, which hold for its JSON too.
const (
	MaxBytes = 4 << 20
	MaxDepth = 200
)

var (
	errTooLarge = fmt.Errorf("as JSON it is past the limit of %d MiB", MaxBytes>>20)
	errTooDeep  = fmt.Errorf("it is past the limit of %d levels of nesting", MaxDepth)
)

// AppendText writes a JSON string. Bytes that are not UTF-8 stay as they are.
func AppendText[T string | []byte](out []byte, text T) []byte {
	const hex = "0123456789abcdef"
	out = append(out, '"')
	for i := range len(text) {
		c := text[i]
		switch {
		case c == '"' || c == '\\':
			out = append(out, '\\', c)
		case c < ' ':
			out = append(out, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			out = append(out, c)
		}
	}
	return append(out, '"')
}

// AppendBytes writes a JSON string in base64.
func AppendBytes(out, data []byte) []byte {
	return append(base64.StdEncoding.AppendEncode(append(out, '"'), data), '"')
}

// appendFloat writes the shortest decimal that gives the same float. What JSON has no number for becomes text.
func appendFloat(out []byte, f float64, bits int) []byte {
	size := math.Abs(f)
	switch {
	case math.IsNaN(f) || math.IsInf(f, 0):
		return AppendText(out, strconv.FormatFloat(f, 'g', -1, bits))
	case size != 0 && (size < 1e-6 || size >= 1e21):
		return strconv.AppendFloat(out, f, 'e', -1, bits)
	}
	return strconv.AppendFloat(out, f, 'f', -1, bits)
}

// Close ends an object or an array in which each item was written with a comma after it.
func Close(out []byte, bracket byte) []byte {
	return append(bytes.TrimSuffix(out, []byte{','}), bracket)
}

// IsObject reports whether data is one JSON object.
func IsObject(data []byte) bool {
	return bytes.HasPrefix(trimSpace(data), []byte{'{'}) && json.Valid(data)
}

func trimSpace(data []byte) []byte {
	for len(data) > 0 && (data[0] == ' ' || data[0] == '\n' || data[0] == '\r' || data[0] == '\t') {
		data = data[1:]
	}
	return data
}

// Fields yields the names, unquoted but still escaped, and the values of an object.
// The JSON must be valid. Any other value has no fields.
func Fields(object []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		for rest := inside(object, '{'); len(rest) > 0; {
			var name, value []byte
			name, rest = cutValue(rest)
			value, rest = cutValue(rest)
			if !yield(name[1:len(name)-1], value) {
				return
			}
		}
	}
}

// Items yields the elements of an array of valid JSON. Any other value has none.
func Items(array []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := inside(array, '['); len(rest) > 0; {
			var item []byte
			item, rest = cutValue(rest)
			if !yield(item) {
				return
			}
		}
	}
}

// Field returns the value of a field, or nil.
func Field(object []byte, name string) []byte {
	for found, value := range Fields(object) {
		if string(found) == name {
			return value
		}
	}
	return nil
}

func inside(value []byte, bracket byte) []byte {
	value = bytes.TrimSpace(value)
	if len(value) < 2 || value[0] != bracket {
		return nil
	}
	return trimSpace(value[1 : len(value)-1])
}

// cutValue takes a value, and the colon or comma after it, off the front.
func cutValue(data []byte) (value, rest []byte) {
	depth := 0
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			for i++; data[i] != '"'; i++ {
				if data[i] == '\\' {
					i++
				}
			}
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		case ',', ':':
			if depth == 0 {
				return bytes.TrimSpace(data[:i]), trimSpace(data[i+1:])
			}
		}
	}
	return bytes.TrimSpace(data), nil
}
