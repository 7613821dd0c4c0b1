package server

import (
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestMetrics(t *testing.T) {
	r := caughtUp(t)
	r.do("POST /v1/query", `{"query":"by_operator"}`).want(http.StatusOK)
	scrape := r.do("GET /metrics", "")
	for deadline := time.Now().Add(time.Minute); !strings.Contains(scrape.body, "graphcube_published_epoch{"); time.Sleep(10 * time.Millisecond) {
		if scrape = r.do("GET /metrics", ""); time.Now().After(deadline) {
			t.Fatal("the view is not being published")
		}
	}
	scrape.want(http.StatusOK,
		"\ngraphcube_ready 1\n",
		"\ngraphcube_nats_connected 1\n",
		"\ngraphcube_queries_total 1\n",
		"\ngraphcube_members{dimension=\"Phone\"} 3\n",
		"\n# TYPE graphcube_source_records_total counter\n",
		"\ngraphcube_source_records_total{into=\"Call\",source=\"calls.csv\"} 3\n",
		"\ngraphcube_source_rejected_total{into=\"Call\",source=\"calls.csv\"} 2\n",
		"\n# TYPE graphcube_view_cells gauge\n",
		"\ngraphcube_view_cells{view=\"by_operator\"} 2\n",
		"\ngraphcube_view_live{view=\"by_operator\"} 1\n",
		"\ngo_goroutines ")

	manual, err := os.ReadFile("../../../docs/http.md")
	must.Do(t, err)
	for _, match := range regexp.MustCompile(`# TYPE graphcube_(\w+)`).FindAllStringSubmatch(scrape.body, -1) {
		if !strings.Contains(string(manual), "`"+match[1]+"`") {
			t.Errorf("docs/http.md does not describe the metric %s", match[1])
		}
	}

	r.do("DELETE /v1/views/by_operator", "").want(http.StatusOK)
	if body := r.do("GET /metrics", "").want(http.StatusOK).body; strings.Contains(body, "graphcube_view_") {
		t.Errorf("a dropped view still has metrics:\n%s", body)
	}
}
