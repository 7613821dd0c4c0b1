package server

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/serving/embeddednats"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestBeforeTheStoreIsRecovered(t *testing.T) {
	web := httptest.NewServer((&Server{guard: newGuard(config.Access{}), limits: defaultHTTPLimits}).routes())
	defer web.Close()
	r := rig{Server: &Server{url: web.URL}, t: t}
	r.do("GET /readyz", "").want(http.StatusServiceUnavailable, "starting")
	r.do("POST /v1/query", `{"query":"Call"}`).want(http.StatusServiceUnavailable, "try again")
	r.do("GET /metrics", "").want(http.StatusOK, "\ngraphcube_ready 0\n")
}

func TestWithKafkaAway(t *testing.T) {
	t.Parallel()
	broker, err := devkafka.Start(devkafka.Options{Topics: []string{"calls"}})
	must.Do(t, err)
	defer broker.Close()
	model := strings.Replace(testModel, "file: calls.csv", "topic: calls", 1)
	r := serve(t, newCube(t, model+freePorts+"kafka: {brokers: ["+broker.Addr()+"]}\n"))
	r.do("POST /v1/query", `{"query":"by_operator","wait":true}`).want(http.StatusOK)

	broker.Close()
	r.do("POST /v1/query", `{"query":"by_operator","wait":true}`).
		want(http.StatusServiceUnavailable, "ask without waiting")
	r.do("POST /v1/query", `{"query":"Phone | aggregate count()"}`).want(http.StatusOK, `{"count":3}`)
	r.do("GET /readyz", "").want(http.StatusOK)
	r.do("GET /v1/status", "").want(http.StatusOK, `"state":"retrying"`, broker.Addr())
	r.do("GET /metrics", "").want(http.StatusOK, "\ngraphcube_source_up{into=\"Call\",source=\"calls\"} 0\n")
}

func TestAFailedStartLetsGoOfEverything(t *testing.T) {
	first := caughtUp(t)
	cube := newCube(t, testModel+freePorts)
	for _, c := range []struct {
		setting       *string
		taken, remedy string
	}{
		{&cube.HTTP, strings.TrimPrefix(first.URL(), "http://"), "set http: {listen"},
		{&cube.NATS.Listen, strings.TrimPrefix(first.NATSURL(), "nats://"), "nats"},
	} {
		free := *c.setting
		*c.setting = c.taken
		_, err := Start(t.Context(), cube, quiet)
		if err == nil || !strings.Contains(err.Error(), c.remedy) || !strings.Contains(err.Error(), c.taken) {
			t.Errorf("with %s taken, got %v", c.taken, err)
		}
		*c.setting = free
	}
	serve(t, cube).do("GET /readyz", "").want(http.StatusOK)
}

func TestStatusHidesNATSCredentials(t *testing.T) {
	nats, err := embeddednats.Start("127.0.0.1:0", t.TempDir(), nil)
	must.Do(t, err)
	t.Cleanup(nats.Close)
	withPassword := strings.Replace(nats.URL(), "//", "//ana:made-up@", 1)
	r := serve(t, newCube(t, testModel+"http: {listen: 127.0.0.1:0}\nnats: {url: '"+withPassword+"'}\n"))
	body := r.do("GET /v1/status", "").want(http.StatusOK, `"url":"`+nats.URL()+`"`).body
	if strings.Contains(body, "made-up") {
		t.Errorf("the password is in %s", body)
	}
	if got := withoutSecrets("token@a:1, tls://u:p@ss@b:2,c:3"); got != "a:1,tls://b:2,c:3" {
		t.Errorf("a list of servers reads %s", got)
	}
}

func TestClientTakesNoOtherAnswerForRows(t *testing.T) {
	for complaint, handler := range map[string]http.HandlerFunc{
		"is it a graphcube server":       http.NotFound,
		"does not answer as a graphcube": func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "<html>") },
		"the rows are incomplete": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set(resultHeader, "{}")
			w.Header().Set("Content-Length", "100")
			_, _ = io.WriteString(w, "{}\n")
		},
	} {
		web := httptest.NewServer(handler)
		_, err := Client{URL: web.URL}.Query(t.Context(), QueryRequest{Query: "Call"}, io.Discard)
		if web.Close(); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("got %v, want %q", err, complaint)
		}
	}
}
