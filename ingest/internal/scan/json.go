package scan

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/graphcube/graphcube/internal/spelling"
)

// Scanner checks a record and picks out the wanted fields in one pass, building no
// tree. BenchmarkScanJSON sets it beside a general parser.
//
// Its unexported methods take an index into data and return the index after what they read, or failed.
type Scanner struct {
	row
	data []byte
	// item receives the elements of an array, one after another.
	item Value
	// expected and faultAt describe the last failure.
	expected string
	faultAt  int
	// lister and picker serve the paths that lead through a list.
	lister, picker *Scanner
}

// NewScanner returns a scanner for rows of so many slots.
func NewScanner(slots int) *Scanner {
	return &Scanner{row: row{Values: make([]Value, slots)}}
}

const failed = -1

var errEmptyRecord = errors.New("the record is empty; send a JSON object, or a null value to delete a key")

// Scan fills the row from a record that must be one JSON object.
func (s *Scanner) Scan(record []byte, wanted *Tree) error {
	s.Reset()
	if len(record) > MaxRecordBytes {
		return ErrTooLarge
	}
	s.data = record
	s.ASCII = spelling.IsASCII(record)
	i, c := s.token(0)
	switch {
	case i == len(record):
		return errEmptyRecord
	case c != '{':
		return fmt.Errorf("%s is not a JSON object; write each record as {\"field\": value, ...}", Quoted(record))
	}
	i = s.object(i, wanted, 1)
	if i == failed {
		return s.fault()
	}
	i, _ = s.token(i)
	if i != len(record) {
		s.fail(i, "the end of the record")
		return s.fault()
	}
	if s.ASCII {
		return nil
	}
	return CheckUTF8(record)
}

func (s *Scanner) fail(at int, expected string) int {
	s.faultAt = at
	s.expected = expected
	return failed
}

func (s *Scanner) fault() error {
	found := "the end"
	if s.faultAt < len(s.data) {
		found = Quoted(s.data[s.faultAt:min(s.faultAt+16, len(s.data))])
	}
	return fmt.Errorf("malformed JSON at byte %d: expected %s but found %s; write each record as one whole JSON object",
		s.faultAt+1, s.expected, found)
}

// token skips white space, and returns the next byte or 0.
func (s *Scanner) token(i int) (int, byte) {
	for data := s.data; i < len(data); i++ {
		c := data[i]
		if c > ' ' || c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return i, c
		}
	}
	return i, 0
}

func (s *Scanner) object(i int, wanted *Tree, depth uint8) int {
	i, c := s.token(i + 1)
	if c == '}' {
		return i + 1
	}
	for {
		if c != '"' {
			return s.fail(i, "a field name in double quotes")
		}
		end, escaped := s.text(i)
		if end == failed {
			return failed
		}
		var field *Tree
		if wanted != nil {
			key := s.data[i+1 : end-1]
			if escaped {
				key, _ = s.unescape(key)
			}
			field = wanted.find(key)
		}
		i, c = s.token(end)
		if c != ':' {
			return s.fail(i, "a colon")
		}
		i = s.value(i+1, s.slot(field, depth), field, depth)
		if i == failed {
			return failed
		}
		i, c = s.token(i)
		switch c {
		case '}':
			return i + 1
		case ',':
			i, c = s.token(i + 1)
		default:
			return s.fail(i, "a comma or }")
		}
	}
}

// slot returns where a field's value goes, or nil. A key "a.b" beats "b" within "a".
func (s *Scanner) slot(field *Tree, depth uint8) *Value {
	if field == nil || field.slot < 0 {
		return nil
	}
	v := &s.Values[field.slot]
	if v.Kind != Absent && v.depth < depth {
		return nil
	}
	v.depth = depth
	return v
}

// value reads any value, and keeps it if into is not nil.
func (s *Scanner) value(i int, into *Value, wanted *Tree, depth uint8) int {
	start, c := s.token(i)
	kind := Scalar
	switch c {
	case '"':
		end, escaped := s.text(start)
		if into != nil && end != failed {
			into.Text = s.data[start+1 : end-1]
			into.Kind = Scalar
			if escaped {
				into.Text, into.Kind = s.unescape(into.Text)
			}
		}
		return end
	case '{', '[':
		switch {
		case depth >= MaxJSONDepth:
			return s.fail(start, fmt.Sprintf("at most %d levels of nesting", MaxJSONDepth))
		case c == '{':
			i = s.object(start, wanted, depth+1)
			kind = Object
		default:
			i = s.array(start, into, depth+1)
			kind = Array
		}
		if wanted != nil && wanted.spreads != nil && i != failed {
			s.spreadOver(s.data[start:i], wanted.spreads)
		}
	case 't':
		i = s.word(start, "true")
	case 'f':
		i = s.word(start, "false")
	case 'n':
		i = s.word(start, "null")
		start = i
	default:
		i = s.number(start)
	}
	if into != nil && i != failed {
		into.Text = s.data[start:i]
		into.Kind = kind
	}
	return i
}

func (s *Scanner) array(i int, into *Value, depth uint8) int {
	// The elements of an inner array are of no use, and would come between those of the outer.
	var item *Value
	if into != nil && into != &s.item {
		item = &s.item
	}
	first := len(s.Items)
	i, c := s.token(i + 1)
	for more := c != ']'; more; {
		i = s.value(i, item, nil, depth)
		if i == failed {
			return failed
		}
		if item != nil {
			s.Items = append(s.Items, Value{Text: item.Text, Kind: item.Kind})
		}
		i, c = s.token(i)
		switch c {
		case ',':
			i++
		case ']':
			more = false
		default:
			return s.fail(i, "a comma or ]")
		}
	}
	if into != nil {
		into.First = int32(first)
		into.Count = int32(len(s.Items) - first)
	}
	return i + 1
}

func (s *Scanner) word(i int, word string) int {
	end := i + len(word)
	if end <= len(s.data) && string(s.data[i:end]) == word {
		return end
	}
	return s.fail(i, "a value")
}

func (s *Scanner) number(start int) int {
	data := s.data
	i := start
	if i < len(data) && data[i] == '-' {
		i++
	}
	end := SkipDigits(data, i)
	switch {
	case end == i:
		return s.fail(start, "a value")
	case data[i] == '0' && end > i+1:
		return s.fail(start, "quotes around a value with a leading zero")
	}
	if end < len(data) && data[end] == '.' {
		i = end + 1
		end = SkipDigits(data, i)
	}
	if end > i && end < len(data) && data[end]|0x20 == 'e' {
		i = end + 1
		if i < len(data) && (data[i] == '+' || data[i] == '-') {
			i++
		}
		end = SkipDigits(data, i)
	}
	if end == i {
		return s.fail(i, "a digit")
	}
	return end
}

// ScanValue reads text that is one JSON value of any kind, and leaves the row's values alone.
func (s *Scanner) ScanValue(text []byte) (v Value, ok bool) {
	s.data = text
	end := s.value(0, &v, nil, 0)
	return v, end == len(text) && utf8.Valid(text)
}

// Skip checks the JSON value that data starts with. If it is whole and valid, end is its length.
// cutShort is set if more data could change the answer.
func (s *Scanner) Skip(data []byte) (end int, valid, cutShort bool) {
	const longestToken = unicodeEscapeBytes
	s.data = data
	end = s.value(0, nil, nil, 0)
	if end == failed {
		return 0, false, s.faultAt+longestToken >= len(data)
	}
	return end, true, end == len(data)
}

// FaultIn words the failure of the last skip, whose data may have moved since.
func (s *Scanner) FaultIn(data []byte) error {
	s.data = data
	return s.fault()
}
