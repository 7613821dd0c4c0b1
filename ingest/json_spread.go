package ingest

import (
	"regexp"
	"strconv"
	"strings"
)

// spread is a path that leads through a list, as participants[].number does.
type spread struct {
	slot int
	// index picks one element, unless it is -1. With tested set, only elements whose field has that text are picked.
	index  int
	tested bool
	text   string
	// inner finds, in an element, the rest of the path and the tested field. It is nil if the element itself is wanted.
	inner    *fieldTree
	testSlot int
}

// listPath matches a list's path, then [], [INDEX] or [FIELD=TEXT], and then the rest.
var listPath = regexp.MustCompile(`^(.+?)\[(?:(\d{1,9})|([^\]=]+)=([^\]]*))?\](?:\.(.+))?$`)

// newSpread also returns the path of the list, or "" if the path leads through none.
func newSpread(path string, slot int) (s spread, list string) {
	parts := listPath.FindStringSubmatch(path)
	if parts == nil || parts[3] != "" && parts[5] == "" {
		return s, ""
	}
	tested, rest := strings.TrimSpace(parts[3]), parts[5]
	s = spread{slot: slot, index: -1, tested: tested != "", text: strings.TrimSpace(parts[4])}
	if index, err := strconv.Atoi(parts[2]); err == nil {
		s.index = index
	}
	switch {
	case s.tested && tested != rest:
		s.inner, s.testSlot = newFieldTree([]string{rest, tested}), 1
	case rest != "":
		s.inner = newFieldTree([]string{rest})
	}
	return s, parts[1]
}

// spreadOver fills the slots of the paths that lead through a list, which has been checked. A lone object counts as a list of one.
func (s *jsonScanner) spreadOver(list []byte, spreads []spread) {
	if s.lister == nil {
		s.lister, s.picker = &jsonScanner{}, &jsonScanner{row: row{values: make([]value, 2)}}
	}
	s.lister.reset()
	s.ascii = false // The other scanners may meet escapes.
	whole, _ := s.lister.scanValue(list)
	elements := []value{whole}
	if whole.kind == array {
		elements = s.lister.items[whole.first : whole.first+whole.count]
	}
	for i := range spreads {
		if v := &s.values[spreads[i].slot]; v.kind == absent {
			*v = s.gather(&spreads[i], elements)
			// A field that has the whole path as its name wins.
			if v.depth = maxJSONDepth + 1; v.kind == array {
				v.text = list
			}
		}
	}
}

// gather gives one value as itself, and several as a list. The field is absent if no element has it.
func (s *jsonScanner) gather(path *spread, elements []value) value {
	first, found := len(s.items), path.inner == nil
	keep := func(values ...value) {
		for _, v := range values {
			// The text may be in a buffer that the next element reuses.
			start := len(s.scratch)
			s.scratch = append(s.scratch, v.text...)
			s.items = append(s.items, value{text: s.scratch[start:], kind: v.kind})
		}
	}
	for n, element := range elements {
		switch {
		case path.index >= 0 && n != path.index, element.blank():
			continue
		case path.inner == nil:
			keep(element)
			continue
		case element.kind != object:
			return value{text: append([]byte{}, element.text...), kind: fieldless}
		}
		_ = s.picker.scan(element.text, path.inner) // The scan of the whole record reports any fault.
		v := s.picker.values[0]
		found = found || v.kind != absent
		switch {
		case v.kind == absent, path.tested && string(trimSpace(s.picker.values[path.testSlot].text)) != path.text:
		case v.kind == array:
			keep(s.picker.items[v.first : v.first+v.count]...)
		default:
			keep(v)
		}
	}
	switch count := len(s.items) - first; {
	case count == 1 && s.items[first].kind != array:
		return s.items[first]
	case count > 0:
		return value{kind: array, first: int32(first), count: int32(count)}
	case found:
		return value{kind: scalar}
	}
	return value{}
}
