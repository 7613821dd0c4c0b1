package server

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/testcert"
)

const (
	readToken, nextReadToken, adminToken = "made-up-read-token", "made-up-next-read-token", "made-up-admin-token"

	tokens = "tokens: {read: [" + readToken + ", " + nextReadToken + "], admin: " + adminToken + "}\n"
)

func bearer(token string) string { return "Authorization: Bearer " + token }

func TestEachRouteNeedsItsDocumentedRight(t *testing.T) {
	r := serve(t, newCube(t, testModel+freePorts+tokens))
	manual, err := os.ReadFile("../../../docs/access.md")
	must.Do(t, err)
	documented := map[right]string{}
	for line := range strings.Lines(string(manual)) {
		for needed, name := range map[right]string{anyone: "| none |", reader: "| `read` |", admin: "| `admin` |"} {
			if strings.HasPrefix(line, name) {
				documented[needed] += line
			}
		}
	}
	for _, route := range r.table() {
		request := strings.NewReplacer("{name}", "NAME", "{id}", "ID", "{$}", "", "{file...}", "FILE").Replace(route.pattern)
		if !strings.Contains(documented[route.needs], "`"+request+"`") {
			t.Errorf("docs/access.md does not list %s under its right", request)
		}
		for header, held := range map[string]right{
			"Accept: */*": anyone, bearer(""): anyone, bearer(adminToken[1:]): anyone, "Authorization: Basic " + adminToken: anyone,
			bearer(readToken): reader, "Authorization: bearer " + nextReadToken: reader, bearer(adminToken): admin,
		} {
			switch got := r.do(request, "", header); {
			case held >= route.needs:
				if got.code == http.StatusUnauthorized || got.code == http.StatusForbidden {
					t.Errorf("%s with %s is refused: %s", request, header, got.body)
				}
			case held == reader:
				got.want(http.StatusForbidden, "tokens.admin")
			case !strings.HasPrefix(got.want(http.StatusUnauthorized, "token").header.Get("WWW-Authenticate"), "Bearer"):
				t.Errorf("%s does not say how to authenticate", request)
			}
		}
	}
}

func TestPagesOfOtherOriginsCanNeitherReadNorChange(t *testing.T) {
	r := serve(t,
		newCube(t, testModel+"nats: {listen: 127.0.0.1:0}\nhttp: {listen: 127.0.0.1:0, hosts: [Cube.example]}\n"))
	for _, route := range r.table() {
		if request := strings.ReplaceAll(route.pattern, "{name}", "by_operator"); route.needs != anyone {
			for _, header := range []string{"Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site", "Origin: http://127.0.0.1:1", "Origin: null"} {
				r.do(request, "", header).want(http.StatusForbidden, "another origin")
			}
			// After rebinding, the browser takes the server for the page's own.
			for _, host := range []string{"page.example:8642", "localhost.page.example", "127.0.0.1.page.example"} {
				r.do(request, "", "Host: "+host, "Origin: http://"+host, "Sec-Fetch-Site: same-origin").
					want(http.StatusForbidden, "http.hosts")
			}
		}
	}
	got := r.do("OPTIONS /v1/query", "", "Origin: http://127.0.0.1:1")
	if got.header.Get("Access-Control-Allow-Origin") != "" {
		t.Errorf("a preflight is granted: %v", got.header)
	}
	for _, host := range []string{"localhost:1", "[::1]:1", "127.0.0.1", "cube.EXAMPLE.:443"} {
		r.do("POST /v1/query", `{"query":"by_operator"}`, "Host: "+host, "Origin: http://"+host).want(http.StatusOK)
	}
	r.do("GET /readyz", "", "Host: probe.example").want(http.StatusOK)
}

func TestATokenWorksUnderAnyName(t *testing.T) {
	r := serve(t, newCube(t, testModel+freePorts+tokens))
	r.do("GET /v1/views", "", "Host: cube.example", "Sec-Fetch-Site: same-origin", bearer(readToken)).
		want(http.StatusOK, "by_operator")
}

