package ingest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"go.uber.org/goleak"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func wantLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got\n\t%.2000s\nwant\n\t%.2000s", strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
	}
}

var testSchema = func() *graphoid.Schema {
	roles := []graphoid.Role{{Name: "caller", Dimension: "Phone", From: true}, {Name: "callees", Dimension: "Phone", List: true}}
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

func writeFile(tb testing.TB, name, content string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	must.Do(tb, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func fileSource(t *testing.T, into, name, content string) Source {
	t.Helper()
	return Source{Into: into, Name: name, File: writeFile(t, name, content)}
}

// outcome is what chunks held, with each edge or member as a line of text.
type outcome struct {
	rows    []string
	rejects []graphoid.Reject
	chunks  []*Chunk
}

func (o *outcome) add(chunk *Chunk, dict *graphoid.Dictionary) {
	o.chunks, o.rejects = append(o.chunks, chunk), append(o.rejects, chunk.Rejects...)
	for row := 0; chunk.Edges != nil && row < chunk.Edges.Len; row++ {
		var words []string
		if chunk.Keys != nil {
			words = keyWords(chunk.Keys[row].Key, chunk.Keys[row].Deleted)
		}
		for _, column := range chunk.Edges.Columns {
			switch {
			case column.Offsets != nil:
				words = append(words, "["+strings.Join(textsOf(column.Set(row), dict), "|")+"]")
			case column.Instants != nil:
				words = append(words, timeWords(column.Instants[row])...)
			default:
				words = append(words, column.Numbers[row].String())
			}
		}
		o.rows = append(o.rows, strings.Join(words, " "))
	}
	for _, member := range chunk.Members {
		words := slices.Concat(keyWords(dict.Text(member.Key), member.Deleted), textsOf(member.Levels, dict), timeWords(member.From))
		for _, n := range member.Measures {
			words = append(words, n.String())
		}
		o.rows = append(o.rows, strings.Join(words, " "))
	}
}

func keyWords(key string, deleted bool) []string {
	if deleted {
		return []string{"delete", key + ":"}
	}
	return []string{key + ":"}
}

func timeWords(t graphoid.Instant) []string {
	if t == graphoid.NoTime {
		return nil
	}
	return []string{t.In(time.UTC).Format(time.RFC3339Nano)}
}

func textsOf(symbols []graphoid.Symbol, dict *graphoid.Dictionary) (texts []string) {
	for _, symbol := range symbols {
		texts = append(texts, dict.Text(symbol))
	}
	return texts
}

func (o *outcome) places() (places []string) {
	for _, reject := range o.rejects {
		places = append(places, reject.Place)
	}
	return places
}

func tryRead(t *testing.T, source Source, skip int64) (*outcome, error) {
	t.Helper()
	got, dict := &outcome{}, graphoid.NewDictionary()
	err := ReadFile(t.Context(), source, testSchema, dict, skip, func(chunk *Chunk) error {
		got.add(chunk, dict)
		return nil
	})
	if _, checked := CheckFile(source, testSchema); skip == 0 && fmt.Sprint(checked) != fmt.Sprint(err) {
		t.Errorf("CheckFile says %v, but ReadFile %v", checked, err)
	}
	return got, err
}

func read(t *testing.T, source Source) *outcome {
	t.Helper()
	got, err := tryRead(t, source, 0)
	must.Do(t, err)
	return got
}
