package spec

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/scan"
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

// FieldTest asks that a field have one of some texts.
type FieldTest struct {
	Field
	Texts []string
}

// Condition is a [Where] with its fields bound to slots.
type Condition []FieldTest

func (m *Mapping) bindFilter() {
	bind := func(w Where) (c Condition) {
		for _, path := range slices.Sorted(maps.Keys(w)) {
			test := FieldTest{Field: m.bindPath(path, path)}
			for _, text := range w[path] {
				test.Texts = append(test.Texts, string(spelling.Canonical([]byte(text))))
			}
			c = append(c, test)
		}
		return c
	}
	m.Where = bind(m.Source.Where)
	for _, test := range m.Where {
		m.requireField(test.Field)
	}
	for _, w := range m.Source.Known {
		m.Known = append(m.Known, bind(w))
	}
}

// Waiver says which tests a record need not pass, as it cannot be expected to have their fields.
type Waiver func(FieldTest, *scan.Value) bool

// WaiveNone applies every test.
func WaiveNone(FieldTest, *scan.Value) bool { return false }

// WaiveAbsent skips the tests of fields that the record lacks.
func WaiveAbsent(_ FieldTest, v *scan.Value) bool { return v.Kind == scan.Absent }

// Holds reports whether a row passes each test that is not waived.
func (c Condition) Holds(values []scan.Value, waived Waiver) bool {
	for _, test := range c {
		v := &values[test.Slot]
		found := spelling.Canonical(scan.TrimSpace(v.Text))
		matches := func(text string) bool { return text == string(found) }
		if !waived(test, v) && !slices.ContainsFunc(test.Texts, matches) {
			return false
		}
	}
	return true
}
