package ingest

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/transcode"
)

func TestTheSameBytesAreOneKeyInEveryFormat(t *testing.T) {
	type phone struct {
		ID   string `parquet:"id"`
		City string `parquet:"city"`
	}
	avro := writeFile(t, "a.avsc", `{"type":"record","name":"P","fields":[{"name":"id","type":"string"}]}`)
	proto := writeFile(t, "p.proto", `syntax = "proto3"; message P { string id = 1; }`)
	for text, want := range map[string]string{
		"Jose\u0301":          "Jos\u00e9",
		"\u1112\u1161\u11ab":  "\ud55c",
		"Ann\u00a0Lee":        "Ann Lee",
		"\ufeffa\u200b\u3000": "a",
		"\ufb01\u200bn":       "\ufb01\u200bn",
	} {
		var columnar bytes.Buffer
		must.Do(t, parquet.Write(&columnar, []phone{{text, text}}))
		sheet := "<row>" + inline("id", "city") + "</row><row>" + inline(text, text) + "</row>"
		for name, content := range map[string]string{
			"f.csv":         "id,city\n" + text + "," + text,
			"f.xlsx":        workbookOf(t, "", "S", sheet),
			"f.parquet":     columnar.String(),
			"f.jsonl":       fmt.Sprintf(`{"id":"%s","city":"%[1]s"}`, text),
			"escaped.jsonl": fmt.Sprintf(`{"id":%+q,"city":%+[1]q}`, text),
		} {
			source := fileSource(t, "Bare", name, content)
			source.Fields = map[string]string{"id": "city"}
			source.Where = Where{"id": {text}}
			wantLines(t, read(t, source).rows, want+":")
		}
		wantOpened(t, Source{Into: "Keyed", Fields: map[string]string{"callees": "to[].n"}},
			openCase{
				value: fmt.Sprintf(`{"id":"%s","caller":["%[1]s",%q],"to":[{"n":"%[1]s"}],"network":"%[1]s","start":0}`,
					text, want),
				want: strings.ReplaceAll("X: [X] [X] [X] 1970-01-01T00:00:00Z null", "X", want),
			})
		wantOpened(t, Source{Into: "Link", Fields: map[string]string{"callees": "to[].n"}},
			openCase{value: fmt.Sprintf(`{"caller":"\u00a0","to":[{"n":%+q}]}`, text), want: "[] [" + want + "]"})
		for _, fields := range []map[string]string{nil, {"id": "_key"}} {
			wantOpened(t, Source{Into: "Bare", Fields: fields},
				openCase{key: text, want: "delete " + want + ":"},
				openCase{key: fmt.Sprintf(`{"id":%+q}`, text), want: "delete " + want + ":"},
				openCase{key: text, value: `{"id":` + string(transcode.AppendText(nil, text)) + `}`, want: want + ":"})
		}
		wantOpened(t, Source{Into: "Bare", TopicOptions: TopicOptions{Schema: avro}},
			openCase{value: string(rune(2*len(text))) + text, want: want + ":"})
		wantOpened(t, Source{Into: "Bare", TopicOptions: TopicOptions{Schema: proto}},
			openCase{value: "\x0a" + string(rune(len(text))) + text, want: want + ":"})
	}
}

func TestRowsAreGroupedWhateverTheirSpelling(t *testing.T) {
	source := fileSource(t, "Link", "f.jsonl", `{"call":"e\u0301","caller":"o\u0308","callees":"a"}
{"call":"\u00e9","caller":"\u00f6","callees":"b"}`)
	source.FileOptions.GroupBy = "call"
	wantLines(t, read(t, source).rows, "[\u00f6] [a|b]")
}
