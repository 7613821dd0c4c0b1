package file_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestFileForms(t *testing.T) {
	const first, second = `{"caller":"a","callees":["b","c"]}`, `{"caller":"d"}`
	for name, content := range map[string]string{
		"plain.csv":     "caller,callees\na,b;c\nd,",
		"excel.csv":     "\ufeff\"caller\";callees\r\n\r\na;\"b; c;b\"\r\nd;\r\n",
		"pipes.txt":     "x,y|callees|caller\n1,2|b;c|a\n5\" disk||d\n",
		"tabs.tsv":      "caller\tcallees\tname\na\tb;c\t\"Al\" Y\nd\t\t\"open\n",
		"arrays.csv":    "caller,callees\na,\"[\"\"b\"\",\"\"c\"\"]\"\nd,[]\n",
		"lines.jsonl":   "\ufeff" + first + "\r\n \n" + second,
		"lines.json":    first + "\n" + second + "\n",
		"lines":         "\n" + first + "\n" + second + "\n",
		"array.json":    "[" + first + "," + second + "]",
		"array":         "\n [\n" + first + " ,\n" + second + "\n]\n",
		"indented.json": "{\n" + first[1:] + "\n{\n" + second[1:],
	} {
		t.Run(name, func(t *testing.T) {
			got := ingesttest.Read(t, ingesttest.FileSource(t, "Link", name, content))
			ingesttest.WantLines(t, got.Rows, "[a] [b|c]", "[d] []")
			ingesttest.WantLines(t, got.Places())
		})
	}
}

func TestColumnsAndOddHeaders(t *testing.T) {
	source := ingesttest.FileSource(t, "Link", "f.csv", "a;x,b;c;d\n")
	source.Columns = []string{"caller", "callees"}
	ingesttest.WantLines(t, ingesttest.Read(t, source).Rows, "[a;x] [b|c|d]")

	source = ingesttest.FileSource(t, "Phone", "f.csv", "# user,a.b,bill,note\n007,,1,\"x\ny\"\n")
	source.Fields = map[string]string{"id": "# user", "city": "a.b"}
	got := ingesttest.Read(t, source)
	ingesttest.WantLines(t, got.Rows, "007: (unknown) 1")
	ingesttest.WantLines(t, []string{string(got.Chunks[0].Members[0].Whole)},
		`{"# user":"007","a.b":"","bill":"1","note":"x\u000ay"}`)
}

func TestBadRecordsSpareTheRest(t *testing.T) {
	long := strings.Repeat("x", 3*scan.MaxRecordBytes)
	for _, c := range []struct{ name, content, line, cause, kept string }{
		{"count.csv", "id,x\na,\"1\n2\"\nq,1,2\nb,\n", "4", "3 fields for 2 columns", "q,1,2"},
		{"span.csv", "id,x\na,\n\"q\nr\"\nb,\n", "3", "on to line 4", "\"q\nr\""},
		{"open.csv", "id,x\na,\nq,\"1\r\nb,\n", "3", "nothing closes it", `q,"1`},
		{"stray.csv", "id,x\na,\nq,\"1\nb,\"2\"\n", "3", "closing quote", `q,"1`},
		{"latin.csv", "id\na\nMu\xf1oz\nb", "3", "UTF-8", "Mu\xf1oz"},
		{"long.csv", "id\na\n" + long + "\nb", "3", "first 1 MiB is kept", long[:decode.MaxRejectBytes]},
		{"cut.jsonl", "{\"id\":\"a\"}\n\n{\"id\":\n{\"id\":\"b\"}", "3", "malformed", `{"id":`},
		{"long.jsonl", "{\"id\":\"a\"}\n" + long + "\n{\"id\":\"b\"}", "2", "limit of 4 MiB", long[:decode.MaxRejectBytes]},
		{"value.json", `[{"id":"a"},{"id":oops,"x":"},{"},{"id":"b"}]`, "1", "malformed", `{"id":oops,"x":"},{"}`},
		{"scalar.json", `[{"id":"a"},12,{"id":"b"}]`, "1", "not a JSON object", `12`},
		{"brace.json", "[\n  {\"id\":\"a\"},\n  {\"id\":\"q,\n  {\"id\":\"b\"}\n]", "3", "malformed", `{"id":"q,`},
		{"long.json", `[{"id":"a"},"` + long + `",{"id":"b"}]`, "1", "limit of 4 MiB", `"` + long[:decode.MaxRejectBytes-1]},
		{"open.json", "[{\"id\":\"a\"},\n{\"id\":\"b\"},", "2", "before its JSON array is closed", ""},
		{"cut.json", `[{"id":"a"},{"id":"b"},{"id":"c`, "1", "to the end of the file", `{"id":"c`},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := ingesttest.Read(t, ingesttest.FileSource(t, "Bare", c.name, c.content))
			ingesttest.WantLines(t, got.Rows, "a:", "b:")
			if ingesttest.WantLines(t, got.Places(), c.name+":"+c.line); t.Failed() {
				return
			}
			must.Fail(t, errors.New(got.Rejects[0].Cause), c.cause)
			ingesttest.WantLines(t, []string{string(got.Rejects[0].Record)}, c.kept)
		})
	}
}

