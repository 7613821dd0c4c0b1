package engine

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/suggest"
)

var (
	// ErrNoReject is wrapped by the error for an ID that no kept record has.
	ErrNoReject = errors.New("no bad record is kept under the id")
	// ErrChoice is wrapped by the error for a choice of bad records that makes no sense.
	ErrChoice = errors.New("cannot choose bad records")
)

// Reject is a bad record that is kept.
type Reject struct {
	graphoid.Reject
	ID           uint64
	Source, Into string
	// FromKafka is unset for a file's record.
	FromKafka bool
}

// RejectsStatus says what has become of a source's bad records. Kept, NotKept and Dropped add up to the rejected ones.
type RejectsStatus struct {
	Kept      int64 `json:"kept"`
	KeptBytes int64 `json:"kept_bytes"`
	// NotKept were let go for the cap, and Dropped on a user's word.
	NotKept int64 `json:"not_kept"`
	Dropped int64 `json:"dropped"`
	// Retried have since been read, and count as records.
	Retried int64 `json:"retried"`
	// Unsent are kept and wait for the dead-letter topic. NeverSent were let go before they reached it.
	Unsent    int64 `json:"unsent"`
	NeverSent int64 `json:"never_sent"`
}

// describeRejects needs mu.
func (e *Engine) describeRejects(s *sourceState, status *SourceStatus) {
	tally := s.tally
	status.Rejects = RejectsStatus{
		Kept: tally.Kept, KeptBytes: tally.Bytes, NotKept: tally.Lost, Dropped: tally.Dropped, Retried: tally.Retried, NeverSent: tally.NeverSent,
	}
	if e.cube.DeadLetters != "" {
		status.Rejects.Unsent = tally.Unsent
	}
	if tally.Lost > 0 {
		status.Warnings = append(status.Warnings, fmt.Sprintf(
			"%s bad records are no longer kept, as they passed %s; raise limits.rejects to keep more, and `graphcube rejects drop --all` ends this warning",
			humanize.Comma(tally.Lost), humanize.IBytes(uint64(e.cube.Limits.RejectBytes))))
	}
	if tally.NeverSent > 0 {
		status.Warnings = append(status.Warnings, humanize.Comma(tally.NeverSent)+" of those never reached the dead-letter topic")
	}
}

// noteTallies lets the status see the store's tallies, in step with the counts of records. It needs mu, and belongs to the loop.
func (e *Engine) noteTallies() {
	for _, s := range e.sources {
		s.tally = e.store.RejectTally(s.index)
	}
}

func (e *Engine) rejectCap() store.RejectCap {
	return store.RejectCap{Bytes: e.cube.Limits.RejectBytes, Sending: e.cube.DeadLetters != ""}
}

// sourcesNamed returns all sources if the name is empty.
func (e *Engine) sourcesNamed(name string) (named []*sourceState, err error) {
	var names []string
	for _, s := range e.sources {
		if names = append(names, s.Name); name == "" || s.Name == name {
			named = append(named, s)
		}
	}
	if named == nil && name != "" {
		return nil, fmt.Errorf("%w of %q: there is no such source; %s", ErrChoice, name, suggest.Remedy(name, "sources", names))
	}
	return named, nil
}

func (s *sourceState) reject(r store.Reject) Reject {
	return Reject{Reject: r.Reject, ID: r.ID, Source: s.Name, Into: s.Into, FromKafka: s.broker != nil}
}

// Rejects yields the bad records of each source, or of those of a name, oldest first, until yield returns false.
func (e *Engine) Rejects(name string, yield func(Reject) bool) error {
	sources, err := e.sourcesNamed(name)
	for more := true; more && err == nil && len(sources) > 0; sources = sources[1:] {
		err = e.store.Rejects(sources[0].index, 0, func(page []store.Reject) error {
			for _, r := range page {
				if more = yield(sources[0].reject(r)); !more {
					return store.SkipRest
				}
			}
			return nil
		})
	}
	return err
}

// Reject returns one bad record.
func (e *Engine) Reject(id string) (Reject, error) {
	s, r, err := e.findReject(e.sources, id)
	if err != nil {
		return Reject{}, err
	}
	return s.reject(r), nil
}

func (e *Engine) findReject(sources []*sourceState, text string) (_ *sourceState, found store.Reject, _ error) {
	if id, err := strconv.ParseUint(text, 10, 64); err == nil {
		for _, s := range sources {
			at := -1
			err := e.store.Rejects(s.index, id, func(page []store.Reject) error {
				if at = slices.IndexFunc(page, func(r store.Reject) bool { return r.ID == id }); at >= 0 {
					found = page[at]
				}
				return store.SkipRest
			})
			if err != nil || at >= 0 {
				return s, found, err
			}
		}
	}
	return nil, found, fmt.Errorf("%w %.40q; `graphcube rejects` lists the ids", ErrNoReject, text)
}
