//go:build unix

package e2e

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

var (
	pinRelease = flag.String("pin-release", "", "write the stores of a release, under this name in "+releasesDir)
	pinBinary  = flag.String("pin-binary", "", "the absolute path of that release's binary, if it is not this checkout's")
)

const (
	withPaging    = "limits: {view_memory: 1MB}\n"
	withRetention = "retention: 7d\n"
	ownNATS       = "nats: {listen: 127.0.0.1:0}\n"
	asCluster     = "nats: {url: \"${GRAPHCUBE_NATS}\"}\n" +
		"cluster: {name: kept, shards: 3, session_timeout: 6s, snapshot_every: 100ms}\n"
)

var keptSources = []source{
	{"Phone", "phones"}, {"User", "users"}, {"Friend", "friends"}, {"Pay", "pays"}, {"Call", "calls"},
}

func TestPinTheStoresOfARelease(t *testing.T) {
	if *pinRelease == "" {
		t.Skip(".ci/pin runs this")
	}
	recipes := map[string]func(*keptSite, *chronicle){
		"files":     keepFiles,
		"topics":    keepTopics,
		"cut":       func(k *keptSite, c *chronicle) { keepCutLog(k, c, ownNATS) },
		"cut-paged": func(k *keptSite, c *chronicle) { keepCutLog(k, c, ownNATS+withPaging) },
		"cluster":   func(k *keptSite, c *chronicle) { keepCutLog(k, c, asCluster) },
	}
	for name, recipe := range recipes {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			k := &keptSite{site: newSite(t)}
			k.program = *pinBinary
			k.Views = maps.Clone(keptViews)
			k.Cluster = name == "cluster"
			stopServices := k.startServices()
			recipe(k, newChronicle())
			stopServices()
			k.pack(filepath.Join(releasesDir, *pinRelease, name+".zip"))
		})
	}
}

// keepFiles has paged views, a table with mapped fields, and a file of edges that was replaced.
func keepFiles(k *keptSite, c *chronicle) {
	c.extension = ".jsonl"
	k.write("more.csv", "number,city,country,operator,bill", "3,c1,BE,o9,2.5", "77,c0,AR,o1,")
	k.writeCubes(ownNATS+withPaging, "file: %s.jsonl")
	const table = "  - {into: Phone, file: more.csv, fields: {id: number}}\n"
	k.appendTo("cube.yaml", table)
	k.appendTo("files.yaml", table)
	c.members()
	c.days(1, keptDays/2)
	k.deliver(c.take())
	k.run("run", "--until-end")

	c.days(keptDays/2+1, keptDays)
	c.restate(1)
	c.add("calls", 0, "{oops")
	k.deliver(c.take())
	k.serve()
	k.changeViews()
	k.finish()

	c.extension = "-later.jsonl"
	c.later()
	c.restate(2)
	k.Later = c.take()
	for _, s := range []source{{"Phone", "phones"}, {"User", "users"}, {"Pay", "pays"}, {"Call", "calls"}} {
		k.LaterSources += fmt.Sprintf("  - {into: %s, file: %s-later.jsonl}\n", s.into, s.name)
	}
}

// keepTopics has keys in several partitions, segments of two layouts, rejects in each state, and both kinds of backup.
func keepTopics(k *keptSite, c *chronicle) {
	c.scattered = true
	k.createTopics()
	k.writeCubes(ownNATS, "topic: %s")
	c.members()
	c.days(1, keptDays/2)
	k.deliver(c.take())
	k.run("run", "--until-end")

	k.write("cube.yaml", strings.Replace(k.read("cube.yaml"), "[duration, cost]", "[duration]", 1))
	for _, bad := range []string{"{retried", "{dropped", "{kept", `{"id":1,"caller":1,"start":"never"}`} {
		c.add("calls", 0, bad)
	}
	c.add("phones", 0, `{"city":"c1"}`)
	k.deliver(c.take())
	k.serve()
	k.changeViews()
	k.mendRejects()
	k.server.terminate()

	// This backup is behind the topics, so its server has to read on from its offsets.
	k.serve()
	k.run("backup", "running.backup")
	c.days(keptDays/2+1, keptDays)
	c.restate(1)
	k.deliver(c.take())
	k.finish()
	k.run("backup", "-c", "cube.yaml", "stopped.backup")
	k.Backups = []string{"running.backup", "stopped.backup"}

	c.later()
	c.restate(2)
	k.Later = c.take()
}

