package ingest

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/graphcube/graphcube/internal/spelling"
)

// fieldTree leads from the keys of a JSON object to the slots of a row.
type fieldTree struct {
	// slot is where the value here belongs, or -1.
	slot     int
	branches []fieldBranch
	// spreads are the paths that lead through a list here.
	spreads []spread
}

type fieldBranch struct {
	key  string
	tree *fieldTree
}

// newFieldTree gives each path the slot of its index. Any dot of a path may lead
// into an object or be part of a key, so every prefix links to each longer one.
func newFieldTree(paths []string) *fieldTree {
	root := &fieldTree{slot: -1}
	trees := map[string]*fieldTree{}
	reach := func(path string) *fieldTree {
		parts := strings.Split(path, ".")
		above := []*fieldTree{root}
		for end := 1; end <= len(parts); end++ {
			prefix := strings.Join(parts[:end], ".")
			if trees[prefix] == nil {
				trees[prefix] = &fieldTree{slot: -1}
				for start, parent := range above {
					parent.branches = append(parent.branches, fieldBranch{strings.Join(parts[start:end], "."), trees[prefix]})
				}
			}
			above = append(above, trees[prefix])
		}
		return trees[path]
	}
	for slot, path := range paths {
		reach(path).slot = slot
		if through, list := newSpread(path, slot); list != "" {
			tree := reach(list)
			tree.spreads = append(tree.spreads, through)
		}
	}
	return root
}

func (t *fieldTree) find(key []byte) *fieldTree {
	for i := range t.branches {
		if t.branches[i].key == string(key) {
			return t.branches[i].tree
		}
	}
	return nil
}

// jsonScanner checks a record and picks out the wanted fields in one pass, building no
// tree. BenchmarkScanJSON sets it beside a general parser.
//
// Its methods take an index into data and return the index after what they read, or failed.
type jsonScanner struct {
	row
	data []byte
	// item receives the elements of an array, one after another.
	item value
	// expected and faultAt describe the last failure.
	expected string
	faultAt  int
	// lister and picker serve the paths that lead through a list.
	lister, picker *jsonScanner
}

const failed = -1

var errEmptyRecord = errors.New("the record is empty; send a JSON object, or a null value to delete a key")

// scan fills the row from a record that must be one JSON object.
func (s *jsonScanner) scan(record []byte, wanted *fieldTree) error {
	s.reset()
	if len(record) > maxRecordBytes {
		return errTooLarge
	}
	s.data = record
	s.ascii = spelling.IsASCII(record)
	i, c := s.token(0)
	switch {
	case i == len(record):
		return errEmptyRecord
	case c != '{':
		return fmt.Errorf("%s is not a JSON object; write each record as {\"field\": value, ...}", quoted(record))
	}
	if i = s.object(i, wanted, 1); i != failed {
		if i, _ = s.token(i); i == len(record) {
			if s.ascii {
				return nil
			}
			return checkUTF8(record)
		}
		s.fail(i, "the end of the record")
	}
	return s.fault()
}

func (s *jsonScanner) fail(at int, expected string) int {
	s.faultAt, s.expected = at, expected
	return failed
}

func (s *jsonScanner) fault() error {
	found := "the end"
	if s.faultAt < len(s.data) {
		found = quoted(s.data[s.faultAt:min(s.faultAt+16, len(s.data))])
	}
	return fmt.Errorf("malformed JSON at byte %d: expected %s but found %s; write each record as one whole JSON object",
		s.faultAt+1, s.expected, found)
}

// token skips white space, and returns the next byte or 0.
func (s *jsonScanner) token(i int) (int, byte) {
	for data := s.data; i < len(data); i++ {
		if c := data[i]; c > ' ' || c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return i, c
		}
	}
	return i, 0
}

func (s *jsonScanner) object(i int, wanted *fieldTree, depth uint8) int {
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
		var field *fieldTree
		if wanted != nil {
			key := s.data[i+1 : end-1]
			if escaped {
				key, _ = s.unescape(key)
			}
			field = wanted.find(key)
		}
		if i, c = s.token(end); c != ':' {
			return s.fail(i, "a colon")
		}
		if i = s.value(i+1, s.slot(field, depth), field, depth); i == failed {
			return failed
		}
		switch i, c = s.token(i); c {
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
func (s *jsonScanner) slot(field *fieldTree, depth uint8) *value {
	if field == nil || field.slot < 0 {
		return nil
	}
	v := &s.values[field.slot]
	if v.kind != absent && v.depth < depth {
		return nil
	}
	v.depth = depth
	return v
}

// value reads any value, and keeps it if into is not nil.
func (s *jsonScanner) value(i int, into *value, wanted *fieldTree, depth uint8) int {
	start, c := s.token(i)
	kind := scalar
	switch c {
	case '"':
		end, escaped := s.text(start)
		if into != nil && end != failed {
			into.text, into.kind = s.data[start+1:end-1], scalar
			if escaped {
				into.text, into.kind = s.unescape(into.text)
			}
		}
		return end
	case '{', '[':
		switch {
		case depth >= maxJSONDepth:
			return s.fail(start, fmt.Sprintf("at most %d levels of nesting", maxJSONDepth))
		case c == '{':
			i, kind = s.object(start, wanted, depth+1), object
		default:
			i, kind = s.array(start, into, depth+1), array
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
		into.text, into.kind = s.data[start:i], kind
	}
	return i
}

func (s *jsonScanner) array(i int, into *value, depth uint8) int {
	// The elements of an inner array are of no use, and would come between those of the outer.
	var item *value
	if into != nil && into != &s.item {
		item = &s.item
	}
	first := len(s.items)
	i, c := s.token(i + 1)
	for more := c != ']'; more; {
		if i = s.value(i, item, nil, depth); i == failed {
			return failed
		}
		if item != nil {
			s.items = append(s.items, value{text: item.text, kind: item.kind})
		}
		switch i, c = s.token(i); c {
		case ',':
			i++
		case ']':
			more = false
		default:
			return s.fail(i, "a comma or ]")
		}
	}
	if into != nil {
		into.first, into.count = int32(first), int32(len(s.items)-first)
	}
	return i + 1
}

func (s *jsonScanner) word(i int, word string) int {
	if end := i + len(word); end <= len(s.data) && string(s.data[i:end]) == word {
		return end
	}
	return s.fail(i, "a value")
}

func (s *jsonScanner) number(start int) int {
	data, i := s.data, start
	if i < len(data) && data[i] == '-' {
		i++
	}
	end := skipDigits(data, i)
	switch {
	case end == i:
		return s.fail(start, "a value")
	case data[i] == '0' && end > i+1:
		return s.fail(start, "quotes around a value with a leading zero")
	}
	if end < len(data) && data[end] == '.' {
		i = end + 1
		end = skipDigits(data, i)
	}
	if end > i && end < len(data) && data[end]|0x20 == 'e' {
		if i = end + 1; i < len(data) && (data[i] == '+' || data[i] == '-') {
			i++
		}
		end = skipDigits(data, i)
	}
	if end == i {
		return s.fail(i, "a digit")
	}
	return end
}

func skipDigits(data []byte, i int) int {
	for i < len(data) && isDigit(data[i]) {
		i++
	}
	return i
}

// scanValue reads text that is one JSON value of any kind, and leaves the row's values alone.
func (s *jsonScanner) scanValue(text []byte) (v value, ok bool) {
	s.data = text
	end := s.value(0, &v, nil, 0)
	return v, end == len(text) && utf8.Valid(text)
}
