package scan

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
	inner    *Tree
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
	tested := strings.TrimSpace(parts[3])
	rest := parts[5]
	s = spread{slot: slot, index: -1, tested: tested != "", text: strings.TrimSpace(parts[4])}
	if index, err := strconv.Atoi(parts[2]); err == nil {
		s.index = index
	}
	switch {
	case s.tested && tested != rest:
		s.inner = NewTree([]string{rest, tested})
		s.testSlot = 1
	case rest != "":
		s.inner = NewTree([]string{rest})
	}
	return s, parts[1]
}

// spreadOver fills the slots of the paths that lead through a list, which has been checked. A lone object counts as a
// list of one.
func (s *Scanner) spreadOver(list []byte, spreads []spread) {
	if s.lister == nil {
		s.lister = &Scanner{}
		s.picker = NewScanner(2)
	}
	s.lister.Reset()
	s.ASCII = false // The other scanners may meet escapes.
	whole, _ := s.lister.ScanValue(list)
	elements := []Value{whole}
	if whole.Kind == Array {
		elements = s.lister.Elements(&whole)
	}
	for i := range spreads {
		v := &s.Values[spreads[i].slot]
		if v.Kind == Absent {
			*v = s.gather(&spreads[i], elements)
			// A field that has the whole path as its name wins.
			v.depth = MaxJSONDepth + 1
			if v.Kind == Array {
				v.Text = list
			}
		}
	}
}

// gather gives one value as itself, and several as a list. The field is absent if no element has it.
func (s *Scanner) gather(path *spread, elements []Value) Value {
	first := len(s.Items)
	found := path.inner == nil
	keep := func(values ...Value) {
		for _, v := range values {
			// The text may be in a buffer that the next element reuses.
			start := len(s.Scratch)
			s.Scratch = append(s.Scratch, v.Text...)
			s.Items = append(s.Items, Value{Text: s.Scratch[start:], Kind: v.Kind})
		}
	}
	for n, element := range elements {
		switch {
		case path.index >= 0 && n != path.index, element.Blank():
			continue
		case path.inner == nil:
			keep(element)
			continue
		case element.Kind != Object:
			return Value{Text: append([]byte{}, element.Text...), Kind: Fieldless}
		}
		_ = s.picker.Scan(element.Text, path.inner) // The scan of the whole record reports any fault.
		v := s.picker.Values[0]
		found = found || v.Kind != Absent
		failsTest := path.tested && string(TrimSpace(s.picker.Values[path.testSlot].Text)) != path.text
		switch {
		case v.Kind == Absent, failsTest:
		case v.Kind == Array:
			keep(s.picker.Elements(&v)...)
		default:
			keep(v)
		}
	}
	count := len(s.Items) - first
	switch {
	case count == 1 && s.Items[first].Kind != Array:
		return s.Items[first]
	case count > 0:
		return Value{Kind: Array, First: int32(first), Count: int32(count)}
	case found:
		return Value{Kind: Scalar}
	}
	return Value{}
}
