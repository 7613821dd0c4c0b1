package cube

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// A script has a query, and then in turn an epoch's changes (see rig) and the rows that they change:
// "+ ROW" for a new or changed row, and "- KEY" for one that is gone. Lines that begin with # are comments.
//
// Each script also runs with paging allowed. A paged view may repeat a row, so there only the outcome counts.
func TestScripts(t *testing.T) {
	for _, path := range must.Get(filepath.Glob("testdata/*.txtar"))(t) {
		name := strings.TrimSuffix(filepath.Base(path), ".txtar")
		script := must.Get(txtar.ParseFile(path))(t)
		t.Run(name, func(t *testing.T) { runScript(t, script.Files, false) })
		t.Run(name+"/paged", func(t *testing.T) { runScript(t, script.Files, true) })
	}
}

func runScript(t *testing.T, sections []txtar.File, paged bool) {
	r := newRig(t, string(sections[0].Data), paged)
	r.subscribe()
	for pair := range slices.Chunk(sections[1:], 2) {
		in, out := pair[0], pair[1]
		r.advance(linesOf(in)...)
		got := r.follow()
		want := slices.Sorted(slices.Values(linesOf(out)))
		if !paged && !slices.Equal(got, want) {
			t.Fatalf("%s changes\n%s\nwant\n%s", in.Name, strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
		r.wantFromScratch()
	}
}

func linesOf(section txtar.File) (lines []string) {
	for line := range strings.Lines(string(section.Data)) {
		words := strings.Fields(line)
		if len(words) > 0 && words[0] != "#" {
			lines = append(lines, strings.Join(words, " "))
		}
	}
	return lines
}
