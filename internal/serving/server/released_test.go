package server

import (
	"fmt"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/released"
)

func TestReleasedRoutes(t *testing.T) {
	rights := map[right]string{anyone: "anyone", reader: "a reader", admin: "the admin"}
	var lines []string
	for _, route := range caughtUp(t).table() {
		lines = append(lines, route.pattern+" is for "+rights[route.needs])
	}
	released.Check(t, "routes", lines)
}

// A backfill is too brief for the scrape in internal/e2e, which has the other metrics.
func TestReleasedMetricsOfABackfill(t *testing.T) {
	status := engine.Status{Views: []engine.ViewStatus{{Name: "daily", State: "backfilling"}}}
	views := collector{caughtUp(t).Server}
	registry := prometheus.NewRegistry()
	registry.MustRegister(prometheus.CollectorFunc(func(to chan<- prometheus.Metric) { views.collectViews(to, status) }))
	families, err := registry.Gather()
	must.Do(t, err)
	var lines []string
	for _, family := range families {
		for _, label := range family.GetMetric()[0].GetLabel() {
			if label.GetValue() == "daily" {
				lines = append(lines, fmt.Sprintf("%s{%s}", family.GetName(), label.GetName()))
			}
		}
	}
	released.Check(t, "backfill-metrics", lines)
}
