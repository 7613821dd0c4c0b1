package engine

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/source"
)

// Files answers from a cube's files, with no store. Edges stream through the query, and only keyed ones are held.
type Files struct {
	cube     *config.Cube
	dict     *graphoid.Dictionary
	members  incremental.Members
	onReject func(graphoid.Reject)
	// mu guards counts, which has the good and bad records of each file that was read to its end.
	mu     sync.Mutex
	counts []SourceStatus
	// Warnings are about the files and the members.
	Warnings []string
}

// OpenFiles checks the views and every file, and reads the members.
// It tells onReject of each reject, then and later.
func OpenFiles(ctx context.Context, cube *config.Cube, onReject func(graphoid.Reject)) (*Files, error) {
	if err := CheckViews(cube); err != nil {
		return nil, err
	}
	f := &Files{cube: cube, dict: graphoid.NewDictionary(), onReject: onReject}
	f.members = incremental.NoMembers(cube.Schema)
	for rank, entry := range cube.Sources {
		if !source.IsFinite(entry) {
			continue
		}
		warnings, err := f.open(entry).Check()
		if err != nil {
			return nil, err
		}
		f.Warnings = append(f.Warnings, warnings...)
		if f.members[entry.Into] == nil {
			continue
		}
		gatherer := memberGatherer{members: f.members[entry.Into]}
		err = f.read(ctx, entry, func(chunk *ingest.Chunk) error {
			gatherer.add(graphoid.MemberRun{Origin: graphoid.Origin{Rank: int32(rank)}, Records: chunk.Members})
			return nil
		})
		if err != nil {
			return nil, err
		}
		f.members[entry.Into] = gatherer.finish()
	}
	for _, dimension := range cube.Schema.Dimensions {
		f.Warnings = append(f.Warnings, nestingWarnings(dimension, f.members[dimension.Name], f.dict)...)
	}
	return f, nil
}

func (f *Files) open(entry ingest.Source) source.Source {
	return source.Open(entry, source.Env{Schema: f.cube.Schema})
}

// read decodes a file on one core while use works on another.
func (f *Files) read(ctx context.Context, entry ingest.Source, use func(*ingest.Chunk) error) error {
	work, ctx := errgroup.WithContext(ctx)
	counts := SourceStatus{Name: entry.Name, Into: entry.Into}
	chunks := make(chan *ingest.Chunk, 4)
	work.Go(func() error {
		defer close(chunks)
		emit := func(chunk *ingest.Chunk) error {
			select {
			case chunks <- chunk:
				return nil
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		return f.open(entry).Read(ctx, source.Reading{Dictionary: f.dict, Emit: emit})
	})
	work.Go(func() error {
		for chunk := range chunks {
			counts.Records += int64(sources.GoodRecords(chunk))
			counts.Rejected += int64(len(chunk.Rejects))
			for _, reject := range chunk.Rejects {
				f.onReject(reject)
			}
			if err := use(chunk); err != nil {
				return err
			}
		}
		return nil
	})
	err := work.Wait()
	if err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.counts = append(f.counts, counts)
	return nil
}

// Sources counts the good and bad records of each reading of a file so far.
func (f *Files) Sources() []SourceStatus {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.counts)
}

// RejectedSources is [Engine.RejectedSources] for a query that has been answered.
func (f *Files) RejectedSources(text string) []string {
	return RejectedAmong(f.Sources(), registry.FileCatalog(f.cube), text)
}

// CountEdges reads every file of edges, and returns how many good records each has, by the source's index.
func (f *Files) CountEdges(ctx context.Context) (map[int]int, error) {
	counts := map[int]int{}
	for i, entry := range f.cube.Sources {
		if !source.IsFinite(entry) || f.members[entry.Into] != nil {
			continue
		}
		err := f.read(ctx, entry, func(chunk *ingest.Chunk) error {
			counts[i] += sources.GoodRecords(chunk)
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return counts, nil
}

// CountMembers returns how many members the files hold of a dimension.
func (f *Files) CountMembers(dimension string) int { return f.members[dimension].Len() }

// Query reads the files of the edge types that the query names.
func (f *Files) Query(ctx context.Context, text string) (Answer, error) {
	catalog := registry.FileCatalog(f.cube)
	query, err := catalog.Compile(text, nil)
	if err != nil {
		return Answer{}, err
	}
	cube := incremental.NewCube(ctx, f.cube.Schema, f.dict, f, 1, f.members)
	options := incremental.QueryOptions{MemoryBytes: f.cube.Limits.QueryMemoryBytes}
	result, readings, err := cube.Query(ctx, catalog, text, options)
	if err != nil {
		return Answer{}, err
	}
	for _, entry := range f.cube.Sources {
		if !source.IsFinite(entry) && slices.Contains(query.Reads(), entry.Into) {
			result.Warnings = append(result.Warnings, fmt.Sprintf("the %s %s is left out, since only files are read here; "+
				"for all records, ask a server without -c", f.open(entry).Kind(), entry.Name))
		}
	}
	return Answer{Result: result, Readings: readings}, nil
}

// Scan yields all edges of the selection's type.
func (f *Files) Scan(ctx context.Context, selection incremental.Selection, yield func(*graphoid.Batch) error) error {
	var keyed []*ingest.Chunk
	for _, entry := range f.cube.Sources {
		if entry.Into != selection.Edge || !source.IsFinite(entry) {
			continue
		}
		err := f.read(ctx, entry, func(chunk *ingest.Chunk) error {
			if chunk.Keys != nil {
				keyed = append(keyed, &ingest.Chunk{Edges: chunk.Edges, Keys: chunk.Keys})
			} else if chunk.Edges != nil {
				return yield(chunk.Edges)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	// Among files, a key's last record in the order of reading is the one that holds.
	seen := map[string]bool{}
	for _, chunk := range slices.Backward(keyed) {
		var rows []int32
		for row, key := range slices.Backward(chunk.Keys) {
			if !seen[key.Key] && !key.Deleted {
				rows = append(rows, int32(row))
			}
			seen[key.Key] = true
		}
		if err := yield(chunk.Edges.Select(rows)); err != nil {
			return err
		}
	}
	return nil
}