func TestTLSAndTokensOnBothPorts(t *testing.T) {
	pair := testcert.New(t)
	settings := "{listen: 127.0.0.1:0, tls: " + pair.YAML() + "}\n"
	model, call := withTopic(t)
	r := serve(t, newCube(t, model+tokens+"http: "+settings+"nats: "+settings))
	client := func(url string, credentials Credentials) Client {
		return Client{URL: url, Credentials: func() (Credentials, error) { return credentials, nil }}
	}
	address := strings.TrimPrefix(r.URL(), "https://")
	status, err := client(address, Credentials{readToken, pair.Trusting}).Status(t.Context())
	if err != nil || !status.NATS.Connected {
		t.Fatalf("got %+v, %v", status, err)
	}
	for remedy, bad := range map[string]Client{
		"--ca":             client(r.URL(), Credentials{Token: readToken}),
		"need https://":    client(address, Credentials{Token: readToken}),
		"does not use TLS": client("http://"+address, Credentials{readToken, pair.Trusting}),
		"GRAPHCUBE_TOKEN":  client(r.URL(), Credentials{TLS: pair.Trusting}),
		"leave them out":   client("https://"+readToken+"@"+address, Credentials{}),
	} {
		_, err := bad.Status(t.Context())
		if err == nil || !strings.Contains(err.Error(), remedy) || strings.Contains(err.Error(), readToken) {
			t.Errorf("got %v, want %q", err, remedy)
		}
	}

	replica := subscribe(t, r.NATSURL(), nats.Token(readToken), nats.Secure(pair.Trusting))
	awaitRows(t, replica, "caller,calls\n")
	call()
	awaitRows(t, replica, "caller,calls\nClaro,1\n")
	if conn, err := nats.Connect(r.NATSURL(), nats.Token(readToken), nats.Secure(testcert.New(t).Trusting)); err == nil {
		conn.Close()
		t.Error("NATS is trusted under another authority")
	}
}

func TestSecretsStayOutOfLogsStatusAndMetrics(t *testing.T) {
	r := serve(t, newCube(t, testModel+freePorts+tokens))
	var shown string
	for _, options := range [][]nats.Option{{nats.Token("made-up-wrong")}, {nats.UserInfo(readToken, "made-up-wrong")}, {}} {
		conn, err := nats.Connect(r.NATSURL(), options...)
		if err == nil {
			conn.Close()
			t.Fatal("NATS admits a client without a good token")
		}
		shown += err.Error()
	}
	conn, err := nats.Connect(r.NATSURL(),
		nats.Token(readToken), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	must.Do(t, err)
	defer conn.Close()
	must.Do(t, conn.Publish("forbidden", nil))
	eventually(t, "the refusals are logged", func() bool {
		return strings.Count(r.log.String(), "authentication error") == 3 && strings.Contains(r.log.String(), "forbidden")
	})
	for _, route := range []string{"GET /v1/status", "GET /metrics", "GET /v1/backup"} {
		for _, token := range []string{"made-up-wrong", readToken, adminToken} {
			shown += r.do(route, "", bearer(token)).body
		}
	}
	if shown += r.log.String(); strings.Contains(shown, "made-up") {
		t.Errorf("a secret is shown; the log is\n%s", r.log)
	}
}

func TestExposureWithoutTLSIsWarnedOf(t *testing.T) {
	r := caughtUp(t)
	r.warnIfExposed("http", ":8642", true)
	if strings.Contains(r.log.String(), "in the clear") {
		t.Errorf("loopback or TLS is warned of: %s", r.log)
	}
	if r.warnIfExposed("http", ":8642", false); !strings.Contains(r.log.String(), "set http.tls") {
		t.Errorf("no warning in %s", r.log)
	}
}
