package e2e

import (
	"cmp"
	"crypto/rand"
	"fmt"
	mathrand "math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/serving/embeddednats"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/testkit/apachekafka"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// site is one installation: a folder with a cube, a broker, a NATS, and a server that comes and goes.
type site struct {
	t       *testing.T
	dir     string
	brokers string
	// apache is nil with the development broker.
	apache *apachekafka.Cluster
	// suffix keeps its topics apart from others on the same broker.
	suffix               string
	natsSetting, natsURL string
	server               *process
	serverURL            string
	// program, if set, is run in place of this checkout's binary.
	program string
}

func newSite(t *testing.T) *site {
	must.Do(t, visitSources())
	address := lastingAddress(t)
	return &site{
		t:           t,
		dir:         t.TempDir(),
		suffix:      "-" + rand.Text()[:8],
		natsSetting: "listen: " + address,
		natsURL:     "nats://" + address,
	}
}

// lastingAddress is free, and below the ports that the system hands out, so it stays free while its server restarts.
func lastingAddress(t *testing.T) string {
	var address string
	eventually(t, func() error {
		address = fmt.Sprint("127.0.0.1:", 15000+mathrand.IntN(15000))
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return err
		}
		return listener.Close()
	})
	return address
}

// onEachBroker runs a test against the development broker and against Apache Kafka.
func onEachBroker(t *testing.T, test func(*testing.T, *site)) {
	onApache(t, test)
	t.Run("development", func(t *testing.T) {
		t.Parallel()
		s := newSite(t)
		broker := s.start("broker", "--listen", "127.0.0.1:0")
		s.brokers = broker.awaitLog(`listen=(\S+)\n`)
		test(t, s)
		broker.terminate()
	})
}

// useOwnNATS makes the server publish on a NATS that outlives it.
func (s *site) useOwnNATS() {
	nats, err := embeddednats.Start("127.0.0.1:0", s.t.TempDir(), nil)
	must.Do(s.t, err)
	s.t.Cleanup(nats.Close)
	s.natsSetting, s.natsURL = "url: "+nats.URL(), nats.URL()
}

func (s *site) topic(name string) string { return name + s.suffix }

func (s *site) write(name string, lines ...string) {
	must.Do(s.t, os.WriteFile(filepath.Join(s.dir, name), []byte(strings.Join(lines, "\n")+"\n"), 0o600))
}

// source feeds a type from the topic of its name, or from the file NAME.jsonl.
type source struct{ into, name string }

// declare writes cube.yaml, which reads topics, and files.yaml, the same cube over files.
func (s *site) declare(model, idleAfter string, sources ...source) {
	topics, files := "sources:", "sources:"
	for _, source := range sources {
		topics += fmt.Sprintf("\n  - {into: %s, topic: %s}", source.into, s.topic(source.name))
		files += fmt.Sprintf("\n  - {into: %s, file: %s.jsonl}", source.into, source.name)
	}
	s.write("files.yaml", model, files)
	s.write("cube.yaml", model, topics, "http: {listen: 127.0.0.1:0}", "nats: {"+s.natsSetting+"}",
		fmt.Sprintf("kafka: {brokers: [%s], idle_after: %s}", s.brokers, idleAfter))
}

func (s *site) cubeLines() []string {
	text, err := os.ReadFile(filepath.Join(s.dir, "cube.yaml"))
	must.Do(s.t, err)
	return lines(string(text))
}

func (s *site) addSettings(line string) { s.write("cube.yaml", append(s.cubeLines(), line)...) }

// setKafka replaces the kafka settings of cube.yaml.
func (s *site) setKafka(format string, args ...any) {
	others := slices.DeleteFunc(s.cubeLines(), func(line string) bool { return strings.HasPrefix(line, "kafka:") })
	s.write("cube.yaml", append(others, "kafka: {"+fmt.Sprintf(format, args...)+"}")...)
}

func (s *site) command(args ...string) *exec.Cmd {
	cmd := exec.Command(cmp.Or(s.program, binary), args...)
	cmd.Dir = s.dir
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0",
		"GRAPHCUBE_BROKERS="+s.brokers, "GRAPHCUBE_NATS="+s.natsURL, "GRAPHCUBE_SERVER="+s.serverURL)
	return cmd
}

func (s *site) start(args ...string) *process { return start(s.t, s.command(args...)) }

// run returns the lines that a successful command prints.
func (s *site) run(args ...string) []string {
	s.t.Helper()
	return s.start(args...).finish()
}

func lacking(text string, words []string) error {
	for _, word := range words {
		if !strings.Contains(text, word) {
			return fmt.Errorf("%q lacks %q", text, word)
		}
	}
	return nil
}

// wantFailure returns what a command that must fail with these words says.
func (s *site) wantFailure(args []string, words ...string) string {
	s.t.Helper()
	p := s.start(args...)
	if p.wait(); p.cmd.ProcessState.ExitCode() != 1 {
		s.t.Fatalf("%s: %s", p, p.cmd.ProcessState)
	}
	must.Do(s.t, lacking(p.stderr.String(), words))
	return p.stderr.String()
}

// awaitState waits until the first source has a state, and an error with these words.
func (s *site) awaitState(state string, words ...string) {
	s.t.Helper()
	eventually(s.t, func() error {
		source := s.status().Sources[0]
		if source.State != state {
			return fmt.Errorf("the source is %s, not %s: %s", source.State, state, source.Error)
		}
		return lacking(source.Error, words)
	})
}

// awaitRows is for when the brokers may not yet know where the topic ends.
func (s *site) awaitRows(query string, want ...string) {
	s.t.Helper()
	eventually(s.t, func() error { return difference(s.run("query", "--format", "json", query), want) })
}

// serve starts the server and waits until it is ready.
func (s *site) serve() {
	s.t.Helper()
	s.server = s.start("run")
	s.serverURL = s.server.awaitLog(`msg=ready http=(\S+) `)
}

func (s *site) status() server.Status {
	s.t.Helper()
	status, err := server.Client{URL: s.serverURL}.Status(s.t.Context())
	must.Do(s.t, err)
	return status
}

// stored counts the good records of a topic that the server has.
func (s *site) stored(name string) int {
	for _, source := range s.status().Sources {
		if source.Name == s.topic(name) {
			return int(source.Records)
		}
	}
	s.t.Fatalf("the status has no source %s", s.topic(name))
	return 0
}

// wantRows checks the server's answer once it has caught up.
func (s *site) wantRows(query string, want ...string) {
	s.t.Helper()
	if err := difference(s.run("query", "--wait", "--format", "json", query), want); err != nil {
		s.t.Fatalf("the server's %s: %v", query, err)
	}
}

// wantSameAsFiles holds each view, in the server and in its subscriber, to `query -c` over the files.
func (s *site) wantSameAsFiles(subscribers ...*subscriber) {
	s.t.Helper()
	for _, subscriber := range subscribers {
		want := s.run("query", "-c", "files.yaml", "--format", "json", subscriber.view)
		if len(want) == 0 {
			s.t.Fatalf("the files give %s no rows to compare", subscriber.view)
		}
		s.wantRows(subscriber.view, want...)
		subscriber.awaitRows(want...)
	}
}
