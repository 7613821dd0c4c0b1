package decode_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestTheSameBytesAreOneKeyInEveryFormat(t *testing.T) {
	type phone struct {
		ID   string `parquet:"id"`
		City string `parquet:"city"`
	}
	avro := ingesttest.WriteFile(t, "a.avsc", `{"type":"record","name":"P","fields":[{"name":"id","type":"string"}]}`)
	proto := ingesttest.WriteFile(t, "p.proto", `syntax = "proto3"; message P { string id = 1; }`)
	for text, want := range map[string]string{
		"Jose\u0301":          "Jos\u00e9",
		"\u1112\u1161\u11ab":  "\ud55c",
		"Ann\u00a0Lee":        "Ann Lee",
		"\ufeffa\u200b\u3000": "a",
		"\ufb01\u200bn":       "\ufb01\u200bn",
	} {
		var columnar bytes.Buffer
		must.Do(t, parquet.Write(&columnar, []phone{{text, text}}))
		sheet := "<row>" + ingesttest.Inline("id", "city") + "</row><row>" + ingesttest.Inline(text, text) + "</row>"
		for name, content := range map[string]string{
			"f.csv":         "id,city\n" + text + "," + text,
			"f.xlsx":        ingesttest.WorkbookOf(t, "", "S", sheet),
			"f.parquet":     columnar.String(),
			"f.jsonl":       fmt.Sprintf(`{"id":"%s","city":"%[1]s"}`, text),
			"escaped.jsonl": fmt.Sprintf(`{"id":%+q,"city":%+[1]q}`, text),
		} {
			source := ingesttest.FileSource(t, "Bare", name, content)
			source.Fields = map[string]string{"id": "city"}
			source.Where = spec.Where{"id": {text}}
			ingesttest.WantLines(t, ingesttest.Read(t, source).Rows, want+":")
		}
		ingesttest.WantOpened(t, spec.Source{Into: "Keyed", Fields: map[string]string{"callees": "to[].n"}},
			ingesttest.OpenCase{
				Value: fmt.Sprintf(`{"id":"%s","caller":["%[1]s",%q],"to":[{"n":"%[1]s"}],"network":"%[1]s","start":0}`,
					text, want),
				Want: strings.ReplaceAll("X: [X] [X] [X] 1970-01-01T00:00:00Z null", "X", want),
			})
		ingesttest.WantOpened(t, spec.Source{Into: "Link", Fields: map[string]string{"callees": "to[].n"}},
			ingesttest.OpenCase{Value: fmt.Sprintf(`{"caller":"\u00a0","to":[{"n":%+q}]}`, text), Want: "[] [" + want + "]"})
		for _, fields := range []map[string]string{nil, {"id": "_key"}} {
			ingesttest.WantOpened(t, spec.Source{Into: "Bare", Fields: fields},
				ingesttest.OpenCase{Key: text, Want: "delete " + want + ":"},
				ingesttest.OpenCase{Key: fmt.Sprintf(`{"id":%+q}`, text), Want: "delete " + want + ":"},
				ingesttest.OpenCase{Key: text, Value: `{"id":` + string(transcode.AppendText(nil, text)) + `}`, Want: want + ":"})
		}
		ingesttest.WantOpened(t, spec.Source{Into: "Bare", TopicOptions: spec.TopicOptions{Schema: avro}},
			ingesttest.OpenCase{Value: string(rune(2*len(text))) + text, Want: want + ":"})
		ingesttest.WantOpened(t, spec.Source{Into: "Bare", TopicOptions: spec.TopicOptions{Schema: proto}},
			ingesttest.OpenCase{Value: "\x0a" + string(rune(len(text))) + text, Want: want + ":"})
	}
}

func TestRowsAreGroupedWhateverTheirSpelling(t *testing.T) {
	source := ingesttest.FileSource(t, "Link", "f.jsonl", `{"call":"e\u0301","caller":"o\u0308","callees":"a"}
{"call":"\u00e9","caller":"\u00f6","callees":"b"}`)
	source.FileOptions.GroupBy = "call"
	ingesttest.WantLines(t, ingesttest.Read(t, source).Rows, "[\u00f6] [a|b]")
}
