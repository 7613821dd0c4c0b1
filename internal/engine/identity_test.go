package engine

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/views"
)

var pinIdentities = flag.Bool("pin-identities", false, "fill in each ? of "+identitiesPath)

const (
	identitiesPath = "testdata/identities.txtar"
	unpinned       = "?"
)

// The archive has pairs of files: a cube file, and lines of identities under it.
func TestIdentitiesAreThoseOfTheRelease(t *testing.T) {
	t.Parallel()
	archive := must.Get(txtar.ParseFile(identitiesPath))(t)
	for i := 0; i < len(archive.Files); i += 2 {
		cube, pins := archive.Files[i], &archive.Files[i+1]
		r := newRig(t, string(cube.Data))
		r.paused = true
		r.open()
		var lines []string
		for line := range strings.Lines(string(pins.Data)) {
			pinned, subject, _ := strings.Cut(strings.TrimSpace(line), "  ")
			got := r.identityOf(subject)
			if pinned == unpinned && *pinIdentities {
				pinned = got
			}
			if got != pinned {
				t.Errorf("%s: %s\nis  %s\nwas %s", cube.Name, subject, got, pinned)
			}
			lines = append(lines, pinned+"  "+subject+"\n")
		}
		pins.Data = []byte(strings.Join(lines, ""))
		r.close()
	}
	if *pinIdentities {
		must.Do(t, os.WriteFile(identitiesPath, txtar.Format(archive), 0o600))
	}
}

// identityOf gives the cube's lineup, or a query's view id and its signature in a cluster.
func (r *rig) identityOf(subject string) string {
	if subject == "lineup" {
		return must.Get(registry.Lineup(r.cube))(r.t)
	}
	definition := store.Definition{Name: "pinned"}
	text, added := strings.CutPrefix(subject, "added with retention: ")
	if added {
		definition.Serial = 1_700_000_000_000
		definition.RetentionMillis = 86_400_000
	}
	text, fallback := strings.CutPrefix(text, "fallback: ")
	query := must.Get(views.Catalog{Schema: r.cube.Schema}.Compile(text, nil))(r.t)
	if fallback {
		query = query.Fallback
	}
	return fmt.Sprintf("%x %s", r.views.ViewID(definition, query), Signature(definition, query))
}
