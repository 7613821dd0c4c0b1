package console_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const cubeFile = `
dimensions:
  Phone: {hierarchies: [[city, country]]}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, measures: [duration]}
sources:
  - {into: Phone, file: phones.csv}
  - {into: Call, topic: calls}
views:
  cities: Call | by Phone.city | aggregate calls = count()
  daily: Call | by Phone.city | window 1d | aggregate seconds = sum(duration)
nats: {listen: 127.0.0.1:0}
kafka: {brokers: [%s]}
`

// markup would run if a page took it for HTML, and its quotes would end a query's text early.
const markup = `<script>alert('x')</script><img src=x onerror="alert(1)">`

// rig is a server with its broker, and a browser that looks at it.
type rig struct {
	t        *testing.T
	cube     *config.Cube
	server   *server.Server
	producer *kgo.Client
	tab      context.Context

	mu       sync.Mutex
	requests []string
	faults   []string
}

// newRig fails the test at its end if the page has logged an error, broken its content policy or asked anywhere else.
func newRig(t *testing.T, settings string) *rig {
	browser := os.Getenv("GRAPHCUBE_TEST_CHROMIUM")
	if browser == "" {
		t.Skip("set GRAPHCUBE_TEST_CHROMIUM to the browser's path, or run .ci/console")
	}
	r, dir := &rig{t: t}, t.TempDir()
	broker, err := devkafka.Start(devkafka.Options{Listen: "127.0.0.1:0", Topics: []string{"calls"}})
	must.Do(t, err)
	t.Cleanup(broker.Close)
	r.producer, err = kgo.NewClient(kgo.SeedBrokers(broker.Addr()), kgo.DefaultProduceTopic("calls"))
	must.Do(t, err)
	t.Cleanup(r.producer.Close)
	phones := "id,city,country\n1,Salta,AR\n2,Salta,AR\n3,Vigo,ES\n4,Lugo,ES\n5,\"" + strings.ReplaceAll(markup, `"`,
		`""`) + "\",ES\n"
	must.Do(t, os.WriteFile(filepath.Join(dir, "phones.csv"), []byte(phones), 0o600))
	r.cube, err = config.Parse(fmt.Appendf(nil, cubeFile+"http: {listen: 127.0.0.1:0}\n"+settings, broker.Addr()),
		filepath.Join(dir, "cube.yaml"))
	must.Do(t, err)
	r.startServer()
	t.Cleanup(func() { must.Do(t, r.server.Close()) })
	r.startBrowser(browser)
	return r
}

// startServer keeps the address of an earlier start.
func (r *rig) startServer() {
	var err error
	r.server, err = server.Start(r.t.Context(), r.cube, slog.New(slog.DiscardHandler))
	must.Do(r.t, err)
	r.cube.HTTP = strings.TrimPrefix(r.server.URL(), "http://")
}

func (r *rig) startBrowser(path string) {
	// Without motion a node is still there when the click arrives.
	options := append(
		chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path),
		chromedp.DisableGPU,
		chromedp.WindowSize(1300, 900),
		chromedp.Flag("force-prefers-reduced-motion", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-quic", true),
	)
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	allocator, stopBrowser := chromedp.NewExecAllocator(context.WithoutCancel(r.t.Context()), options...)
	tab, closeTab := chromedp.NewContext(allocator, chromedp.WithListener(func(event any) {
		r.mu.Lock()
		defer r.mu.Unlock()
		switch event := event.(type) {
		case *network.EventRequestWillBeSent:
			r.requests = append(r.requests, event.Request.URL+event.Request.URLFragment)
		case *page.EventJavascriptDialogOpening:
			r.faults = append(r.faults, "a script opened a dialog")
		}
	}))
	r.tab = tab
	messages := chromedp.Console(tab)
	var logging sync.WaitGroup
	logging.Go(func() {
		for message, err := range messages {
			// The browser also logs each refusal by the server's API, such as that of a query with a typo.
			refusal := message.Source == "network" &&
				(strings.Contains(message.URL, "/v1/") || !strings.Contains(message.Text, "404"))
			if err == nil && !refusal && message.Type != chromedp.ConsoleDebug {
				r.mu.Lock()
				r.faults = append(r.faults, message.String())
				r.mu.Unlock()
			}
		}
	})
	r.t.Cleanup(func() {
		closeTab()
		stopBrowser()
		logging.Wait()
		for _, request := range r.requested() {
			if !strings.HasPrefix(request, r.server.URL()+"/") {
				r.faults = append(r.faults, "a request to "+request)
			}
		}
		if len(r.faults) > 0 || len(r.requests) == 0 {
			r.t.Errorf("in %d requests: %s", len(r.requests), strings.Join(r.faults, "\n"))
		}
	})
}

