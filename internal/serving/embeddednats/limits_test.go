package embeddednats

import (
	"bufio"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// subscribeAndStall leaves a subscription whose socket nobody reads.
func subscribeAndStall(t *testing.T, server *Server) {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(server.URL(), "nats://"))
	must.Do(t, err)
	t.Cleanup(func() { must.Do(t, conn.Close()) })
	_, err = io.WriteString(conn, "CONNECT {}\r\nSUB changes 1\r\nPING\r\n")
	must.Do(t, err)
	for lines := bufio.NewScanner(conn); lines.Text() != "PONG"; {
		if !lines.Scan() {
			t.Fatal("NATS did not take the subscription")
		}
	}
}

func TestStuckClientIsDroppedAndDelaysNobody(t *testing.T) {
	server := start(t, t.TempDir())
	subscribeAndStall(t, server)
	publisher, err := server.Connect()
	must.Do(t, err)
	defer publisher.Close()
	subscriber, err := nats.Connect(server.URL())
	must.Do(t, err)
	defer subscriber.Close()
	received, err := subscriber.SubscribeSync("changes")
	must.Do(t, err)
	must.Do(t, subscriber.Flush())
	send := func(bytes int) {
		message := make([]byte, 128<<10)
		for range bytes / len(message) {
			must.Do(t, publisher.Publish("changes", message))
			_, err := received.NextMsg(time.Minute)
			must.Do(t, err)
		}
	}
	send(2 * maxPendingBytes)
	clients, err := server.nats.Connz(nil)
	must.Do(t, err)
	for _, client := range clients.Conns {
		if client.Pending > maxPendingBytes {
			t.Errorf("%d bytes wait for one client", client.Pending)
		}
	}
	for deadline := time.Now().Add(time.Minute); server.nats.NumSlowConsumers() == 0; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the stuck client is kept")
		}
	}

	subscribeAndStall(t, server)
	send(maxPendingBytes / 2)
	server.Close()
}

func TestDiskIsBounded(t *testing.T) {
	conn, err := start(t, t.TempDir()).Connect()
	must.Do(t, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	must.Do(t, err)
	_, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "large", MaxBytes: maxFileStreamBytes + 1})
	if err == nil || !strings.Contains(err.Error(), "insufficient storage") {
		t.Errorf("a stream past the bound gives %v", err)
	}
}

func TestAccountsOfPastReadersAreUsedAgain(t *testing.T) {
	server, err := Access{
		Prefix: "cube",
		Admits: func(token string) bool { return token == "good" },
	}.Start("127.0.0.1:0", t.TempDir(), nil)
	must.Do(t, err)
	defer server.Close()
	const readers = 400
	for range readers {
		conn, err := nats.Connect(server.URL(), nats.Token("good"))
		must.Do(t, err)
		_, err = conn.Request("$JS.API.INFO", nil, time.Minute)
		conn.Close()
		must.Do(t, err)
	}
	server.gate.mu.Lock()
	defer server.gate.mu.Unlock()
	if made := len(server.gate.accounts); made >= readers {
		t.Errorf("%d readers in turn made %d accounts", readers, made)
	}
}