func TestRefusedFiles(t *testing.T) {
	for _, c := range []struct{ name, content, want string }{
		{"f.csv", "caller,calees\n", `f.csv: no record has the field "callees", which Link declares; did you mean "calees"?`},
		{"f.csv", "caller,to\n", `the fields are "caller", "to"`},
		{"f.jsonl", `{"caller":1}` + "\n" + `{"parties":{"callees":[]}}`, `did you mean "parties.callees"?`},
		{"f.jsonl", "caller,callees\na,b\n", "no record of f.jsonl can be read; the first is at f.jsonl:1"},
		{"f.csv", "caller,callees,caller\n", "two of its columns"},
		{"f.csv", "\"caller,callees\na,b\n", "header cannot be read"},
		{"f.csv", "\x01\x00\x00\x00\x02\x00\x00\x00", "it is binary"},
		{"f.xls", "\xd0\xcf\x11\xe0", "save it as .xlsx"},
		{"f.csv", "caller,Callees,CALLEES\n", "could both be"},
		{"f.csv.gz", "\x1f\x8b\x08", "gzip"},
	} {
		_, err := ingesttest.TryRead(t, ingesttest.FileSource(t, "Link", c.name, c.content), 0)
		must.Fail(t, err, c.want)
	}
	for content, want := range map[string]string{"id\na\n": "first line is a header", `{"id":1}`: "leave out columns"} {
		source := ingesttest.FileSource(t, "Bare", "f", content)
		source.Columns = []string{"id"}
		_, err := ingesttest.TryRead(t, source, 0)
		must.Fail(t, err, want)
	}
	for _, path := range []string{t.TempDir(), filepath.Join(t.TempDir(), "absent.csv")} {
		_, err := ingesttest.TryRead(t, spec.Source{Into: "Link", Name: "f.csv", File: path}, 0)
		must.Fail(t, err, "cannot read f.csv", path)
	}
}

func TestEmptyFiles(t *testing.T) {
	for name, content := range map[string]string{"a.csv": "", "b.csv": "id\n", "c.jsonl": "\n", "d.json": "[ ]"} {
		got := ingesttest.Read(t, ingesttest.FileSource(t, "Bare", name, content))
		for _, chunk := range got.Chunks {
			chunk.Sieve = nil
		}
		if !reflect.DeepEqual(got.Chunks, []*decode.Chunk{{Idle: true}}) {
			t.Errorf("%s gives %+v", name, got.Chunks)
		}
	}
}

