package ingest

import (
	"bytes"
	"context"
	"encoding/csv"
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

	"github.com/graphcube/graphcube/graphoid"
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
			got := read(t, fileSource(t, "Link", name, content))
			wantLines(t, got.rows, "[a] [b|c]", "[d] []")
			wantLines(t, got.places())
		})
	}
}

func TestColumnsAndOddHeaders(t *testing.T) {
	source := fileSource(t, "Link", "f.csv", "a;x,b;c;d\n")
	source.Columns = []string{"caller", "callees"}
	wantLines(t, read(t, source).rows, "[a;x] [b|c|d]")

	source = fileSource(t, "Phone", "f.csv", "# user,a.b,bill,note\n007,,1,\"x\ny\"\n")
	source.Fields = map[string]string{"id": "# user", "city": "a.b"}
	got := read(t, source)
	wantLines(t, got.rows, "007: (unknown) 1")
	wantLines(t, []string{string(got.chunks[0].Members[0].Whole)}, `{"# user":"007","a.b":"","bill":"1","note":"x\u000ay"}`)
}

func TestBadRecordsSpareTheRest(t *testing.T) {
	long := strings.Repeat("x", 3*maxRecordBytes)
	for _, c := range []struct{ name, content, line, cause, kept string }{
		{"count.csv", "id,x\na,\"1\n2\"\nq,1,2\nb,\n", "4", "3 fields for 2 columns", "q,1,2"},
		{"span.csv", "id,x\na,\n\"q\nr\"\nb,\n", "3", "on to line 4", "\"q\nr\""},
		{"open.csv", "id,x\na,\nq,\"1\r\nb,\n", "3", "nothing closes it", `q,"1`},
		{"stray.csv", "id,x\na,\nq,\"1\nb,\"2\"\n", "3", "closing quote", `q,"1`},
		{"latin.csv", "id\na\nMu\xf1oz\nb", "3", "UTF-8", "Mu\xf1oz"},
		{"long.csv", "id\na\n" + long + "\nb", "3", "first 1 MiB is kept", long[:maxRejectBytes]},
		{"cut.jsonl", "{\"id\":\"a\"}\n\n{\"id\":\n{\"id\":\"b\"}", "3", "malformed", `{"id":`},
		{"long.jsonl", "{\"id\":\"a\"}\n" + long + "\n{\"id\":\"b\"}", "2", "limit of 4 MiB", long[:maxRejectBytes]},
		{"value.json", `[{"id":"a"},{"id":oops,"x":"},{"},{"id":"b"}]`, "1", "malformed", `{"id":oops,"x":"},{"}`},
		{"scalar.json", `[{"id":"a"},12,{"id":"b"}]`, "1", "not a JSON object", `12`},
		{"brace.json", "[\n  {\"id\":\"a\"},\n  {\"id\":\"q,\n  {\"id\":\"b\"}\n]", "3", "malformed", `{"id":"q,`},
		{"long.json", `[{"id":"a"},"` + long + `",{"id":"b"}]`, "1", "limit of 4 MiB", `"` + long[:maxRejectBytes-1]},
		{"open.json", "[{\"id\":\"a\"},\n{\"id\":\"b\"},", "2", "before its JSON array is closed", ""},
		{"cut.json", `[{"id":"a"},{"id":"b"},{"id":"c`, "1", "to the end of the file", `{"id":"c`},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := read(t, fileSource(t, "Bare", c.name, c.content))
			wantLines(t, got.rows, "a:", "b:")
			if wantLines(t, got.places(), c.name+":"+c.line); t.Failed() {
				return
			}
			must.Fail(t, errors.New(got.rejects[0].Cause), c.cause)
			wantLines(t, []string{string(got.rejects[0].Record)}, c.kept)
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
		_, err := tryRead(t, fileSource(t, "Link", c.name, c.content), 0)
		must.Fail(t, err, c.want)
	}
	for content, want := range map[string]string{"id\na\n": "first line is a header", `{"id":1}`: "leave out columns"} {
		source := fileSource(t, "Bare", "f", content)
		source.Columns = []string{"id"}
		_, err := tryRead(t, source, 0)
		must.Fail(t, err, want)
	}
	for _, path := range []string{t.TempDir(), filepath.Join(t.TempDir(), "absent.csv")} {
		_, err := tryRead(t, Source{Into: "Link", Name: "f.csv", File: path}, 0)
		must.Fail(t, err, "cannot read f.csv", path)
	}
}

func TestEmptyFiles(t *testing.T) {
	for name, content := range map[string]string{"a.csv": "", "b.csv": "id\n", "c.jsonl": "\n", "d.json": "[ ]"} {
		got := read(t, fileSource(t, "Bare", name, content))
		if !reflect.DeepEqual(got.chunks, []*Chunk{{Idle: true}}) {
			t.Errorf("%s gives %+v", name, got.chunks)
		}
	}
}

func TestChunksAndResuming(t *testing.T) {
	const records = 3*maxChunkRecords + 5
	// Only the first record has callees, so a resumed read must look at what it skips.
	lines := []string{`{"caller":0,"callees":[]}`, `{}`}
	for i := 2; i < records; i++ {
		lines = append(lines, fmt.Sprintf(`{"caller":%d,"padding":"%*s"}`, i, i%50, ""))
	}
	for name, content := range map[string]string{"f.jsonl": strings.Join(lines, "\n"), "f.json": "[" + strings.Join(lines, ",") + "]"} {
		source := fileSource(t, "Link", name, content)
		whole := read(t, source)
		var marks []string
		for _, chunk := range whole.chunks {
			marks = append(marks, fmt.Sprint(chunk.Next, chunk.End, chunk.Idle))
		}
		wantLines(t, marks, "4096 -1 false", "8192 -1 false", "12288 -1 false", "12293 12293 true")
		for _, skip := range []int64{2, maxChunkRecords, records} {
			rest, err := tryRead(t, source, skip)
			must.Do(t, err)
			wantLines(t, rest.rows, whole.rows[skip-1:]...)
		}
		_, err := tryRead(t, source, records+1)
		must.Fail(t, err, "it has changed")

		ctx, cancel := context.WithCancel(t.Context())
		err = ReadFile(ctx, source, testSchema, graphoid.NewDictionary(), 0, func(*Chunk) error { cancel(); return nil })
		must.Fail(t, err, context.Canceled.Error())
	}
}

