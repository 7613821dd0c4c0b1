package server

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	natsserver "github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/testcert"
)

// ownNATS is a user's NATS, which keeps its address across restarts.
type ownNATS struct {
	t       *testing.T
	program string // empty for the library's release
	address string
	stop    func()
}

// withEachNATS also tests the program that GRAPHCUBE_TEST_NATS_SERVER names, such as an older release.
func withEachNATS(t *testing.T, test func(*testing.T, *ownNATS)) {
	t.Parallel()
	for _, name := range []string{"library", "program"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := &ownNATS{t: t, stop: func() {}}
			if name == "program" {
				if n.program = os.Getenv("GRAPHCUBE_TEST_NATS_SERVER"); n.program == "" {
					t.Skip("GRAPHCUBE_TEST_NATS_SERVER names no nats-server")
				}
			}
			listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
			must.Do(t, err)
			n.address = listener.Addr().String()
			must.Do(t, listener.Close())
			test(t, n)
		})
	}
}

// restart wipes the storage. In the settings, JETSTREAM stands for turning that on.
func (n *ownNATS) restart(settings string) {
	n.stop()
	dir := n.t.TempDir()
	file := filepath.Join(dir, "nats.conf")
	settings = strings.Replace(settings, "JETSTREAM", fmt.Sprintf("jetstream {store_dir: %q}\n", dir), 1)
	must.Do(n.t, os.WriteFile(file, []byte("listen: "+n.address+"\n"+settings), 0o600))
	if n.program != "" {
		process := exec.CommandContext(context.Background(), n.program, "-c", file)
		must.Do(n.t, process.Start())
		n.stop = sync.OnceFunc(func() { _, _ = process.Process.Kill(), process.Wait() })
	} else {
		options, err := natsserver.ProcessConfigFile(file)
		must.Do(n.t, err)
		options.NoSigs = true
		running, err := natsserver.NewServer(options)
		must.Do(n.t, err)
		running.Start()
		n.stop = sync.OnceFunc(func() { running.Shutdown(); running.WaitForShutdown() })
	}
	n.t.Cleanup(n.stop)
}

func (n *ownNATS) cubeSettings(more string) string {
	return "http: {listen: 127.0.0.1:0}\nnats: {url: 'nats://" + n.address + "', " + more + "}\n"
}

// newOperator returns the settings of a NATS that trusts a new operator, and the .creds file of a user.
func newOperator(t *testing.T) (settings, credsFile string) {
	newKey := func(create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, string) {
		pair, err := create()
		must.Do(t, err)
		public, err := pair.PublicKey()
		must.Do(t, err)
		return pair, public
	}
	sign := func(claims jwt.Claims, by nkeys.KeyPair) string {
		token, err := claims.Encode(by)
		must.Do(t, err)
		return token
	}
	operator, operatorID := newKey(nkeys.CreateOperator)
	_, systemID := newKey(nkeys.CreateAccount)
	account, accountID := newKey(nkeys.CreateAccount)
	user, userID := newKey(nkeys.CreateUser)
	claims := jwt.NewAccountClaims(accountID)
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{DiskStorage: 1 << 28, Streams: -1, Consumer: -1}
	seed, err := user.Seed()
	must.Do(t, err)
	creds, err := jwt.FormatUserConfig(sign(jwt.NewUserClaims(userID), account), seed)
	must.Do(t, err)
	credsFile = filepath.Join(t.TempDir(), "user.creds")
	must.Do(t, os.WriteFile(credsFile, creds, 0o600))
	return fmt.Sprintf(
		"operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: {%[2]s: %q, %s: %q}",
		sign(jwt.NewOperatorClaims(operatorID), operator),
		systemID,
		sign(jwt.NewAccountClaims(systemID), operator),
		accountID,
		sign(claims, operator),
	), credsFile
}

func TestSignsInToExternalNATS(t *testing.T) {
	withEachNATS(t, func(t *testing.T, n *ownNATS) {
		pair := testcert.New(t)
		operator, creds := newOperator(t)
		secure := fmt.Sprintf("tls {cert_file: %q, key_file: %q, ca_file: %[1]q, verify: true}", pair.Cert, pair.Key)
		for name, c := range map[string]struct {
			server, cube string
			client       []nats.Option
		}{
			"password":    {"authorization {user: cube, password: made-up}", "user: cube, password: made-up", []nats.Option{nats.UserInfo("cube", "made-up")}},
			"token":       {"authorization {token: made-up}", "token: made-up", []nats.Option{nats.Token("made-up")}},
			"credentials": {operator, "credentials: '" + creds + "'", []nats.Option{nats.UserCredentials(creds)}},
			"TLS": {secure, fmt.Sprintf("tls: {ca: '%s', cert: '%[1]s', key: '%s'}", pair.Cert, pair.Key),
				[]nats.Option{nats.RootCAs(pair.Cert), nats.ClientCert(pair.Cert, pair.Key)}},
		} {
			n.restart("JETSTREAM" + c.server)
			t.Run(name, func(t *testing.T) {
				model, call := withTopic(t)
				serve(t, newCube(t, model+n.cubeSettings(c.cube)))
				replica := subscribe(t, n.address, c.client...)
				awaitRows(t, replica, "caller,calls\n")
				call()
				awaitRows(t, replica, "caller,calls\nClaro,1\n")
			})
		}
	})
}

