package main

import (
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/store"
)

func (sh *replayShell) changeViews(serverFlag string) {
	sh.run(0, "view add --wait --refresh 2s --lateness 1h --retention 30d kept daily"+serverFlag)
	sh.run(0, "view add --wait calls Call"+serverFlag)
	sh.run(0, "view replace --wait by_city Phone"+serverFlag)
	sh.run(0, "view drop idle"+serverFlag)
}

func (sh *replayShell) definitionsIn(dir string) []store.Definition {
	stopped, err := store.OpenExisting(dir, slog.New(slog.DiscardHandler))
	sh.check(err)
	definitions, err := stopped.Definitions()
	sh.check(err)
	sh.check(stopped.Close())
	return definitions
}

func TestRebuildFromKafkaKeepsWhatWasChangedOnTheServer(t *testing.T) {
	sh := newReplayShell(t)
	cube := strings.Replace(replayCube, "views:\n", "views:\n  idle: Call\n", 1)
	sh.writeCube("cube.yaml", cube)
	sh.serve(func(serverFlag string, _ *server.Server) {
		sh.changeViews(serverFlag)
		sh.run(0, "replay rebuild --kafka --into asked"+serverFlag, "views: 4")
		address := strings.TrimPrefix(strings.Fields(serverFlag)[1], "http://")
		sh.writeCube("known.yaml", strings.Replace(cube, "http: {listen: 127.0.0.1:0}", "http: {listen: "+address+"}", 1))
		sh.run(0, "replay rebuild -c known.yaml --kafka --into found", "views: 4")
		sh.run(0, "replay rebuild --kafka --into unasked", "warning: ", "another graphcube is using", "views: 3")
	})
	sh.run(0, "replay rebuild --kafka --into stopped", "views: 4")
	sh.writeCube("moved.yaml", cube+"data: moved\n")
	sh.run(0, "replay rebuild -c moved.yaml --kafka --into named --data data", "views: 4")
	sh.run(0, "replay rebuild -c moved.yaml --kafka --into moved", "holds no store", "--data", "views: 3")
	sh.run(1, "replay rebuild --kafka --into mistyped --data date", "date holds no store")

	want := sh.definitionsIn("data")
	if len(want) != 4 {
		t.Fatalf("the server stored %+v", want)
	}
	for _, dir := range []string{"asked", "found", "stopped", "named"} {
		got := sh.definitionsIn(dir)
		if !slices.Equal(got, want) {
			t.Errorf("%s has %+v, want %+v", dir, got, want)
		}
		sh.run(0, "verify --strict --data "+dir, "kept: ok", "calls: ok", "by_city: ok")
		sh.prints(0, "replay show --format json kept --data "+dir, `{"day":"2016-10-10","calls":2}`)
	}
}

func TestRebuildFromKafkaOutlivesADamagedStore(t *testing.T) {
	sh := newReplayShell(t)
	sh.run(0, "run --until-end")
	sh.check(os.WriteFile("data/store/MANIFEST", []byte("damaged"), 0o600))
	sh.run(0, "replay rebuild --kafka --into fresh", "warning: ", "graphcube view add", "records: 4", "views: 2")
}
