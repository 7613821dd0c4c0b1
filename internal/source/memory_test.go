package source

import (
	"context"
	"fmt"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

// This file is a whole kind of source. Its entries hold their records, one a line, in their names.

const memoryPrefix = "memory:"

func init() {
	kinds = append(kinds, func(entry ingest.Source, env Env) Source {
		text, found := strings.CutPrefix(entry.Name, memoryPrefix)
		if !found {
			return nil
		}
		return memory{entry, env.Schema, text}
	})
}

type memory struct {
	entry  ingest.Source
	schema *graphoid.Schema
	text   string
}

func (memory) Kind() string              { return "memory" }
func (memory) Finite() bool              { return true }
func (memory) Throttled() bool           { return false }
func (memory) Check() ([]string, error)  { return nil, nil }
func (m memory) Digest() (string, error) { return m.text, nil }

func (memory) Ends(context.Context) (map[int32]int64, error) { return nil, nil }

func (m memory) Read(ctx context.Context, r Reading) error {
	lines := strings.Split(m.text, "\n")
	var records []graphoid.Reject
	for i := r.From[0].Next; i < int64(len(lines)); i++ {
		records = append(records, graphoid.Reject{Record: []byte(lines[i]), Place: fmt.Sprint("line ", i+1)})
	}
	chunk, causes, err := ingest.RereadRejects(ctx, m.entry, m.schema, r.Dictionary, records)
	if err != nil {
		return err
	}
	for i, cause := range causes {
		if cause != nil {
			records[i].Cause = cause.Error()
			chunk.Rejects = append(chunk.Rejects, records[i])
		}
	}
	chunk.Next = int64(len(lines))
	chunk.Idle = true
	return r.Emit(chunk)
}

func (m memory) Load(ctx context.Context, r Reading, _ map[int32]ingest.Span, _ func(float64)) error {
	return m.Read(ctx, r)
}