func TestServesAndRecoversThroughNATSFaults(t *testing.T) {
	withEachNATS(t, func(t *testing.T, n *ownNATS) {
		const login, good = "authorization {user: cube, password: made-up}", "JETSTREAM" + "authorization {user: cube, password: made-up}"
		pair := testcert.New(t)
		model, call := withTopic(t)
		r := serve(t, newCube(t, model+n.cubeSettings("user: cube, password: made-up")))
		replica := subscribe(t, n.address, nats.UserInfo("cube", "made-up"))
		noLag := regexp.MustCompile(`graphcube_publish_lag_seconds\S+ 0\n`)
		for i, fault := range []struct {
			begin          func()
			status, metric string
		}{
			{func() {}, "connection refused", "graphcube_nats_connected 0"},
			{func() { n.stop() }, "check that NATS runs", "graphcube_nats_connected 0"},
			{func() { n.restart(login) }, "needs JetStream turned on", "graphcube_nats_connected 1"},
			{func() { n.restart("JETSTREAM authorization {user: cube, password: other}") }, "check the user and password", "graphcube_nats_connected 0"},
			{func() { n.restart(fmt.Sprintf("JETSTREAM tls {cert_file: %q, key_file: %q}", pair.Cert, pair.Key)) }, "certificate", "graphcube_nats_connected 0"},
		} {
			fault.begin()
			call()
			r.do("POST /v1/query", `{"query":"by_operator","wait":true}`).want(http.StatusOK, fmt.Sprintf(`"calls":%d`, i+1))
			r.do("GET /readyz", "").want(http.StatusOK)
			r.await("GET /v1/status", fault.status)
			r.await("GET /metrics", fault.metric, `graphcube_publish_up{view="by_operator"} 0`)
			shown := r.do("GET /metrics", "").body + r.do("GET /v1/status", "").body + r.log.String()
			if noLag.MatchString(shown) || strings.Contains(shown, "made-up") {
				t.Errorf("%s: no lag is shown, or a secret is:\n%s", fault.status, shown)
			}

			n.restart(good)
			awaitRows(t, replica, fmt.Sprintf("caller,calls\nClaro,%d\n", i+1))
			r.await("GET /metrics", "graphcube_nats_connected 1", `graphcube_publish_up{view="by_operator"} 1`,
				`graphcube_publish_lag_seconds{view="by_operator"} 0`+"\n")
		}
	})
}

func TestTwoCubesOnOnePrefixAreReported(t *testing.T) {
	withEachNATS(t, func(t *testing.T, n *ownNATS) {
		n.restart("JETSTREAM")
		var cubes []rig
		for _, prefix := range []string{"other", "", ""} {
			cubes = append(cubes, serve(t, newCube(t, testModel+n.cubeSettings("prefix: "+cmp.Or(prefix, "shared")))))
		}
		for _, r := range cubes[1:] {
			r.await("GET /v1/status", `"prefix_shared":true`)
			r.do("GET /metrics", "").want(http.StatusOK, "graphcube_nats_prefix_shared 1")
		}
		cubes[0].do("GET /metrics", "").want(http.StatusOK, "graphcube_nats_prefix_shared 0")
	})
}

// A listener that never answers stands for a NATS that hangs.
func TestStatusAnswersWhileNATSHangs(t *testing.T) {
	t.Parallel()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must.Do(t, err)
	n := &ownNATS{address: listener.Addr().String()}
	must.Do(t, listener.Close())
	r := serve(t, newCube(t, testModel+n.cubeSettings("")))
	listener, err = new(net.ListenConfig).Listen(t.Context(), "tcp", n.address)
	must.Do(t, err)
	dialed, err := listener.Accept()
	must.Do(t, err)
	r.do("GET /v1/status", "").want(http.StatusOK, `"connected":false`)
	must.Do(t, dialed.SetReadDeadline(time.Now().Add(10*time.Millisecond)))
	if _, err := dialed.Read(make([]byte, 1)); !os.IsTimeout(err) {
		t.Errorf("the status came only after the dial had ended: %v", err)
	}
	must.Do(t, listener.Close())
	must.Do(t, dialed.Close())
}
