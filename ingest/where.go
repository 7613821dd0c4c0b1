package ingest

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/spelling"
)

// Where picks the records in which each of these fields has one of its texts.
type Where map[string][]string

// Filter says which records a source takes, when a topic or a file holds several kinds.
type Filter struct {
	// Where is nil to take them all. The others are passed over.
	Where Where
	// Known, if set, lists what all the sources of the topic or file take. A record that none takes is then rejected here.
	Known []Where
}

// String is the same for two that pick the same records by the same fields.
func (w Where) String() string {
	var tests []string
	for _, path := range slices.Sorted(maps.Keys(w)) {
		tests = append(tests, fmt.Sprintf("%s: %q", path, slices.Compact(slices.Sorted(slices.Values(w[path])))))
	}
	return strings.Join(tests, ", ")
}

type fieldTest struct {
	field
	texts []string
}

// condition is a [Where] with its fields bound to slots.
type condition []fieldTest

func (m *mapping) bindFilter() {
	bind := func(w Where) (c condition) {
		for _, path := range slices.Sorted(maps.Keys(w)) {
			test := fieldTest{field: m.bindPath(path, path)}
			for _, text := range w[path] {
				test.texts = append(test.texts, string(spelling.Canonical([]byte(text))))
			}
			c = append(c, test)
		}
		return c
	}
	m.where = bind(m.source.Where)
	for _, test := range m.where {
		m.requireField(test.field)
	}
	for _, w := range m.source.Known {
		m.known = append(m.known, bind(w))
	}
}

// waiver says which tests a record need not pass, as it cannot be expected to have their fields.
type waiver func(fieldTest, *value) bool

func waiveNone(fieldTest, *value) bool { return false }

func waiveAbsent(_ fieldTest, v *value) bool { return v.kind == absent }

func (c condition) holds(values []value, waived waiver) bool {
	for _, test := range c {
		v := &values[test.slot]
		found := spelling.Canonical(trimSpace(v.text))
		if !waived(test, v) && !slices.ContainsFunc(test.texts, func(text string) bool { return text == string(found) }) {
			return false
		}
	}
	return true
}

// errPassedOver is the cause for a bad record that, read again, turns out not to be this source's.
var errPassedOver = errors.New("this source passes it over, as its where or its envelope says; drop it, or correct it")

// takes reports whether the row is this source's. It fails on one that is no source's.
func (d *decoder) takes(waived waiver) (bool, error) {
	switch {
	case d.where.holds(d.values, waived):
		return true, nil
	case d.known == nil || slices.ContainsFunc(d.known, func(c condition) bool { return c.holds(d.values, waived) }):
		return false, nil
	}
	var has []string
	for _, test := range slices.Concat(d.known...) {
		text := fmt.Sprintf("%q is %s", test.path, quoted(d.values[test.slot].text))
		if d.values[test.slot].kind == absent {
			text = fmt.Sprintf("%q is missing", test.path)
		}
		if !slices.Contains(has, text) {
			has = append(has, text)
		}
	}
	return false, fmt.Errorf("no source takes a record in which %s; add one whose where does, or give a source of %s others: ignore",
		strings.Join(has, " and "), d.source.Name)
}
