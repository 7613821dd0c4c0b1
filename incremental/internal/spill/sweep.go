package spill

import (
	"context"
	"slices"
)

// pin keeps the pages of some journals for a read. The reader releases it by ending its context.
type pin struct {
	read   context.Context
	states []bucketState
}

// pin needs the cube's lock, and the states must have been taken under it.
func (s *Store) pin(read context.Context, states []bucketState) {
	s.dropReleasedPins()
	s.pins = append(s.pins, pin{read, states})
}

func (s *Store) dropReleasedPins() {
	s.pins = slices.DeleteFunc(s.pins, func(p pin) bool { return p.read.Err() != nil })
}

// readError blames the end of a read for an error that follows it, since its pages may rightly be gone.
func readError(read context.Context, err error) error {
	if err != nil && read.Err() != nil {
		return context.Cause(read)
	}
	return err
}

// sweep deletes the stored pages that nothing lists. Reads take their pages from the buckets, under the cube's lock,
// so a page that is on no list once never comes back on one. Pages that are stored meanwhile wait for the next sweep.
func (s *Store) sweep() error {
	for _, p := range s.pages.allStored() {
		p.unused = true
	}
	for _, p := range slices.Concat(s.checkpointed[:]...) {
		p.unused = false
	}
	for _, journal := range s.journalsInUse() {
		for _, e := range journal {
			e.page.unused = false
		}
	}
	return s.pages.deleteUnused()
}

// journalsInUse takes the cube's lock. The lists that it returns never change.
func (s *Store) journalsInUse() (journals [][]extent) {
	s.cube.Mu.Lock()
	defer s.cube.Mu.Unlock()
	for _, b := range s.buckets {
		journals = append(journals, b.sealed, b.published, b.unpublished)
	}
	for _, change := range s.round {
		journals = append(journals, change.was.journal, change.news, change.now.journal)
	}
	s.dropReleasedPins()
	for _, p := range s.pins {
		for _, state := range p.states {
			journals = append(journals, state.journal)
		}
	}
	return journals
}
