package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/graphoid"
)

// ErrNoStore is wrapped by the error for a data directory that has none.
var ErrNoStore = errors.New("holds no store")

// OpenExisting is [Open] for those who only read, and so must not make a store where there is none.
func OpenExisting(dataDir string, log *slog.Logger) (*Store, error) {
	if _, err := os.Stat(filepath.Join(dataDir, "store", formatFile)); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s %w; name the data directory that `graphcube run` has written to", dataDir, ErrNoStore)
	}
	return Open(dataDir, log)
}

// BindAsStored is [Store.Bind] and [Binding.Apply] for reading: it writes nothing, and takes a file to hold what was stored of it.
func (s *Store) BindAsStored(schema *graphoid.Schema, declared []Source) (notices []string, err error) {
	var c catalog
	if err := getJSON(s, []byte{catalogKind}, &c); err != nil {
		return nil, err
	}
	declared = slices.Clone(declared)
	for i, d := range declared {
		stored := c.find(d)
		if stored == nil {
			notices = append(notices, fmt.Sprintf("the store holds nothing of %s, a source of %s", d.Name, d.Into))
			continue
		}
		if conflict := stored.conflict(schema, d); conflict != "" {
			return nil, fmt.Errorf("the stored records of %s cannot serve this cube file: %s. "+
				"Use the cube file that the store was last run with, or carry the store over with `graphcube replay rebuild`", d.Name, conflict)
		}
		declared[i].Content = stored.Content
	}
	binding, err := s.Bind(schema, declared)
	if err != nil {
		return nil, err
	}
	if err := s.loadBlocks(); err != nil {
		return nil, err
	}
	return append(notices, binding.Notices...), s.loadKeys()
}

// Tally counts a type's stored records, deletes included, and bounds their event times in seconds.
// Earliest is above Latest if none has a time.
type Tally struct{ Records, Earliest, Latest int64 }

// Tally covers the epochs above after, up to through.
func (s *Store) Tally(ctx context.Context, into string, after, through uint64) (Tally, error) {
	t := Tally{Earliest: math.MaxInt64, Latest: math.MinInt64}
	note := func(records int, earliest, latest int64) {
		if t.Records += int64(records); earliest != graphoid.NoTime.Seconds {
			t.Earliest, t.Latest = min(t.Earliest, earliest), max(t.Latest, latest)
		}
	}
	for _, bound := range s.sourcesOf(into) {
		err := s.eachSegment(ctx, bound, []locationRange{{locate(after+1, 0), locate(through+1, 0)}}, func(segment summary, _ *badger.Item) error {
			note(segment.rows, segment.earliest, segment.latest)
			return nil
		})
		if err == nil && bound.edge == nil {
			err = s.Members(int(bound.rank), after, through, func(run graphoid.MemberRun) error {
				for _, record := range run.Records {
					note(1, record.From.Seconds, record.From.Seconds)
				}
				return context.Cause(ctx)
			})
		}
		if err != nil {
			return t, err
		}
	}
	return t, nil
}
