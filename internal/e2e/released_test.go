//go:build unix

package e2e

import (
	"errors"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/released"
)

var (
	metricType  = regexp.MustCompile(`(?m)^# TYPE (graphcube_\w+ \w+)$`)
	metricValue = regexp.MustCompile(`(?m)^graphcube_\w+(\{.*\})?`)
	labelValue  = regexp.MustCompile(`="[^"]*"`)
)

// A node of a cluster, with dead letters and a view in a topic, has every metric.
func TestReleasedMetrics(t *testing.T) {
	t.Parallel()
	k := &keptSite{site: newSite(t), manifest: manifest{Cluster: true}}
	k.startServices()
	k.createTopics()
	k.writeCubes(asCluster+"dead_letters: letters\n", "topic: %s")
	const mirrored = "views:\n  mirrored: {query: Pay | aggregate count(), topic: mirror}\n"
	k.write("cube.yaml", strings.Replace(k.read("cube.yaml"), "views:\n", mirrored, 1))
	k.serve()
	var scrape string
	eventually(t, func() error {
		scrape = k.scrape()
		return lacking(scrape,
			[]string{"_topic_up{", "_published_epoch{", "_snapshot_age_seconds{", "_source_up{", "_view_live{"})
	})
	var metrics []string
	for _, match := range metricType.FindAllStringSubmatch(scrape, -1) {
		metrics = append(metrics, match[1])
	}
	for _, series := range metricValue.FindAllString(scrape, -1) {
		metrics = append(metrics, labelValue.ReplaceAllString(series, ""))
	}
	released.Check(t, "metrics", metrics)
	k.server.terminate()
}

func (s *site) scrape() string {
	response, err := http.Get(s.serverURL + "/metrics")
	must.Do(s.t, err)
	text, err := io.ReadAll(response.Body)
	must.Do(s.t, errors.Join(err, response.Body.Close()))
	return string(text)
}
