package exec

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/intern"
)

// Borrow keeps the symbols that the run makes out of the store, and takes them back at release.
// Until then no sweep frees those that it reads.
func (r *Run) Borrow() (release func()) {
	borrowed := &graphoid.Dictionary{Spellings: r.Dict.Spellings}
	borrowed.Table, release = r.Dict.Table.Borrow()
	r.Dict = borrowed
	return release
}

// Record has the run note every symbol that it makes, for those that stay where no sweep looks.
func (r *Run) Record() {
	r.Dict = &graphoid.Dictionary{Spellings: r.Dict.Spellings, Table: r.Dict.Table.Recording()}
}

// Marks are the symbols that a sweep has found in use.
type Marks struct {
	*intern.Marks[graphoid.Symbol]
	// Members are marked already, with all that later snapshots can take over from them.
	Members Members
}

// AddMembers marks what another snapshot shows.
func (m Marks) AddMembers(other Members) {
	for name, members := range other {
		if members == m.Members[name] {
			continue
		}
		for _, key := range members.ChangedSince(m.Members[name]) {
			m.Add(key)
			for _, version := range members.Versions(key) {
				m.AddAll(version.Levels)
			}
		}
	}
}
