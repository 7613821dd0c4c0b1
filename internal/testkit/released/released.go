// Package released holds tests to what each release offered its users: commands, keys, routes, metrics and messages.
//
// A test lists what the code offers today, one fact a line. The folder testdata has the lists of each release.
package released

import (
	"embed"
	"flag"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

//go:embed testdata/*/*.txt
var listings embed.FS

var pinInto = flag.String("pin-into", "", "write what the code offers into this folder, as that of a new release")

// Check fails for each line that a release listed under the name and that is no longer offered.
func Check(t *testing.T, name string, offered []string) {
	t.Helper()
	offered = slices.Compact(slices.Sorted(slices.Values(offered)))
	if *pinInto != "" {
		text := strings.Join(offered, "\n") + "\n"
		must.Do(t, os.WriteFile(filepath.Join(*pinInto, name+".txt"), []byte(text), 0o600))
		return
	}
	paths, err := fs.Glob(listings, "testdata/*/"+name+".txt")
	must.Do(t, err)
	if len(paths) == 0 {
		t.Fatalf("no release lists its %s", name)
	}
	for _, path := range paths {
		text, err := listings.ReadFile(path)
		must.Do(t, err)
		for line := range strings.Lines(string(text)) {
			line = strings.TrimSuffix(line, "\n")
			if !slices.Contains(offered, line) {
				t.Errorf("%q is gone, and %s has it; users rely on it, so put it back", line, path)
			}
		}
	}
}
