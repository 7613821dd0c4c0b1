package source

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

func init() {
	kinds = append(kinds, func(entry ingest.Source, env Env) Source {
		if entry.File == "" {
			return nil
		}
		return file{entry, env.Schema}
	})
}

// file is a file, or those of a pattern. Its position is a count of records.
type file struct {
	entry  ingest.Source
	schema *graphoid.Schema
}

func (file) Kind() string    { return "file" }
func (file) Finite() bool    { return true }
func (file) Throttled() bool { return false }

func (file) Ends(context.Context) (map[int32]int64, error) { return nil, nil }

func (f file) Check() ([]string, error) { return ingest.CheckFile(f.entry, f.schema) }
func (f file) Digest() (string, error)  { return ingest.DigestFile(f.entry, f.schema) }

func (f file) Read(ctx context.Context, r Reading) error {
	return ingest.ReadFile(ctx, f.entry, f.schema, r.Dictionary, r.From[0].Next, r.Emit)
}

func (f file) Load(ctx context.Context, r Reading, _ map[int32]ingest.Span, progress func(float64)) error {
	progress(0)
	return f.Read(ctx, r)
}
