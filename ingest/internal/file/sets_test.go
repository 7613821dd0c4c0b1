package file_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func patternSource(t *testing.T, into, pattern string, files map[string]string) spec.Source {
	t.Helper()
	folder := filepath.Join(t.TempDir(), "data [copy]")
	must.Do(t, os.Mkdir(folder, 0o700))
	for name, content := range files {
		must.Do(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600))
	}
	return spec.Source{Into: into, Name: pattern, File: filepath.Join(folder, pattern)}
}

func TestPatterns(t *testing.T) {
	source := patternSource(t, "Link", "*", map[string]string{
		"a.csv":      "caller,callees\na,b\n,\"\"x\n",
		"b.jsonl.gz": ingesttest.Gzipped(t, `{"caller":"c","callees":[]}`),
		"c.csv":      "CALLEES;CALLER\ne;d\n",
		".a.csv.crc": "x",
		"~$a.xlsx":   "x",
	})
	got := ingesttest.Read(t, source)
	ingesttest.WantLines(t, got.Rows, "[a] [b]", "[c] []", "[d] [e]")
	ingesttest.WantLines(t, got.Places(), "a.csv:3")
	rest, err := ingesttest.TryRead(t, source, 3)
	must.Do(t, err)
	ingesttest.WantLines(t, rest.Rows, "[d] [e]")

	before, err := file.DigestFile(source, ingesttest.Schema)
	must.Do(t, err)
	must.Do(t, os.WriteFile(strings.TrimSuffix(source.File, "*")+"d.csv", []byte("caller\nx\n"), 0o600))
	after, _ := file.DigestFile(source, ingesttest.Schema)
	if after == before {
		t.Error("a new file leaves the digest as it was")
	}
	_, err = ingesttest.TryRead(t, source, 0)
	must.Fail(t, err, `d.csv: no record has the field "callees"`)

	if _, err := file.DigestFile(patternSource(t, "Link", "*.csv", nil), ingesttest.Schema); !errors.Is(
		err,
		fs.ErrNotExist,
	) {
		t.Errorf("a pattern without files gives %v", err)
	}
}

func TestDigestFollowsWhatStoredMembersLack(t *testing.T) {
	source := ingesttest.FileSource(t, "Phone", "f.csv", "id;city;Town;bill;fee\n1;a;b;2;2,5\n")
	digest := func(fields map[string]string) string {
		source.Fields = fields
		text, err := file.DigestFile(source, ingesttest.Schema)
		must.Do(t, err)
		return text
	}
	plain := digest(nil)
	ingesttest.WantLines(t, []string{string(ingesttest.Read(t, source).Chunks[0].Members[0].Whole)},
		`{"id":"1","city":"a","Town":"b","bill":"2"}`)
	if digest(map[string]string{"city": "Town"}) != plain || digest(map[string]string{"city": "town"}) == plain ||
		digest(map[string]string{"bill": "fee"}) == plain {
		t.Error("the digest should change just for the fields that the stored record lacks")
	}
}

func TestUnpackingIsBounded(t *testing.T) {
	packed := ingesttest.Gzipped(t, ingesttest.CleanCalls)
	_, err := ingesttest.TryRead(t, ingesttest.FileSource(t, "Call", "f.csv.gz", packed[:len(packed)-6]), 0)
	must.Fail(t, err, "cannot read f.csv.gz", "damaged or cut short")
	// This frame asks for a window of 2 GiB.
	_, err = ingesttest.TryRead(t, ingesttest.FileSource(t, "Call", "f.zst", "\x28\xb5\x2f\xfd\x00\xa8\x01\x00\x00"), 0)
	must.Fail(t, err, "zstd window")
}

func TestOneRowPerParticipant(t *testing.T) {
	const header = "Call Id,caller,callees,start,duration\n"
	grouped := func(files map[string]string) spec.Source {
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
			ingesttest.WantLines(t, ingesttest.Read(t, source).Rows, want...)
			rest, err := ingesttest.TryRead(t, source, 1)
			must.Do(t, err)
			ingesttest.WantLines(t, rest.Rows, want[1])
		})
	}

	source := grouped(map[string]string{"f.csv": header + "1,a,a,1,10\n2,b,a,2,20\n,b,c,2,20\n2,b,c,2,21\n"})
	got := ingesttest.Read(t, source)
	ingesttest.WantLines(t, got.Rows, "[a] [a] 1970-01-01T00:00:01Z 10")
	ingesttest.WantLines(t, got.Places(), "f.csv:4", "f.csv:3")
	must.Fail(t, errors.New(got.Rejects[1].Cause), `disagree on "duration", which is "21" at f.csv:5`)
	_, causes, _ := file.RereadRejects(t.Context(), source, ingesttest.Schema, graphoid.NewDictionary(), got.Rejects)
	if causes[0] == nil || causes[1] == nil {
		t.Errorf("retrying them as they are gives %v", causes)
	}

	file.LimitGroupBytes(t, 60)
	_, err := ingesttest.TryRead(t, source, 0)
	must.Fail(t, err, "which is the limit")
	source.FileOptions.GroupBy = "cal_id"
	_, err = ingesttest.TryRead(t, source, 0)
	must.Fail(t, err, `has no column "cal_id"`)
}

func TestMessagesOfSavedFiles(t *testing.T) {
	path := ingesttest.WriteFile(t, "f.csv",
		"Calls;;;;\nID;Start;CALLER;Callees;Duration\n7;13/04/2020;a;b;1.234\n7;13/04/2020;a;c;1.234\n8;01/05/2020;b;a;0,5\n")
	_, values, _ := ingesttest.MessagesOf(t, path, file.MessageOptions{})
	ingesttest.WantLines(t, values[:1], `{"ID":"7","Start":"13/04/2020","CALLER":"a","Callees":"b","Duration":"1234"}`)
	keys, values, _ := ingesttest.MessagesOf(t, path, file.MessageOptions{
		KeyField:    "id",
		FileOptions: spec.FileOptions{GroupBy: "id"},
		Readers:     []spec.Source{{Into: "Call", Topic: ingesttest.Topic}},
		Schema:      ingesttest.Schema,
	})
	ingesttest.WantLines(t, keys, "7", "8")
	ingesttest.WantLines(t, values[:1],
		`{"id":"7","caller":"a","callees":["b","c"],"start":"2020-04-13","duration":"1234"}`)

	var streamed []string
	must.Do(
		t,
		file.StreamMessages(
			strings.NewReader(ingesttest.Gzipped(t, "a,b\n1,\"2,5\"\n")),
			"input",
			file.MessageOptions{},
			func(messages []spec.Message, _ []graphoid.Reject) error {
				streamed = append(streamed, string(messages[0].Value))
				return nil
			},
		),
	)
	ingesttest.WantLines(t, streamed, `{"a":"1","b":"2,5"}`)
}
