package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/store"
)

const replayCube = `
dimensions:
  Phone: {hierarchies: [[city]]}
edges:
  Call: {from: {caller: Phone}, time: start, key: id, measures: [duration]}
sources:
  - {into: Phone, file: phones.csv}
  - {into: Call, topic: calls, fields: {caller: from.number}}
views:
  by_city: Call | by Phone.city | aggregate calls = count(), seconds = sum(duration)
  daily: Call | by Time.day | aggregate calls = count()
http: {listen: 127.0.0.1:0}
nats: {listen: 127.0.0.1:0}
`

// replayShell runs commands in a folder that has cube.yaml, whose topic holds two calls.
type replayShell struct {
	t      *testing.T
	broker string
	// input is the next command's standard input.
	input string
}

func newReplayShell(t *testing.T) *replayShell {
	t.Helper()
	t.Chdir(t.TempDir())
	sh := &replayShell{t: t}
	broker, err := devkafka.Start(devkafka.Options{Listen: "127.0.0.1:0", Partitions: 1})
	sh.check(err)
	t.Cleanup(broker.Close)
	sh.broker = broker.Addr()
	sh.writeCube("cube.yaml", replayCube)
	sh.check(os.WriteFile("phones.csv", []byte("id,city\na,Salta\nb,<Jujuy>\n"), 0o600))
	sh.call(1, "a", "2016-10-10T01:00:00Z", 123456)
	sh.call(2, "b", "2016-10-10T12:00:00Z", 20)
	return sh
}

func (sh *replayShell) check(err error) {
	sh.t.Helper()
	if err != nil {
		sh.t.Fatal(err)
	}
}

func (sh *replayShell) writeCube(name, text string) {
	sh.check(os.WriteFile(name, fmt.Appendf(nil, "%skafka: {brokers: [%q]}\n", text, sh.broker), 0o600))
}

func (sh *replayShell) call(id int, caller, start string, duration int) {
	sh.input = fmt.Sprintf(`{"id":%d,"from":{"number":%q},"start":%q,"duration":%d}`, id, caller, start, duration)
	sh.run(0, "produce --topic calls --brokers "+sh.broker)
}

// run returns standard output, and wants the words there or in standard error.
func (sh *replayShell) run(code int, line string, words ...string) string {
	sh.t.Helper()
	var out, messages bytes.Buffer
	got := execute(sh.t.Context(),
		strings.Fields(line), console{strings.NewReader(sh.input), &out, &messages, slog.New(slog.DiscardHandler)})
	for _, word := range append(words, "") {
		if got != code || !strings.Contains(out.String()+messages.String(), word) {
			sh.t.Fatalf("%s: want exit %d and %q, got exit %d and\n%s%s", line, code, word, got, &out, &messages)
		}
	}
	return out.String()
}

func (sh *replayShell) prints(code int, line string, want ...string) {
	sh.t.Helper()
	if got := strings.TrimSpace(sh.run(code, line)); got != strings.Join(want, "\n") {
		sh.t.Fatalf("%s prints\n%s\nwant\n%s", line, got, strings.Join(want, "\n"))
	}
}

// serve gives use the flag that names a server which has caught up.
func (sh *replayShell) serve(use func(flag string, running *server.Server)) {
	sh.t.Helper()
	cube, err := config.Load("cube.yaml")
	sh.check(err)
	running, err := server.Start(sh.t.Context(), cube, slog.New(slog.DiscardHandler))
	sh.check(err)
	defer func() { sh.check(running.Close()) }()
	sh.run(0, "query --wait daily --server "+running.URL())
	use(" --server "+running.URL(), running)
}