// keepCutLog has views that count weeks of edges which the log has let go.
func keepCutLog(k *keptSite, c *chronicle, settings string) {
	const stride = 3
	k.createTopics()
	k.writeCubes(settings+withRetention, "topic: %s")
	c.members()
	c.day(1)
	c.add("calls", 0, "{oops")
	k.deliver(c.take())
	k.serve()
	k.changeViews()
	const weekly = "by caller.operator | window 1w | aggregate count()"
	k.run("view", "add", "--wait", "--retention", "14d", "recent", "Call | "+weekly)
	k.Views["recent"] = "Call | dice time >= '2024-01-15' | " + weekly
	for day := 2; day <= keptDays; day += stride {
		c.days(day, min(day+stride-1, keptDays))
		k.deliver(c.take())
		k.run("query", "--wait", "total")
	}
	eventually(k.t, func() error {
		logFrom := k.status().LogFrom
		if min(logFrom["Call"], logFrom["Pay"]) < "2024-01-23" {
			return fmt.Errorf("the log is only cut at %v", logFrom)
		}
		return nil
	})
	k.finish()
	if !k.Cluster {
		k.run("backup", "-c", "cube.yaml", "stopped.backup")
		k.Backups = []string{"stopped.backup"}
	}
	c.later()
	k.Later = c.take()
}

func (k *keptSite) createTopics() {
	client := ingest.NewClient(ingest.Kafka{Brokers: []string{k.brokers}}, nil)
	defer client.Close()
	for _, s := range keptSources {
		must.Do(k.t, client.CreateTopic(k.t.Context(), s.name, keptPartitions))
	}
}

// writeCubes puts the sources last, so that more can be appended.
func (k *keptSite) writeCubes(settings, origin string) {
	cube := keptModel + settings + "http: {listen: 127.0.0.1:0}\n" +
		"kafka: {brokers: [\"${GRAPHCUBE_BROKERS}\"], idle_after: 300ms}\n" +
		"views:\n  dropped: Pay | aggregate count()\n  replaced: Pay | aggregate count()\n"
	for _, name := range slices.Sorted(maps.Keys(k.Views)) {
		cube += fmt.Sprintf("  %s: %q\n", name, k.Views[name])
	}
	k.write("cube.yaml", cube+"sources:")
	k.write("files.yaml", keptModel+"sources:")
	for _, s := range keptSources {
		k.appendTo("cube.yaml", fmt.Sprintf("  - {into: %s, "+origin+"}\n", s.into, s.name))
		k.appendTo("files.yaml", fmt.Sprintf("  - {into: %s, file: %s.jsonl}\n", s.into, s.name))
	}
}

func (k *keptSite) changeViews() {
	k.Views["added"] = "Call | by callees.city | aggregate count()"
	k.Views["replaced"] = "Pay | by payee | aggregate sum(amount)"
	k.run("query", "--wait", "total")
	k.run("view", "add", "--wait", "--refresh", "1s", "--lateness", "1h", "added", k.Views["added"])
	k.run("view", "replace", "--wait", "replaced", k.Views["replaced"])
	k.run("view", "drop", "dropped")
}

func (k *keptSite) mendRejects() {
	const mended = `{"id":"mended","caller":1,"callees":[2],"start":"2024-01-05T10:00:00Z","duration":7}`
	k.write("mended.json", mended)
	k.appendTo("calls.jsonl", mended+"\n")
	for _, reject := range k.rejects() {
		switch reject.Record {
		case "{retried":
			k.run("rejects", "retry", "--with", "mended.json", reject.ID)
		case "{dropped":
			k.run("rejects", "drop", reject.ID)
		}
	}
}

// finish checks the release's own rows, notes its state, and stops it.
func (k *keptSite) finish() {
	k.wantViews()
	status := k.status()
	for _, view := range status.Views {
		if view.Paged {
			k.Paged = append(k.Paged, view.Name)
		}
	}
	if strings.Contains(k.read("cube.yaml"), withPaging) && len(k.Paged) == 0 {
		k.t.Fatal("no view is paged")
	}
	k.LogFrom = status.LogFrom
	k.Rejects = k.rejects()
	k.server.terminate()
}

func (k *keptSite) pack(path string) {
	text, err := json.Marshal(k.manifest)
	must.Do(k.t, err)
	k.write(manifestFile, string(text))
	var archive bytes.Buffer
	zipped := zip.NewWriter(&archive)
	must.Do(k.t, errors.Join(zipped.AddFS(os.DirFS(k.dir)), zipped.Close()))
	must.Do(k.t, os.MkdirAll(filepath.Dir(path), 0o750))
	must.Do(k.t, os.WriteFile(path, archive.Bytes(), 0o600))
}
