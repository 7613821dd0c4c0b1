package embeddednats

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/goleak"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T, dir string) *Server {
	t.Helper()
	server, err := Start(":0", dir, nil)
	must.Do(t, err)
	t.Cleanup(server.Close)
	return server
}

func TestServesJetStreamOnLoopbackAndInProcess(t *testing.T) {
	dir := t.TempDir()
	server := start(t, dir)
	address := server.nats.Addr().String()
	if !strings.HasPrefix(address, "127.0.0.1:") || server.URL() != "nats://"+address {
		t.Fatalf("listens on %s, and gives the URL %s", address, server.URL())
	}
	outside, err := nats.Connect(server.URL())
	must.Do(t, err)
	defer outside.Close()
	received, err := outside.SubscribeSync("greeting")
	must.Do(t, err)
	must.Do(t, outside.Flush())

	inside, err := server.Connect()
	must.Do(t, err)
	defer inside.Close()
	js, err := jetstream.New(inside)
	must.Do(t, err)
	_, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "greetings", Subjects: []string{"greeting"}})
	must.Do(t, err)
	_, err = js.Publish(t.Context(), "greeting", []byte("hello"))
	must.Do(t, err)

	message, err := received.NextMsg(time.Minute)
	must.Do(t, err)
	if string(message.Data) != "hello" {
		t.Errorf("received %q", message.Data)
	}
	_, err = os.Stat(filepath.Join(dir, "jetstream"))
	must.Do(t, err)
}

func TestStartNamesCauseAndRemedy(t *testing.T) {
	taken := strings.TrimPrefix(start(t, t.TempDir()).URL(), "nats://")
	file := filepath.Join(t.TempDir(), "file")
	must.Do(t, os.WriteFile(file, nil, 0o600))
	for _, c := range []struct{ listen, dir, want string }{
		{taken, t.TempDir(), taken + ": the port is taken"},
		{"4222", t.TempDir(), "not host:port"},
		{"127.0.0.1:70000", t.TempDir(), "not host:port"},
		{":0", "", "needs a directory"},
		{":0", file, "storage directory"},
	} {
		server, err := Start(c.listen, c.dir, nil)
		if err == nil {
			server.Close()
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("Start(%q, %q) = %v, want %q", c.listen, c.dir, err, c.want)
		}
	}
}
