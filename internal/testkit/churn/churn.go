// Package churn draws days of calls among ever new phones, cities and tags, under a retention that lets them go.
package churn

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

const schema = `
dimensions:
  Phone: {hierarchies: [[city]]}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, labels: {tag: text}, measures: [duration]}
`

// View is one whose rows each lie within a day. It has a retention of two days.
type View struct{ Name, Steps string }

// Views keep symbols in different places.
var Views = []View{
	{"pairs", "by Phone.id, Time.day | subsets 2 | aggregate count(), max(duration)"},
	{"diced", "dice tag >= 'm' and caller.city < 'm' | by caller.city, Time.day | aggregate count()"},
	{"spelled", "derive long = duration * 3 | by long, Time.day | aggregate count()"},
	{"best", "window 1d | by tag | aggregate n = sum(duration) | top 3 by n"},
	{"later", "by tag, Time.day | aggregate n = sum(duration) | derive v = n | by v, Time.day | aggregate c = count() | " +
		"dice c > 1 | by Time.day | aggregate sum(c)"},
	{"climbed", "by caller, Time.day | aggregate n = count() | dice n > 1 | " +
		"dice caller.city < 'm' | by Time.day | aggregate sum(n)"},
	{"firsts", "by caller.city, Time.day | aggregate first(tag), distinct(callees)"},
	{"parts", "window 1d | measure component(), degree()"},
	{"named", "window 1d | enrich part = component() | by caller.part | aggregate count()"},
}

// Query is the view's.
func (v View) Query() string { return "Call | " + v.Steps }

// Cube is a cube file with some views, over the topics phones and calls.
func Cube(views []View) string {
	text := schema + "sources: [{into: Phone, topic: phones}, {into: Call, topic: calls}]\nretention: 3d\nviews:\n"
	for _, v := range views {
		text += fmt.Sprintf("  %s: {query: %q, retention: 2d}\n", v.Name, v.Query())
	}
	return text
}

// Stream remembers all that it has drawn.
type Stream struct {
	rng           *rand.Rand
	days          int
	yesterday     []string
	phones, calls []string
}

// New returns a stream before its first day.
func New(rng *rand.Rand) *Stream { return &Stream{rng: rng} }

var firstDay = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

// words are new each day, and in no order.
func (s *Stream) words(kind string, count int) (words []string) {
	for i := range count {
		words = append(words, fmt.Sprintf("%c%s%d-%d", 'a'+s.rng.IntN(26), kind, s.days, i))
	}
	return words
}

// IsTagOf reports whether a text is one of the tags of a day, counted from 0.
func IsTagOf(day int, text string) bool { return strings.Contains(text, fmt.Sprintf("tag%d-", day)) }

func (s *Stream) pick(words []string) string { return words[s.rng.IntN(len(words))] }

// LogStartSeconds is a time that retention cuts the log at or after, once it has seen all days so far.
func (s *Stream) LogStartSeconds() int64 { return firstDay.AddDate(0, 0, s.days-4).Unix() }

// NextDay returns its records. A phone is used, and moves, only on its first two days, so no frozen edge is concerned.
func (s *Stream) NextDay() (phones, calls []string) {
	const callsADay = 120
	today, cities, tags := s.words("phone", 40), s.words("city", 12), s.words("tag", 30)
	active := slices.Concat(today, s.yesterday)
	for i, phone := range active {
		if i%4 == 0 {
			phones = append(phones, fmt.Sprintf(`{"id":%q,"city":%q}`, phone, s.pick(cities)))
		}
	}
	for i := range callsADay {
		start := firstDay.AddDate(0, 0, s.days).Add(6*time.Hour + time.Duration(i)*3*time.Minute)
		calls = append(calls, fmt.Sprintf(`{"caller":%q,"callees":[%q],"start":%q,"tag":%q,"duration":%d}`,
			s.pick(active), s.pick(active), start.Format(time.RFC3339), s.pick(tags), 100*s.days+s.rng.IntN(20)))
	}
	s.days++
	s.yesterday = today
	s.phones, s.calls = append(s.phones, phones...), append(s.calls, calls...)
	return phones, calls
}

// Load gives all records so far to the naive evaluator, through files in a folder.
func (s *Stream) Load(dir string) (*naive.Data, error) {
	files := map[string]string{
		"cube.yaml":    schema + "sources: [{into: Phone, file: phones.jsonl}, {into: Call, file: calls.jsonl}]\n",
		"phones.jsonl": strings.Join(s.phones, "\n"),
		"calls.jsonl":  strings.Join(s.calls, "\n"),
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			return nil, err
		}
	}
	return naive.Open(filepath.Join(dir, "cube.yaml"))
}

var dayInRow = regexp.MustCompile(`2020-\d\d-\d\d`)

// Diff is empty if rows are those of a view from some day on, which is no later than the first that it must keep.
func (s *Stream) Diff(data *naive.Data, v View, rows []string) (string, error) {
	from := firstDay.AddDate(0, 0, s.days-3).Format(time.DateOnly)
	for _, row := range rows {
		from = min(from, dayInRow.FindString(row))
	}
	want, err := data.Query(fmt.Sprintf("Call | dice time >= '%s' | %s", from, v.Steps))
	if err != nil {
		return "", err
	}
	return want.Diff(rows), nil
}
