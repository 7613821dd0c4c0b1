// Package deploy_test holds the files here to the program. What needs outside tools is in .ci/deploy.
package deploy_test

import (
	"errors"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const readToken = "a-token-for-reading"

// read joins the files that the patterns match.
func read(t *testing.T, patterns ...string) (text string) {
	t.Helper()
	for _, pattern := range patterns {
		paths, err := filepath.Glob(pattern)
		if err != nil || len(paths) == 0 {
			t.Fatalf("no file is named %s", pattern)
		}
		for _, path := range paths {
			content, err := os.ReadFile(path)
			must.Do(t, err)
			text += string(content)
		}
	}
	return text
}

func captures(pattern, text string) (groups []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1])
	}
	return slices.Compact(slices.Sorted(slices.Values(groups)))
}

// scrape serves the StatefulSet's cube on loopback, and asks it as Prometheus does.
func scrape(t *testing.T) string {
	t.Setenv("READ_TOKEN", readToken)
	t.Setenv("ADMIN_TOKEN", "a-token-for-changing")
	broker, err := devkafka.Start(
		devkafka.Options{Listen: "127.0.0.1:0", Partitions: 1, Topics: []string{"phones", "calls"}})
	must.Do(t, err)
	defer broker.Close()
	local := strings.NewReplacer("/var/lib/graphcube/", "", "kafka:9092", broker.Addr(), `":4222"`, "127.0.0.1:0",
		`":8642"`, "127.0.0.1:0")
	path := filepath.Join(t.TempDir(), "cube.yaml")
	must.Do(t,
		os.WriteFile(path, []byte(local.Replace(read(t, "kubernetes/single/cube.yaml"))+"dead_letters: bad\n"), 0o600))
	cube, err := config.Load(path)
	must.Do(t, err)
	cube.Views[0].Topic = "rows"
	running, err := server.Start(t.Context(), cube, slog.New(slog.DiscardHandler))
	must.Do(t, err)
	defer func() { must.Do(t, running.Close()) }()

	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, running.URL()+"/metrics", nil)
	must.Do(t, err)
	request.Header.Set("Authorization", "Bearer "+readToken)
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		response, err := http.DefaultClient.Do(request)
		must.Do(t, err)
		body, err := io.ReadAll(response.Body)
		must.Do(t, errors.Join(err, response.Body.Close()))
		if strings.Contains(string(body), "graphcube_published_epoch{") {
			return string(body)
		} else if time.Now().After(deadline) {
			t.Fatalf("no view is published: %s", body)
		}
	}
}

func TestEveryMetricThatIsNamedExists(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the process_ metrics differ by system")
	}
	served := scrape(t)
	names := captures(`\b((?:graphcube|process|go)_\w+)`, read(t, "prometheus/*alerts*.yaml", "grafana/dashboard.json"))
	if len(names) < 20 {
		t.Fatalf("only these are named: %s", names)
	}
	for _, name := range names {
		// An idle server on one machine has none of these, so they are looked for in its code.
		if short := strings.TrimPrefix(name, "graphcube_"); short == "view_backfill_ratio" ||
			strings.HasPrefix(short, "cluster_") {
			if !strings.Contains(read(t, "../internal/serving/server/*.go"), `.add("`+short+`"`) {
				t.Errorf("the server never reports %s", name)
			}
		} else if !strings.Contains(
			served,
			"# TYPE "+name+" ",
		) {
			t.Errorf("the server does not report %s", name)
		}
	}
	// The rules' tests prove nothing if their series have other labels than the real ones.
	for _, series := range captures(`series: '(graphcube_\w+\{.*?\})'`, read(t, "prometheus/*_test.yaml")) {
		name, labels, _ := strings.Cut(series, "{")
		const labelName = `(\w+)="`
		given := slices.DeleteFunc(captures(labelName, labels), func(label string) bool { return label == "instance" })
		if line := captures(`(?m)^`+name+`([{ ].*)$`, served); line != nil &&
			!slices.Equal(given, captures(labelName, line[0])) {
			t.Errorf("a test has %s, but the server gives %s%s", series, name, line[0])
		}
	}
}

func TestEachAlertIsTestedAndDocumented(t *testing.T) {
	alerts := captures(`alert: (\w+)`, read(t, "prometheus/alerts.yaml"))
	if tested := captures(`alertname="(\w+)"`, read(t, "prometheus/alerts_test.yaml")); !slices.Equal(alerts, tested) {
		t.Errorf("the alerts are\n%s\nbut these are made to fire:\n%s", alerts, tested)
	}
	if documented := captures("`(Graphcube[A-Z]\\w+)`", read(t, "../docs/deploy.md")); !slices.Equal(alerts, documented) {
		t.Errorf("the alerts are\n%s\nbut the manual lists\n%s", alerts, documented)
	}
}

func TestComposePublishesOnLoopbackOnly(t *testing.T) {
	ports := captures(`ports:(.*)`, read(t, "compose/*.yaml"))
	for _, list := range ports {
		if !regexp.MustCompile(`^ \["127\.0\.0\.1:\d*:\d+"\]$`).MatchString(list) {
			t.Errorf("ports:%s is not one port on 127.0.0.1", list)
		}
	}
	if len(ports) == 0 {
		t.Error("no port is published")
	}
}
