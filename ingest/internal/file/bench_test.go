package file_test

import (
	"errors"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func BenchmarkReadFile(b *testing.B) {
	jsonLines, csv := ingesttest.StandardCalls()
	for _, form := range []struct {
		name    string
		content []byte
	}{{"calls.jsonl", jsonLines}, {"calls.csv", csv}} {
		b.Run(form.name, func(b *testing.B) {
			source, dict := spec.Source{
				Into: "Call",
				File: ingesttest.WriteFile(b, form.name, string(form.content)),
			}, graphoid.NewDictionary()
			for b.Loop() {
				must.Do(b, file.ReadFile(b.Context(), source, ingesttest.Schema, dict, 0, func(chunk *decode.Chunk) error {
					if len(chunk.Rejects) > 0 {
						return errors.New(chunk.Rejects[0].Cause)
					}
					return nil
				}))
			}
			ingesttest.ReportPerCall(b)
		})
	}
}
