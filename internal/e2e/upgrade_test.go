//go:build unix

package e2e

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/serving/embeddednats"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/naive"
)

const (
	releasesDir  = "testdata/releases"
	manifestFile = "manifest.json"
)

// manifest says what a kept site holds, and how it goes on. A kept site is a zip of a folder in which a release ran:
// its cube.yaml and data, the broker's topics, and files.yaml, which reads the same records from files.
type manifest struct {
	// Views gives each view a query over files.yaml that has its rows.
	Views   map[string]string
	Paged   []string
	Rejects []server.Reject
	// LogFrom is set where retention has cut the log.
	LogFrom map[string]string
	// Backups are files that can each stand in for the data directory.
	Backups []string
	Cluster bool
	// Later are the records to go on with, and LaterSources the lines that the cube files gain for them.
	Later        []record
	LaterSources string
}

// record belongs to a topic, or if Source has an extension, to a file.
type record struct {
	Source    string
	Partition int32
	Key       string
	// Value is empty in a tombstone.
	Value string
	Sent  time.Time
}

func TestWhatAReleaseStoredOpensWholeAndGoesOn(t *testing.T) {
	t.Parallel()
	archives, err := filepath.Glob(releasesDir + "/*/*.zip")
	must.Do(t, err)
	if len(archives) == 0 {
		t.Fatalf("%s holds no stores", releasesDir)
	}
	for _, archive := range archives {
		name := strings.TrimSuffix(strings.TrimPrefix(archive, releasesDir+"/"), ".zip")
		held := unpack(t, archive).manifest
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			k := unpack(t, archive)
			k.startServices()
			k.upgrade()
		})
		for _, backup := range held.Backups {
			t.Run(name+"/"+backup, func(t *testing.T) {
				t.Parallel()
				k := unpack(t, archive)
				k.startServices()
				k.loseDisk()
				k.run("restore", "-c", "cube.yaml", backup)
				k.upgrade()
			})
		}
		if held.Cluster {
			t.Run(name+"/snapshots", func(t *testing.T) {
				t.Parallel()
				k := unpack(t, archive)
				k.startServices()
				k.loseDisk()
				k.upgrade()
			})
		}
	}
}

// keptSite is a site whose broker and NATS keep their files in its folder.
type keptSite struct {
	*site
	manifest
	release string
}

func unpack(t *testing.T, path string) *keptSite {
	k := &keptSite{site: newSite(t), release: filepath.Base(filepath.Dir(path))}
	archive, err := zip.OpenReader(path)
	must.Do(t, err)
	must.Do(t, errors.Join(os.CopyFS(k.dir, archive), archive.Close()))
	must.Do(t, json.Unmarshal([]byte(k.read(manifestFile)), &k.manifest))
	return k
}

func (k *keptSite) path(name string) string { return filepath.Join(k.dir, name) }

func (k *keptSite) read(name string) string {
	text, err := os.ReadFile(k.path(name))
	must.Do(k.t, err)
	return string(text)
}