func (r *rig) requested() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.requests[:len(r.requests):len(r.requests)]
}

func (r *rig) send(value string) {
	must.Do(r.t, r.producer.ProduceSync(r.t.Context(), kgo.StringRecord(value)).FirstErr())
}

func (r *rig) call(day, caller int, callees string, duration int64) {
	r.send(
		fmt.Sprintf(`{"start":"2024-03-%02d","caller":%d,"callees":[%s],"duration":%d}`, day, caller, callees, duration))
}

func (r *rig) do(actions ...chromedp.Action[chromedp.Void]) {
	r.t.Helper()
	must.Do(r.t, chromedp.Do(r.tab, actions...))
}

func (r *rig) open(query string) {
	r.t.Helper()
	r.do(chromedp.Navigate(r.server.URL() + "/#q=" + url.QueryEscape(query)))
}

func (r *rig) resize(width, height int64) {
	r.t.Helper()
	r.do(chromedp.EmulateViewport(width, height))
}

// press sends a key's text along with its going down, as a keyboard does, so that a page can keep it from being typed.
func (r *rig) press(keys string) {
	r.t.Helper()
	r.do(chromedp.Func(func(ctx context.Context, target *chromedp.Target) error {
		for _, key := range keys {
			events := kb.Encode(key)
			events[0].Text = events[1].Text
			for _, event := range []*input.DispatchKeyEventParams{events[0], events[len(events)-1]} {
				if _, err := cdp.Call(ctx, target, input.DispatchKeyEvent, *event); err != nil {
					return err
				}
			}
		}
		return nil
	}))
}

// await evaluates an expression until its text is as wanted.
func (r *rig) await(expression string, wanted func(string) bool) string {
	r.t.Helper()
	for deadline := time.Now().Add(20 * time.Second); ; time.Sleep(30 * time.Millisecond) {
		got, err := chromedp.Run(r.tab, chromedp.Evaluate[string]("String("+expression+")"))
		if err == nil && wanted(got) {
			return got
		}
		if time.Now().After(deadline) {
			text, _ := chromedp.Run(r.tab, chromedp.Evaluate[string]("document.body.innerText"))
			r.t.Fatalf("%s stays %q; error %v; the page says:\n%s", expression, got, err, text)
		}
	}
}

func (r *rig) holds(condition string) {
	r.t.Helper()
	r.await(condition, func(got string) bool { return got == "true" })
}

func visible(selector string) string {
	return fmt.Sprintf("[...document.querySelectorAll(%q)].filter(e => e.checkVisibility())", selector)
}

// sees waits until the visible elements have these texts, in this order and joined by |.
func (r *rig) sees(selector, want string) {
	r.t.Helper()
	r.await(visible(selector)+".map(e => e.value ?? e.textContent).join('|')",
		func(got string) bool { return got == want })
}

func (r *rig) seesPart(selector, part string) {
	r.t.Helper()
	r.await(visible(selector)+".map(e => e.textContent).join('|')",
		func(got string) bool { return strings.Contains(got, part) })
}

// seesGraph waits for these nodes, in sorted order, and this many edges.
func (r *rig) seesGraph(nodes string, edges int) {
	r.t.Helper()
	r.await(visible(".node text")+".map(e => e.textContent).sort().join(' ') + ' ' + "+visible(".edge")+".length",
		func(got string) bool { return got == fmt.Sprint(nodes, " ", edges) })
}

// click moves the mouse to the first visible element whose text starts so, and clicks. A node is hit on its circle.
func (r *rig) click(selector, text string) {
	r.t.Helper()
	found := r.await(
		fmt.Sprintf(`%s.filter(e => e.textContent.startsWith(%q) && !document.querySelector("#answer[aria-busy=true]"))
		.map(e => (e.querySelector("circle") ?? e).getBoundingClientRect()).map(b => JSON.stringify([b.x + b.width / 2, b.y + b.height / 2]))[0]`,
			visible(selector), text),
		func(got string) bool { return got != "undefined" },
	)
	var point [2]float64
	must.Do(r.t, json.Unmarshal([]byte(found), &point))
	r.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, point[0], point[1]),
		chromedp.MouseClickXY(point[0], point[1]))
}
