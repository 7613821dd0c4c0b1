package spec

import (
	"regexp"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

var pathSeparators = regexp.MustCompile(`\[[^\]]*\]|\.`)

// bindDecoded gives roles and times a second slot, for what a coded text such as Debezium's Json stands for.
// Other fields keep the text, even of the same column.
func (m *Mapping) bindDecoded() {
	m.DecodedSlots = make([]int, len(m.Paths))
	for _, f := range slices.Concat(m.Roles, []Field{m.Time, m.Until}) {
		if f.Declared() && !strings.HasSuffix(f.Path, "]") {
			m.DecodedSlots[f.Slot] = m.bindPath(f.Name, f.Path+transcode.DecodedSuffix).Slot
		}
	}
}

// DecodedNames lists the names that a path leads through, and those that a role or a time ends at.
func (m *Mapping) DecodedNames() map[string]bool {
	names := map[string]bool{}
	for _, path := range m.Paths {
		path, wanted := strings.CutSuffix(path, transcode.DecodedSuffix)
		parts := pathSeparators.Split(path, -1)
		if !wanted {
			parts = parts[:len(parts)-1]
		}
		for _, name := range parts {
			names[name] = true
		}
	}
	return names
}
