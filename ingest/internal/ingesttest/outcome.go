package ingesttest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata" // Tests name zones, whatever the machine has.

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// WantLines fails the test unless the lines are these.
func WantLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got\n\t%.2000s\nwant\n\t%.2000s", strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
	}
}

// Schema has a dimension or an edge type of each kind.
var Schema = func() *graphoid.Schema {
	roles := []graphoid.Role{
		{Name: "caller", Dimension: "Phone", From: true},
		{Name: "callees", Dimension: "Phone", List: true},
	}
	return &graphoid.Schema{
		Zone: time.UTC,
		Dimensions: []*graphoid.Dimension{
			{Name: "Phone", Key: "id", Hierarchies: [][]string{{"city"}}, Measures: []string{"bill"}},
			{Name: "Dated", Key: "id", Hierarchies: [][]string{{"city"}}, ValidFrom: "since"},
			{Name: "Bare", Key: "id"},
		},
		Edges: []*graphoid.EdgeType{
			{Name: "Link", Roles: roles},
			{Name: "Call", Roles: roles, Time: "start", Measures: []string{"duration"}},
			{
				Name: "Keyed", Roles: roles, Labels: []graphoid.Label{{Name: "network"}}, Measures: []string{"duration"},
				Key: "id", Time: "start", ValidUntil: "until",
			},
		},
	}
}()

