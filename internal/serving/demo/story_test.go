package demo

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/sinks"
)

// afterThePast answers queries over the story's first records, which begin at midnight.
func afterThePast(t *testing.T) func(query string) string {
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	s, dir := newStory(1), t.TempDir()
	records := s.accounts()
	for at := time.Duration(0); at < past; at += tick {
		records = append(records, s.next(time.Unix(0, 0).Add(at))...)
	}
	lines := map[string][]string{}
	for _, r := range records {
		lines[r.topic] = append(lines[r.topic], r.value)
	}
	for topic, values := range lines {
		must(os.WriteFile(filepath.Join(dir, topic+".jsonl"), []byte(strings.Join(values, "\n")), 0o600))
	}
	text := regexp.MustCompile(`topic: (\w+)`).
		ReplaceAllString(withStory("dimensions:\nedges:\nsources:\nviews:\n"), "file: $1.jsonl")
	cube, err := config.Parse([]byte(text), filepath.Join(dir, "cube.yaml"))
	must(err)
	files, err := engine.OpenFiles(t.Context(), cube, func(r graphoid.Reject) { t.Errorf("%s: %s", r.Place, r.Cause) })
	must(err)
	return func(query string) string {
		answer, err := files.Query(t.Context(), query)
		must(err)
		var out strings.Builder
		must(sinks.WriteRows(&out, sinks.FormatCSV, answer.Result))
		return out.String()
	}
}

func TestCommunitiesShiftAndRingsComeAndGo(t *testing.T) {
	ask := afterThePast(t)
	rows := func(query, end string) int {
		return strings.Count(ask(query+" | dice window_end = '1970-01-01T00:"+end+"Z'"), "\n") - 1
	}
	for end, links := range map[string]int{"00:02": 0, "00:12": 5, "00:34": 0, "00:48": 5} {
		if got := rows("rings", end); got != links {
			t.Errorf("the rings have %d links in the window that ends at %s, want %d", got, end, links)
		}
	}
	const communities, mixtures = "influence | by community | aggregate count()", "influence | by community, node.club | aggregate count()"
	if got := rows(communities, "01:14"); got != len(clubs) {
		t.Errorf("there are %d communities, want %d", got, len(clubs))
	}
	if early, late := rows(mixtures, "00:04"), rows(mixtures, "01:14"); late < early+len(clubs) {
		t.Errorf("the clubs are spread over the communities in %d parts at first, and %d later", early, late)
	}
}