func TestReplayCommandsOnAServerAndOnAStoppedStore(t *testing.T) {
	sh := newReplayShell(t)
	var earlier uint64
	history := func(where string) {
		sh.run(0, "replay epochs --stretches 1 --format csv"+where, "Call,3,2016-10-10T01:00:00Z,2016-10-11T12:00:00Z")
		sh.prints(0, fmt.Sprint("replay show by_city --format csv --epoch ", earlier, where), "caller,calls,seconds",
			"<Jujuy>,1,20", "Salta,1,123456")
		sh.prints(0, fmt.Sprint("replay diff --format json --epoch ", earlier, where),
			`{"view":"by_city","change":"changed","key":{"caller":"<Jujuy>"},"column":"seconds","before":20,"after":25}`,
			`{"view":"daily","change":"changed","key":{"day":"2016-10-10"},"column":"calls","before":2,"after":1}`,
			`{"view":"daily","change":"added","key":{"day":"2016-10-11"},"column":"calls","before":null,"after":1}`)
		sh.run(1, fmt.Sprint("replay diff daily --strict --epoch ", earlier, where), "--strict")
		sh.run(1, "replay show daily --epoch 999"+where, "the log ends at epoch")
		sh.run(1, "replay show dayly"+where, "daily")
		sh.run(0, "verify --strict"+where, "by_city: ok at epoch", "daily: ok at epoch")
		sh.prints(0, "verify"+where)
		sh.run(1, "verify dayly"+where, "unknown view")
	}
	sh.serve(func(flag string, running *server.Server) {
		earlier = running.Engine().Status(false).Epoch
		sh.call(2, "b", "2016-10-11T12:00:00Z", 25)
		sh.run(0, "query --wait daily"+flag)
		history(flag)
		for _, line := range []string{"verify -c cube.yaml", "backup -c cube.yaml locked", "replay rebuild --into locked", "replay play Call=locked"} {
			sh.run(1, line, "--server")
		}
		sh.run(0, "backup live.backup"+flag, "backed up epoch")
		sh.run(1, "backup live.backup"+flag, "exists")
		sh.run(0, "restore --into restored live.backup", "restored epoch")
		sh.prints(0, "replay diff --strict --to-data restored"+flag)
		sh.run(0, "replay play --speed max Phone=phones2 Call=calls2"+flag, "records sent: 4")

		sh.writeCube("zoned.yaml", replayCube+"timezone: America/Lima\ndata: zoned\n")
		sh.run(0, "replay rebuild -c zoned.yaml --into zoned"+flag, "records: 5", "views: 2")
		sh.run(0, "replay diff --format csv --to-cube zoned.yaml"+flag, `daily,added,"{""day"":""2016-10-09""}",calls,,1`)
	})
	history(" -c cube.yaml")

	sh.writeCube(
		"second.yaml",
		strings.NewReplacer("file: phones.csv", "topic: phones2", "topic: calls", "topic: calls2").
			Replace(replayCube)+
			"data: second\n",
	)
	sh.run(0, "run --until-end -c second.yaml")
	sh.prints(0, "replay diff --strict -c cube.yaml --to-cube second.yaml")

	sh.run(0, "replay rebuild --into part --kafka --offsets calls:0=1..2", "records: 3")
	sh.prints(0, "replay show --data part --format json by_city", `{"caller":"<Jujuy>","calls":1,"seconds":20}`)

	backup := sh.run(0, "backup -c cube.yaml -")
	sh.input = backup
	sh.run(0, "restore --check -", "is whole")
	sh.run(1, "restore -", "is not empty")
	sh.input = backup[:len(backup)/2]
	sh.run(1, "restore --into cut -", "cut short")
}

func TestVerifyListsACorruptedCell(t *testing.T) {
	sh := newReplayShell(t)
	sh.run(0, "run --until-end")
	stopped, err := store.Open("data", slog.New(slog.DiscardHandler))
	sh.check(err)
	checkpointed, err := stopped.Checkpointed()
	sh.check(err)
	for id, name := range checkpointed {
		position, read, err := stopped.Checkpoint(id)
		sh.check(err)
		checkpoint := incremental.Checkpoint{Position: position, Whole: true}
		sh.check(read(func(page []byte) error {
			checkpoint.Pages = append(checkpoint.Pages,
				bytes.ReplaceAll(page, binary.AppendVarint(nil, 123456), binary.AppendVarint(nil, 7)))
			return nil
		}))
		sh.check(stopped.SaveCheckpoint(id, name, checkpoint))
	}
	sh.check(stopped.Close())

	const wrong = `{"view":"by_city","problem":"wrong","key":{"caller":"Salta"},"column":"seconds","in_view":7,"from_log":123456}`
	sh.prints(1, "verify --format json -c cube.yaml", wrong)
	sh.run(0, "verify -c cube.yaml daily")
	sh.serve(func(flag string, running *server.Server) {
		sh.prints(1, "verify --format json"+flag, wrong)
		sh.run(1, "verify"+flag, "by_city: DIFFERS", "daily: ok", "view replace")
		sh.check(
			running.Engine().
				ReplaceView("by_city", running.Engine().Status(false).Views[0].Query, engine.ViewOptions{DiscardHistory: true}),
		)
		sh.run(0, "query --wait daily"+flag)
		sh.run(0, "verify --strict"+flag)
	})
}

func TestReplayCommandsRefuseWrongUsage(t *testing.T) {
	sh := &replayShell{t: t}
	for line, word := range map[string]string{
		"verify -c cube.yaml --server here":                    "one or the other",
		"backup --data data --server here file":                "one or the other",
		"restore --check --into new file":                      "--into",
		"replay diff -c cube.yaml":                             "both sides are the same",
		"replay show -c cube.yaml --epoch=-1 daily":            "--epoch",
		"replay epochs -c cube.yaml --stretches 0":             "--stretches",
		"replay rebuild":                                       "--into",
		"replay rebuild --into new --since 2016-10-10":         "add --kafka",
		"replay rebuild --into new --server s --data data":     "one or the other",
		"replay rebuild --into new --kafka --offsets calls=5":  "calls=1000..2000",
		"replay rebuild --into new --kafka --offsets c:0=5..4": "ends before it starts",
		"replay play Call":                                     "Call=calls2",
		"replay play Call=copy --speed 0":                      "no speed",
	} {
		sh.run(exitUsage, line, word)
	}
}