// WriteFile writes a temporary file, and returns its path.
func WriteFile(tb testing.TB, name, content string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	must.Do(tb, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// FileSource returns a source that reads a temporary file.
func FileSource(t *testing.T, into, name, content string) spec.Source {
	t.Helper()
	return spec.Source{Into: into, Name: name, File: WriteFile(t, name, content)}
}

// Outcome is what chunks held, with each edge or member as a line of text.
type Outcome struct {
	Rows    []string
	Rejects []graphoid.Reject
	Chunks  []*decode.Chunk
}

// Add takes one more chunk.
func (o *Outcome) Add(chunk *decode.Chunk, dict *graphoid.Dictionary) {
	o.Chunks = append(o.Chunks, chunk)
	o.Rejects = append(o.Rejects, chunk.Rejects...)
	for row := 0; chunk.Edges != nil && row < chunk.Edges.Len; row++ {
		var words []string
		if chunk.Keys != nil {
			words = keyWords(chunk.Keys[row].Key, chunk.Keys[row].Deleted)
		}
		for _, column := range chunk.Edges.Columns {
			switch {
			case column.Offsets != nil:
				words = append(words, "["+strings.Join(TextsOf(column.Set(row), dict), "|")+"]")
			case column.Instants != nil:
				words = append(words, TimeWords(column.Instants[row])...)
			default:
				words = append(words, column.Numbers[row].String())
			}
		}
		o.Rows = append(o.Rows, strings.Join(words, " "))
	}
	for _, member := range chunk.Members {
		words := slices.Concat(keyWords(dict.Text(member.Key), member.Deleted), TextsOf(member.Levels, dict),
			TimeWords(member.From))
		for _, n := range member.Measures {
			words = append(words, n.String())
		}
		o.Rows = append(o.Rows, strings.Join(words, " "))
	}
}

func keyWords(key string, deleted bool) []string {
	if deleted {
		return []string{"delete", key + ":"}
	}
	return []string{key + ":"}
}

// TimeWords spells a time, or gives nothing for none.
func TimeWords(t graphoid.Instant) []string {
	if t == graphoid.NoTime {
		return nil
	}
	return []string{t.In(time.UTC).Format(time.RFC3339Nano)}
}

// TextsOf looks up symbols.
func TextsOf(symbols []graphoid.Symbol, dict *graphoid.Dictionary) (texts []string) {
	for _, symbol := range symbols {
		texts = append(texts, dict.Text(symbol))
	}
	return texts
}

// Places lists where the rejects were.
func (o *Outcome) Places() (places []string) {
	for _, reject := range o.Rejects {
		places = append(places, reject.Place)
	}
	return places
}

// TryRead reads a source's files, and checks that CheckFile agrees on the error.
func TryRead(t *testing.T, source spec.Source, skip int64) (*Outcome, error) {
	t.Helper()
	got := &Outcome{}
	dict := graphoid.NewDictionary()
	err := file.ReadFile(t.Context(), source, Schema, dict, skip, func(chunk *decode.Chunk) error {
		got.Add(chunk, dict)
		return nil
	})
	_, checked := file.CheckFile(source, Schema)
	if skip == 0 && fmt.Sprint(checked) != fmt.Sprint(err) {
		t.Errorf("CheckFile says %v, but ReadFile %v", checked, err)
	}
	return got, err
}

// Read is [TryRead] from the start, for files that must be readable.
func Read(t *testing.T, source spec.Source) *Outcome {
	t.Helper()
	got, err := TryRead(t, source, 0)
	must.Do(t, err)
	return got
}

// Marks describes the chunks of partition 0.
func (o *Outcome) Marks() (marks []string) {
	for _, chunk := range o.Chunks {
		if chunk.Partition == 0 {
			marks = append(marks, fmt.Sprintf("%d/%d %v", chunk.Next, chunk.End, chunk.Idle))
		}
	}
	return marks
}

// Topic is the topic that tests read.
const Topic = "calls"

// MessagesOf gives the keys and values of a file's messages, and the places of its rejects.
func MessagesOf(t *testing.T, path string, options file.MessageOptions) (keys, values, places []string) {
	t.Helper()
	must.Do(t, file.Messages(path, options, func(messages []spec.Message, rejects []graphoid.Reject) error {
		for _, message := range messages {
			keys = append(keys, string(message.Key))
			values = append(values, string(message.Value))
		}
		places = append(places, (&Outcome{Rejects: rejects}).Places()...)
		return nil
	}))
	return keys, values, places
}

// OpenOne takes a message, with a timestamp one second after 1970, through a topic's decoder. It gives the row, or else
// the
// cause.
func OpenOne(tb testing.TB, source spec.Source, message spec.Message) string {
	tb.Helper()
	source.Topic = Topic
	reject := graphoid.Reject{
		Key:          message.Key,
		Record:       message.Value,
		Tombstone:    message.Value == nil,
		KafkaHeaders: message.Headers,
		StampMillis:  1000,
	}
	dict := graphoid.NewDictionary()
	chunk, causes, err := file.RereadRejects(tb.Context(), source, Schema, dict, []graphoid.Reject{reject})
	must.Do(tb, err)
	var got Outcome
	got.Add(chunk, dict)
	if causes[0] == nil {
		return strings.Join(got.Rows, "\n")
	}
	if len(got.Rows) > 0 {
		tb.Errorf("%q is rejected, and left %q", message.Value, got.Rows)
	}
	return "! " + causes[0].Error()
}

// OpenCase wants a row, or after a ! a part of the cause. An empty value is a tombstone, and a header is written
// name=value.
type OpenCase struct{ Key, Value, Header, Want string }

// WantOpened checks each case with [OpenOne].
func WantOpened(t *testing.T, source spec.Source, cases ...OpenCase) {
	t.Helper()
	for _, c := range cases {
		message := spec.Message{Key: []byte(c.Key)}
		if c.Value != "" {
			message.Value = []byte(c.Value)
		}
		for header := range strings.FieldsSeq(c.Header) {
			name, value, _ := strings.Cut(header, "=")
			message.Headers = append(message.Headers, spec.Header{Name: name, Value: []byte(value)})
		}
		got := OpenOne(t, source, message)
		part, rejected := strings.CutPrefix(c.Want, "! ")
		if got != c.Want && (!rejected || !strings.HasPrefix(got, "! ") || !strings.Contains(got, part)) {
			t.Errorf("key %q, value %q gives\n\t%s\nwant\n\t%s", c.Key, c.Value, got, c.Want)
		}
	}
}