func TestChunksAndResuming(t *testing.T) {
	const records = 3*decode.MaxChunkRecords + 5
	// Only the first record has callees, so a resumed read must look at what it skips.
	lines := []string{`{"caller":0,"callees":[]}`, `{}`}
	for i := 2; i < records; i++ {
		lines = append(lines, fmt.Sprintf(`{"caller":%d,"padding":"%*s"}`, i, i%50, ""))
	}
	for name, content := range map[string]string{"f.jsonl": strings.Join(lines, "\n"), "f.json": "[" + strings.Join(lines, ",") + "]"} {
		source := ingesttest.FileSource(t, "Link", name, content)
		whole := ingesttest.Read(t, source)
		var marks []string
		for _, chunk := range whole.Chunks {
			marks = append(marks, fmt.Sprint(chunk.Next, chunk.End, chunk.Idle))
		}
		ingesttest.WantLines(t, marks, "4096 -1 false", "8192 -1 false", "12288 -1 false", "12293 12293 true")
		for _, skip := range []int64{2, decode.MaxChunkRecords, records} {
			rest, err := ingesttest.TryRead(t, source, skip)
			must.Do(t, err)
			ingesttest.WantLines(t, rest.Rows, whole.Rows[skip-1:]...)
		}
		_, err := ingesttest.TryRead(t, source, records+1)
		must.Fail(t, err, "it has changed")

		ctx, cancel := context.WithCancel(t.Context())
		err = file.ReadFile(ctx, source, ingesttest.Schema, graphoid.NewDictionary(), 0,
			func(*decode.Chunk) error { cancel(); return nil })
		must.Fail(t, err, context.Canceled.Error())
	}
}

func TestFileMessages(t *testing.T) {
	path := ingesttest.WriteFile(t, "f.csv", "id,to,note\n007,a;b,x;y\n,c,\n8,,\\\n")
	keys, values, places := ingesttest.MessagesOf(t, path, file.MessageOptions{KeyField: "id", Lists: []string{"to"}})
	ingesttest.WantLines(t, keys, "007", "8")
	ingesttest.WantLines(t, values, `{"id":"007","to":["a","b"],"note":"x;y"}`, `{"id":"8","to":[],"note":"\\"}`)
	ingesttest.WantLines(t, places, path+":3")
	must.Fail(t, file.Messages(path, file.MessageOptions{KeyField: "nose"}, nil), `did you mean "note"?`)

	keys, values, _ = ingesttest.MessagesOf(t, ingesttest.WriteFile(t, "f.json", `[{"a":{"id":1.0}}]`),
		file.MessageOptions{KeyField: "a.id"})
	ingesttest.WantLines(t, slices.Concat(keys, values), "1.0", `{"a":{"id":1.0}}`)
}

func TestChangeEventsWithoutAKeyStayInOnePartition(t *testing.T) {
	path := ingesttest.WriteFile(t, "f.jsonl",
		`{"op":"d","before":{"id":1}}`+"\n"+`{"id":1,"__deleted":"true"}`+"\n"+`{"op":"sale"}`)
	var pinned []bool
	must.Do(t, file.Messages(path, file.MessageOptions{}, func(messages []spec.Message, _ []graphoid.Reject) error {
		for _, message := range messages {
			pinned = append(pinned, message.Partition != nil)
		}
		return nil
	}))
	if !slices.Equal(pinned, []bool{true, true, false}) {
		t.Errorf("those with a partition are %v", pinned)
	}
}

func TestStreamMessagesDoNotWait(t *testing.T) {
	stream := io.MultiReader(
		strings.NewReader("{}\n{}\n\n{\"a\""),
		strings.NewReader(":1}\n"),
		iotest.ErrReader(io.ErrClosedPipe),
	)
	var runs []string
	err := file.StreamMessages(
		stream,
		"input",
		file.MessageOptions{},
		func(messages []spec.Message, rejects []graphoid.Reject) error {
			runs = append(runs, fmt.Sprint(len(messages), len(rejects)))
			return nil
		},
	)
	must.Fail(t, err, "cannot read input")
	ingesttest.WantLines(t, runs, "2 0", "1 0")
}

