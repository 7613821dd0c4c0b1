package exec

import "github.com/graphcube/graphcube/graphoid"

// Borrow keeps the symbols that the run makes out of the store, and takes them back at release.
// Until then no sweep frees those that it reads.
func (r *Run) Borrow() (release func()) {
	borrowed := &graphoid.Dictionary{Spellings: r.Dict.Spellings}
	borrowed.Table, release = r.Dict.Table.Borrow()
	r.Dict = borrowed
	return release
}