func (k *keptSite) appendTo(name, text string) {
	file, err := os.OpenFile(k.path(name), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	must.Do(k.t, err)
	_, err = file.WriteString(text)
	must.Do(k.t, errors.Join(err, file.Close()))
}

func (k *keptSite) loseDisk() { must.Do(k.t, os.RemoveAll(k.path("data"))) }

func (k *keptSite) startServices() (stop func()) {
	broker, err := devkafka.Start(devkafka.Options{Listen: "127.0.0.1:0", DataDir: k.path("kafka")})
	must.Do(k.t, err)
	k.t.Cleanup(broker.Close)
	k.brokers = broker.Addr()
	if !k.Cluster {
		return broker.Close
	}
	nats, err := embeddednats.Start("127.0.0.1:0", k.path("nats"), nil)
	must.Do(k.t, err)
	k.t.Cleanup(nats.Close)
	k.natsURL = nats.URL()
	return func() {
		broker.Close()
		nats.Close()
	}
}

// serveTraced starts a server that logs each backfill.
func (k *keptSite) serveTraced() {
	cmd := k.command("run")
	cmd.Env = append(cmd.Env, "GRAPHCUBE_TRACE=1")
	k.server = start(k.t, cmd)
	k.serverURL = k.server.awaitLog(`msg=ready http=(\S+) `)
}

// The first release tested this view's members in their last versions, and its cells cannot give the right rows.
const (
	miscountedView = "free"
	asMiscounted   = "Pay | asof '2100-01-01' | match (a {plan: 'free'})-[e]->(b) | aggregate paid = sum(e.amount)"
)

var backfillBegins = regexp.MustCompile(`msg=begin .*phase=backfill`)

func (k *keptSite) wantBackfills(want int) {
	k.t.Helper()
	got := len(backfillBegins.FindAllString(k.server.stderr.String(), -1))
	if got != want {
		k.t.Fatalf("%d views were built again, want %d", got, want)
	}
}

func (k *keptSite) upgrade() {
	keepsMiscount := k.release == "1" && len(k.LogFrom) > 0
	if keepsMiscount {
		k.Views[miscountedView] = asMiscounted
	}
	k.serveTraced()
	k.wantViews()
	k.wantManifest()
	if keepsMiscount {
		k.wantFailure([]string{"query", "--strict", miscountedView}, "stored by an earlier release")
	}
	k.server.terminate()
	if k.release == "1" && !keepsMiscount {
		k.server.awaitLog(`built again from the log.* view=(` + miscountedView + `)\n`)
		k.wantBackfills(1)
	} else {
		k.wantBackfills(0)
	}

	k.appendTo("cube.yaml", k.LaterSources)
	k.appendTo("files.yaml", k.LaterSources)
	k.deliver(k.Later)
	k.serveTraced()
	k.wantViews()
	k.wantBackfills(0)
	// A new view shows that the log is as readable as the checkpoints, and that the trace would tell of a rebuild.
	k.run("view", "add", "--wait", "novel", novelView)
	k.server.awaitLog(`(phase=backfill)`)
	k.Views["novel"] = novelView
	k.wantView(k.evaluator(), "novel")
	k.server.terminate()
}

// novelView starts after every horizon.
const novelView = "Call | dice time >= '2024-01-28' | by caller.operator, network | aggregate count(), min(duration)"

// deliver sends records to their topics, and adds them to their files.
func (k *keptSite) deliver(records []record) {
	messages := map[string][]ingest.Message{}
	for _, r := range records {
		if filepath.Ext(r.Source) != "" {
			k.appendTo(r.Source, r.Value+"\n")
			continue
		}
		message := ingest.Message{Key: []byte(r.Key), Partition: &r.Partition, Time: r.Sent}
		line := fmt.Sprintf(`{"id":%q,"_op":"delete"}`, r.Key)
		if r.Value != "" {
			message.Value, line = []byte(r.Value), r.Value
		}
		messages[r.Source] = append(messages[r.Source], message)
		k.appendTo(r.Source+".jsonl", line+"\n")
	}
	client := ingest.NewClient(ingest.Kafka{Brokers: []string{k.brokers}}, nil)
	defer client.Close()
	for topic, batch := range messages {
		producer, err := client.NewProducer(k.t.Context(), topic, "none")
		must.Do(k.t, err)
		must.Do(k.t, errors.Join(producer.Send(k.t.Context(), batch...), producer.Close()))
	}
}

func (k *keptSite) evaluator() *naive.Data {
	data, err := naive.Open(k.path("files.yaml"))
	must.Do(k.t, err)
	return data
}

func (k *keptSite) wantViews() {
	k.t.Helper()
	data := k.evaluator()
	for name := range k.Views {
		k.wantView(data, name)
	}
}

// wantView holds a view to the naive evaluator, or for a pattern, to its query run from scratch.
func (k *keptSite) wantView(data *naive.Data, name string) {
	k.t.Helper()
	query := k.Views[name]
	var want []string
	if strings.Contains(query, "match") || strings.Contains(query, "motifs") {
		want = k.run("query", "-c", "files.yaml", "--format", "json", query)
	} else {
		result, err := data.Query(query)
		must.Do(k.t, err)
		want = result.Lines
	}
	if len(want) == 0 {
		k.t.Fatalf("the files give %s no rows to compare", name)
	}
	eventually(k.t, func() error {
		var rows bytes.Buffer
		request := server.QueryRequest{Query: name, Format: "json", Wait: true}
		_, err := server.Client{URL: k.serverURL}.Query(k.t.Context(), request, &rows)
		if err != nil {
			return fmt.Errorf("the view %s: %w", name, err)
		}
		diff := naive.Diff(want, lines(rows.String()), 1e-9)
		if diff != "" {
			return fmt.Errorf("the view %s: %s", name, diff)
		}
		return nil
	})
}

func (k *keptSite) wantManifest() {
	k.t.Helper()
	status := k.status()
	var names []string
	for _, view := range status.Views {
		names = append(names, view.Name)
		if slices.Contains(k.Paged, view.Name) && !view.Paged {
			k.t.Errorf("the view %s is no longer paged", view.Name)
		}
	}
	must.Do(k.t, difference(names, slices.Collect(maps.Keys(k.Views))))
	must.Do(k.t, difference(describeRejects(k.rejects()), describeRejects(k.Rejects)))
	for edge, from := range k.LogFrom {
		if status.LogFrom[edge] < from {
			k.t.Errorf("the log claims to hold %s from %q on, and was cut at %s", edge, status.LogFrom[edge], from)
		}
	}
}

func (k *keptSite) rejects() (rejects []server.Reject) {
	must.Do(k.t, server.Client{URL: k.serverURL}.Rejects(k.t.Context(), "", 100, func(r server.Reject) bool {
		rejects = append(rejects, r)
		return true
	}))
	return rejects
}

func describeRejects(rejects []server.Reject) (texts []string) {
	for _, r := range rejects {
		texts = append(texts, strings.Join([]string{r.ID, r.Source, r.Place, r.Cause, r.Record}, " | "))
	}
	return texts
}
