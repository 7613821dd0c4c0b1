package ingest

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func patternSource(t *testing.T, into, pattern string, files map[string]string) Source {
	t.Helper()
	folder := filepath.Join(t.TempDir(), "data [copy]")
	must.Do(t, os.Mkdir(folder, 0o700))
	for name, content := range files {
		must.Do(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600))
	}
	return Source{Into: into, Name: pattern, File: filepath.Join(folder, pattern)}
}

func TestPatterns(t *testing.T) {
	source := patternSource(t, "Link", "*", map[string]string{
		"a.csv": "caller,callees\na,b\n,\"\"x\n", "b.jsonl.gz": gzipped(t, `{"caller":"c","callees":[]}`), "c.csv": "CALLEES;CALLER\ne;d\n", ".a.csv.crc": "x", "~$a.xlsx": "x",
	})
	got := read(t, source)
	wantLines(t, got.rows, "[a] [b]", "[c] []", "[d] [e]")
	wantLines(t, got.places(), "a.csv:3")
	rest, err := tryRead(t, source, 3)
	must.Do(t, err)
	wantLines(t, rest.rows, "[d] [e]")

	before, err := DigestFile(source, testSchema)
	must.Do(t, err)
	must.Do(t, os.WriteFile(strings.TrimSuffix(source.File, "*")+"d.csv", []byte("caller\nx\n"), 0o600))
	if after, _ := DigestFile(source, testSchema); after == before {
		t.Error("a new file leaves the digest as it was")
	}
	_, err = tryRead(t, source, 0)
	must.Fail(t, err, `d.csv: no record has the field "callees"`)

	if _, err := DigestFile(patternSource(t, "Link", "*.csv", nil), testSchema); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a pattern without files gives %v", err)
	}
}

func TestDigestFollowsWhatStoredMembersLack(t *testing.T) {
	source := fileSource(t, "Phone", "f.csv", "id;city;Town;bill;fee\n1;a;b;2;2,5\n")
	digest := func(fields map[string]string) string {
		source.Fields = fields
		text, err := DigestFile(source, testSchema)
		must.Do(t, err)
		return text
	}
	plain := digest(nil)
	wantLines(t, []string{string(read(t, source).chunks[0].Members[0].Whole)}, `{"id":"1","city":"a","Town":"b","bill":"2"}`)
	if digest(map[string]string{"city": "Town"}) != plain || digest(map[string]string{"city": "town"}) == plain || digest(map[string]string{"bill": "fee"}) == plain {
		t.Error("the digest should change just for the fields that the stored record lacks")
	}
}

func TestUnpackingIsBounded(t *testing.T) {
	packed := gzipped(t, cleanCalls)
	_, err := tryRead(t, fileSource(t, "Call", "f.csv.gz", packed[:len(packed)-6]), 0)
	must.Fail(t, err, "cannot read f.csv.gz", "damaged or cut short")
	_, err = io.ReadAll(&unpackedStream{from: strings.NewReader("12345"), left: 4})
	must.Fail(t, err, "times its size")
	// This frame asks for a window of 2 GiB.
	_, err = tryRead(t, fileSource(t, "Call", "f.zst", "\x28\xb5\x2f\xfd\x00\xa8\x01\x00\x00"), 0)
	must.Fail(t, err, "zstd window")
}

func TestOneRowPerParticipant(t *testing.T) {
	const header = "Call Id,caller,callees,start,duration\n"
	grouped := func(files map[string]string) Source {
		source := patternSource(t, "Call", "*", files)
		source.FileOptions.GroupBy = "call_id"
		return source
	}
	want := []string{"[b] [a] 1970-01-01T00:00:02Z 20", "[a] [b|c] 1970-01-01T00:00:01Z 10"}
	for name, files := range map[string]map[string]string{
		"apart":        {"1.csv": header + "1,a,b,1,10\n2,b,a,2,20\n1,a,c,1,\n"},
		"across files": {"1.csv": header + "1,a,b,1,10\n", "2.jsonl": `{"call_id":2,"caller":"b","callees":"a","start":2,"duration":20}` + "\n" + `{"call_id":1,"callees":["c"]}`},
		"with callers": {"1.csv": header + "1,a,a,1,10\n1,a,b,1,10\n2,b,a,2,20\n2,b,b,2,20\n1,a,c,1,10\n"},
	} {
		t.Run(name, func(t *testing.T) {
			source := grouped(files)
			wantLines(t, read(t, source).rows, want...)
			rest, err := tryRead(t, source, 1)
			must.Do(t, err)
			wantLines(t, rest.rows, want[1])
		})
	}

	source := grouped(map[string]string{"f.csv": header + "1,a,a,1,10\n2,b,a,2,20\n,b,c,2,20\n2,b,c,2,21\n"})
	got := read(t, source)
	wantLines(t, got.rows, "[a] [a] 1970-01-01T00:00:01Z 10")
	wantLines(t, got.places(), "f.csv:4", "f.csv:3")
	must.Fail(t, errors.New(got.rejects[1].Cause), `disagree on "duration", which is "21" at f.csv:5`)
	if _, causes, _ := RereadRejects(t.Context(), source, testSchema, graphoid.NewDictionary(), got.rejects); causes[0] == nil || causes[1] == nil {
		t.Errorf("retrying them as they are gives %v", causes)
	}

	defer func(was int) { maxGroupBytes = was }(maxGroupBytes)
	maxGroupBytes = 60
	_, err := tryRead(t, source, 0)
	must.Fail(t, err, "which is the limit")
	source.FileOptions.GroupBy = "cal_id"
	_, err = tryRead(t, source, 0)
	must.Fail(t, err, `has no column "cal_id"`)
}

func TestMessagesOfSavedFiles(t *testing.T) {
	path := writeFile(t, "f.csv", "Calls;;;;\nID;Start;CALLER;Callees;Duration\n7;13/04/2020;a;b;1.234\n7;13/04/2020;a;c;1.234\n8;01/05/2020;b;a;0,5\n")
	_, values, _ := messagesOf(t, path, MessageOptions{})
	wantLines(t, values[:1], `{"ID":"7","Start":"13/04/2020","CALLER":"a","Callees":"b","Duration":"1234"}`)
	keys, values, _ := messagesOf(t, path, MessageOptions{
		KeyField: "id", FileOptions: FileOptions{GroupBy: "id"}, Readers: []Source{{Into: "Call", Topic: topic}}, Schema: testSchema,
	})
	wantLines(t, keys, "7", "8")
	wantLines(t, values[:1], `{"id":"7","caller":"a","callees":["b","c"],"start":"2020-04-13","duration":"1234"}`)

	var streamed []string
	must.Do(t, StreamMessages(strings.NewReader(gzipped(t, "a,b\n1,\"2,5\"\n")), "input", MessageOptions{}, func(messages []Message, _ []graphoid.Reject) error {
		streamed = append(streamed, string(messages[0].Value))
		return nil
	}))
	wantLines(t, streamed, `{"a":"1","b":"2,5"}`)
}
