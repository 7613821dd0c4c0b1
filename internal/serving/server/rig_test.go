package server

import (
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks"
)

const testModel = `
dimensions:
  Phone: {hierarchies: [[city], [operator]]}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, measures: [duration]}
sources:
  - {into: Phone, file: phones.csv}
  - {into: Call, file: calls.csv}
views:
  by_operator: Call | by caller.operator | aggregate calls = count()
`

const freePorts = "http: {listen: 127.0.0.1:0}\nnats: {listen: 127.0.0.1:0}\n"

var quiet = slog.New(slog.DiscardHandler)

// newCube lays out three phones, three calls and two bad records, and reads a cube file beside them.
func newCube(t *testing.T, text string) *config.Cube {
	t.Helper()
	dir := t.TempDir()
	for name, content := range map[string]string{
		"phones.csv": "id,city,operator\n1,Salta,Claro\n2,Salta,Movistar\n3,Rosario,Claro\n",
		"calls.csv": "start,caller,callees,duration\n2016-10-10,1,2,10\n2016-10-11,2,1;3,20\n2016-10-12,3,1,5\n" +
			"soon,1,2,<3\n2016-10-12,\xff,2,1\n",
	} {
		must.Do(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	cube, err := config.Parse([]byte(text), filepath.Join(dir, "cube.yaml"))
	must.Do(t, err)
	return cube
}

// rig is a running server, seen over plain HTTP.
type rig struct {
	*Server
	t *testing.T
	// log is all that the server has logged.
	log *lockedBuffer
}

type lockedBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *lockedBuffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(data)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

// await repeats a request until the answer holds all the parts.
func (r rig) await(route string, parts ...string) {
	r.t.Helper()
	var body string
	defer func() {
		if r.t.Failed() {
			r.t.Log(body)
		}
	}()
	eventually(r.t, route+" has "+strings.Join(parts, " and "), func() bool {
		body = r.do(route, "").body
		return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(body, part) })
	})
}

// subscribe keeps a copy of by_operator until the test ends.
func subscribe(t *testing.T, url string, options ...nats.Option) *sinks.Replica {
	t.Helper()
	conn, err := sinks.Connect(url, nil, options...)
	must.Do(t, err)
	var replica sinks.Replica
	var following sync.WaitGroup
	following.Go(func() {
		defer conn.Close()
		for event, err := range sinks.Watch(t.Context(), conn, "by_operator", sinks.WatchOptions{}) {
			if err != nil {
				t.Error(err)
			}
			replica.Apply(event)
		}
	})
	t.Cleanup(following.Wait)
	return &replica
}

func awaitRows(t *testing.T, replica *sinks.Replica, csv string) {
	t.Helper()
	eventually(t, "the subscriber has "+csv, func() bool {
		var text strings.Builder
		return replica.Result() != nil && sinks.WriteRows(&text, sinks.FormatCSV, replica.Result()) == nil &&
			text.String() == csv
	})
}

// withTopic has the test model read its calls from a broker, to which call sends one from phone 1, of Claro.
func withTopic(t *testing.T) (model string, call func()) {
	t.Helper()
	broker, err := devkafka.Start(devkafka.Options{Listen: "127.0.0.1:0", Topics: []string{"calls"}})
	must.Do(t, err)
	t.Cleanup(broker.Close)
	producer, err := kgo.NewClient(kgo.SeedBrokers(broker.Addr()), kgo.DefaultProduceTopic("calls"))
	must.Do(t, err)
	t.Cleanup(producer.Close)
	return strings.Replace(
			testModel,
			"file: calls.csv",
			"topic: calls",
			1,
		) + "kafka: {brokers: [" + broker.Addr() + "]}\n", func() {
			must.Do(
				t,
				producer.ProduceSync(t.Context(), kgo.StringRecord(`{"start":"2016-10-10","caller":1,"callees":[2],"duration":1}`)).
					FirstErr(),
			)
		}
}

func serve(t *testing.T, cube *config.Cube) rig {
	t.Helper()
	return serveWithin(t, cube, defaultHTTPLimits)
}

func serveWithin(t *testing.T, cube *config.Cube, limits httpLimits) rig {
	t.Helper()
	log := new(lockedBuffer)
	running, err := startWithin(t.Context(),
		cube, slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})), limits)
	must.Do(t, err)
	t.Cleanup(func() { must.Do(t, running.Close()) })
	return rig{running, t, log}
}

// caughtUp serves the test model once it has read its files.
func caughtUp(t *testing.T) rig {
	t.Helper()
	r := serve(t, newCube(t, testModel+freePorts))
	must.Do(t, r.Engine().CatchUp(t.Context(), 0))
	return r
}

type response struct {
	t       *testing.T
	request string
	code    int
	header  http.Header
	body    string
}

// do sends a request such as "GET /readyz". Headers are written as "Name: value".
func (r rig) do(route, body string, headers ...string) response {
	r.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(r.t.Context(), method, r.URL()+path, strings.NewReader(body))
	must.Do(r.t, err)
	request.Close = true
	request.Header.Set("Content-Type", "application/json")
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if request.Header.Set(name, value); name == "Host" {
			request.Host = value
		}
	}
	answer, err := http.DefaultClient.Do(request)
	must.Do(r.t, err)
	text, err := io.ReadAll(answer.Body)
	must.Do(r.t, err)
	must.Do(r.t, answer.Body.Close())
	return response{r.t, route + " " + body[:min(len(body), 100)], answer.StatusCode, answer.Header, string(text)}
}

// want checks the status code, and that the body holds each of the parts.
func (r response) want(code int, parts ...string) response {
	r.t.Helper()
	if r.code != code {
		r.t.Errorf("%s: status %d, want %d; the body is %s", r.request, r.code, code, r.body)
	}
	for _, part := range parts {
		if !strings.Contains(r.body, part) {
			r.t.Errorf("%s: no %s in %s", r.request, part, r.body)
		}
	}
	return r
}

func decoded[T any](t *testing.T, text string) (value T) {
	t.Helper()
	must.Do(t, json.Unmarshal([]byte(text), &value))
	return value
}