func TestCSVSpectrum(t *testing.T) {
	shared := os.Getenv("GRAPHCUBE_SHARED")
	if shared == "" {
		t.Skip("GRAPHCUBE_SHARED is not set")
	}
	folder := filepath.Join(shared, "data", "csv-spectrum")
	files, err := os.ReadDir(filepath.Join(folder, "csvs"))
	if err != nil || len(files) == 0 {
		t.Fatalf("no cases: %v", err)
	}
	for _, entry := range files {
		expected, err := os.ReadFile(filepath.Join(folder, "json", strings.TrimSuffix(entry.Name(), ".csv")+".json"))
		must.Do(t, err)
		_, values, _ := ingesttest.MessagesOf(t, filepath.Join(folder, "csvs", entry.Name()), file.MessageOptions{})
		var got, want []map[string]string
		must.Do(t,
			errors.Join(json.Unmarshal(expected, &want), json.Unmarshal([]byte("["+strings.Join(values, ",")+"]"), &got)))
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %q, want %q", entry.Name(), got, want)
		}
	}
}

// FuzzFileMessages checks that whatever a file holds, only JSON objects are made of it.
func FuzzFileMessages(f *testing.F) {
	f.Add("to,b\r\na;b,\"x\"\"\"\n\"[1,\"\"\\ud800\"\"]\",\\")
	f.Add("to,\xff\n\xff,1\n1,2")
	f.Add("to\tb\n\"x\t1\n")
	f.Add(`[{"to":1},{"to":tru,{"to":[]}]`)
	f.Fuzz(func(t *testing.T, content string) {
		// An error is as good an outcome as any.
		_ = file.StreamMessages(
			strings.NewReader(content),
			"f",
			file.MessageOptions{Lists: []string{"to"}},
			func(messages []spec.Message, _ []graphoid.Reject) error {
				for _, message := range messages {
					if !json.Valid(message.Value) || !utf8.Valid(message.Value) || message.Value[0] != '{' {
						t.Fatalf("made %q", message.Value)
					}
				}
				return nil
			},
		)
	})
}

func TestRecordsAtAndPastEachLimit(t *testing.T) {
	limits := []struct {
		limit   int
		record  func(size int) string
		refusal string
	}{
		{scan.MaxRecordBytes, func(size int) string {
			return `{"caller":"a","x":"` + strings.Repeat("x", size-len(`{"caller":"a","x":""}`)) + `"}`
		}, "limit of 4 MiB"},
		{scan.MaxJSONDepth, func(depth int) string {
			return `{"caller":"a","x":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + `}`
		}, "at most 200 levels"},
		{decode.MaxEdgeNodes, func(nodes int) string {
			return `{"caller":"a","callees":[` + strings.Repeat("1,", nodes-2) + `2]}`
		}, "limit of 100000 nodes"},
	}
	for _, c := range limits {
		content := c.record(c.limit) + "\n" + c.record(c.limit+1) + "\n" + `{"caller":"a","callees":[]}`
		got := ingesttest.Read(t, ingesttest.FileSource(t, "Link", "f.jsonl", content))
		if len(got.Rows) != 2 || len(got.Rejects) != 1 || got.Rejects[0].Place != "f.jsonl:2" ||
			!strings.Contains(got.Rejects[0].Cause, c.refusal) {
			t.Errorf("%s: %d rows, and rejects at %q", c.refusal, len(got.Rows), got.Places())
		}
	}
	m, err := spec.NewMapping(spec.Source{Into: "Phone", Topic: ingesttest.Topic}, ingesttest.Schema)
	must.Do(t, err)
	must.Fail(t, decode.New(m, nil).AddMessage(bytes.Repeat([]byte("k"), scan.MaxRecordBytes+1), nil, 0, nil),
		"limit of 4 MiB")
}
