package ingest

import (
	"regexp"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/transcode"
)

var pathBrackets = regexp.MustCompile(`\[[^\]]*\]`)

// namesIn lists the fields that a path leads through, and the one that it ends at, which is "" after a bracket.
func namesIn(path string) (through []string, last string) {
	names := strings.Split(pathBrackets.ReplaceAllString(path, "."), ".")
	return names[:len(names)-1], names[len(names)-1]
}

// usesOf says how the source reads the fields of Kafka's keys, or else of its values.
func (m *mapping) usesOf(key bool) transcode.Uses {
	uses := map[string]transcode.Use{}
	isOwn := func(path string) bool { return (outerField(path) == keyField) == key }
	for _, path := range m.paths {
		through, _ := namesIn(path)
		for _, name := range through {
			if isOwn(path) {
				uses[name] = transcode.AsStructure
			}
		}
	}
	each := func(fields []field, note func(name string)) {
		for _, f := range fields {
			if f.declared() && isOwn(f.path) {
				_, last := namesIn(f.path)
				note(last)
			}
		}
	}
	each(slices.Concat(m.texts, []field{m.key}), func(name string) { delete(uses, name) })
	each(m.roles, func(name string) { uses[name] |= transcode.AsStructure })
	each([]field{m.time, m.until}, func(name string) { uses[name] |= transcode.AsTime })
	return transcode.Uses{Fields: uses, AsKey: key && m.key.path == keyField}
}
