package spec

import (
	"regexp"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

var pathBrackets = regexp.MustCompile(`\[[^\]]*\]`)

// namesIn lists the fields that a path leads through, and the one that it ends at, which is "" after a bracket.
func namesIn(path string) (through []string, last string) {
	names := strings.Split(pathBrackets.ReplaceAllString(path, "."), ".")
	return names[:len(names)-1], names[len(names)-1]
}

// UsesOf says how the source reads the fields of Kafka's keys, or else of its values.
func (m *Mapping) UsesOf(key bool) transcode.Uses {
	uses := map[string]transcode.Use{}
	isOwn := func(path string) bool { return (OuterField(path) == KeyField) == key }
	for _, path := range m.Paths {
		through, _ := namesIn(path)
		for _, name := range through {
			if isOwn(path) {
				uses[name] = transcode.AsStructure
			}
		}
	}
	each := func(fields []Field, note func(name string)) {
		for _, f := range fields {
			if f.Declared() && isOwn(f.Path) {
				_, last := namesIn(f.Path)
				note(last)
			}
		}
	}
	each(slices.Concat(m.Texts, []Field{m.Key}), func(name string) { delete(uses, name) })
	each(m.Roles, func(name string) { uses[name] |= transcode.AsStructure })
	each([]Field{m.Time, m.Until}, func(name string) { uses[name] |= transcode.AsTime })
	return transcode.Uses{Fields: uses, AsKey: key && m.Key.Path == KeyField}
}