func cutAll(from io.Reader, name string) (records []string) {
	f := &recordFile{request: &fileRequest{}, name: name}
	err := f.openText(&window{from: from, buffer: make([]byte, 16), line: 1}, filepath.Ext(name), func() {
		for f.next() {
			records = append(records, fmt.Sprintf("%d %q %q %v", f.record.line, f.record.bytes, f.record.cells, f.record.fault != nil))
		}
	})
	return append(records, fmt.Sprint(err))
}

// FuzzCutting checks that records do not depend on how a file's bytes arrive.
func FuzzCutting(f *testing.F) {
	f.Add("a,b\r\n\"x\"\"\r\ny\",2\r\n\"open,3\n4,5")
	f.Add("[\n {\"a\":[1,\"\\u00e9\"]},\n {\"a\":tru,\n {\"b\":123456}]")
	f.Fuzz(func(t *testing.T, content string) {
		// The head is read whole, so the content comes once within it and once after it.
		content += strings.Repeat("\n", headBytes) + content
		for _, name := range []string{"f.csv", "f.jsonl", "f.json"} {
			wantLines(t, cutAll(iotest.OneByteReader(strings.NewReader(content)), name), cutAll(strings.NewReader(content), name)...)
		}
	})
}

// FuzzTable reads back what encoding/csv writes.
func FuzzTable(f *testing.F) {
	f.Add("a \"b\"", "x,\r\ny")
	f.Add("", "\"")
	f.Fuzz(func(t *testing.T, a, b string) {
		var file bytes.Buffer
		rows := [][]string{{a, b}, {b, a}}
		must.Do(t, csv.NewWriter(&file).WriteAll(rows))
		cutter := &table{window: &window{from: &file, buffer: make([]byte, 16)}, separator: ',', columns: rows[0]}
		for _, want := range rows {
			var record rawRecord
			// Padding is kept only within quotes.
			same := func(c []byte, s string) bool { return string(c) == s || string(c) == string(trimCell([]byte(s))) }
			if cutter.cut(cutter.peekLine(), &record); !slices.EqualFunc(record.cells, want, same) {
				t.Fatalf("got %q, want %q", record.cells, want)
			}
		}
	})
}

func messagesOf(t *testing.T, path string, options MessageOptions) (keys, values, places []string) {
	t.Helper()
	must.Do(t, FileMessages(path, options, func(messages []Message, rejects []graphoid.Reject) error {
		for _, message := range messages {
			keys, values = append(keys, string(message.Key)), append(values, string(message.Value))
		}
		places = append(places, (&outcome{rejects: rejects}).places()...)
		return nil
	}))
	return keys, values, places
}

func TestFileMessages(t *testing.T) {
	path := writeFile(t, "f.csv", "id,to,note\n007,a;b,x;y\n,c,\n8,,\\\n")
	keys, values, places := messagesOf(t, path, MessageOptions{KeyField: "id", Lists: []string{"to"}})
	wantLines(t, keys, "007", "8")
	wantLines(t, values, `{"id":"007","to":["a","b"],"note":"x;y"}`, `{"id":"8","to":[],"note":"\\"}`)
	wantLines(t, places, path+":3")
	must.Fail(t, FileMessages(path, MessageOptions{KeyField: "nose"}, nil), `did you mean "note"?`)

	keys, values, _ = messagesOf(t, writeFile(t, "f.json", `[{"a":{"id":1.0}}]`), MessageOptions{KeyField: "a.id"})
	wantLines(t, slices.Concat(keys, values), "1.0", `{"a":{"id":1.0}}`)
}

func TestChangeEventsWithoutAKeyStayInOnePartition(t *testing.T) {
	path := writeFile(t, "f.jsonl", `{"op":"d","before":{"id":1}}`+"\n"+`{"id":1,"__deleted":"true"}`+"\n"+`{"op":"sale"}`)
	var pinned []bool
	must.Do(t, FileMessages(path, MessageOptions{}, func(messages []Message, _ []graphoid.Reject) error {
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
	stream := io.MultiReader(strings.NewReader("{}\n{}\n\n{\"a\""), strings.NewReader(":1}\n"), iotest.ErrReader(io.ErrClosedPipe))
	var runs []string
	err := StreamMessages(stream, "input", MessageOptions{}, func(messages []Message, rejects []graphoid.Reject) error {
		runs = append(runs, fmt.Sprint(len(messages), len(rejects)))
		return nil
	})
	must.Fail(t, err, "cannot read input")
	wantLines(t, runs, "2 0", "1 0")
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
	for _, file := range files {
		expected, err := os.ReadFile(filepath.Join(folder, "json", strings.TrimSuffix(file.Name(), ".csv")+".json"))
		must.Do(t, err)
		_, values, _ := messagesOf(t, filepath.Join(folder, "csvs", file.Name()), MessageOptions{})
		var got, want []map[string]string
		must.Do(t, errors.Join(json.Unmarshal(expected, &want), json.Unmarshal([]byte("["+strings.Join(values, ",")+"]"), &got)))
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %q, want %q", file.Name(), got, want)
		}
	}
}
