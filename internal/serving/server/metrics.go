package server

import (
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/graphcube/graphcube/internal/engine"
)

func (s *Server) metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), collector{s})
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

// collector reads the metrics off the status, so the two cannot disagree.
// Labels come from the cube file, never from records.
type collector struct{ server *Server }

func (collector) Describe(chan<- *prometheus.Desc) {}

// sample is where metrics with the same labels go.
type sample struct {
	to     chan<- prometheus.Metric
	labels prometheus.Labels
}

func (s sample) add(name, help string, value float64) {
	kind := prometheus.GaugeValue
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	s.to <- prometheus.MustNewConstMetric(prometheus.NewDesc("graphcube_"+name, help, nil, s.labels), kind, value)
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func (c collector) Collect(to chan<- prometheus.Metric) {
	running := c.server.Engine()
	all := sample{to: to}
	all.add("ready", "1 once queries are served.", oneIf(running != nil))
	if running == nil {
		return
	}
	status := ownStatus(running, to)
	all.add("epoch", "The last epoch that is stored, and in every view that is not behind.", float64(status.Epoch))
	all.add("commit_seconds_total", "Time spent storing epochs.", status.Counters.CommitTime.Seconds())
	all.add("apply_seconds_total", "Time spent applying epochs to the views.", status.Counters.ApplyTime.Seconds())
	all.add("queries_total", "Queries that were run.", float64(status.Counters.Queries))
	all.add("queries_failed_total",
		"Queries that failed, were cancelled or met a limit.", float64(status.Counters.FailedQueries))
	all.add("query_seconds_total", "Time spent on queries.", status.Counters.QueryTime.Seconds())
	all.add("disk_paused", "1 while ingest waits for room on the disk.", oneIf(status.Disk.Paused))
	if status.Disk.FreeBytes >= 0 {
		all.add("disk_free_bytes", "Room on the disk that holds the store.", float64(status.Disk.FreeBytes))
	}
	all.add("nats_connected", "1 while NATS is connected.", oneIf(c.server.link.connected.Load()))
	all.add("nats_prefix_shared",
		"1 while another server publishes with the same prefix.", oneIf(c.server.publisher.SharesPrefix()))
	all.add("http_slow_answers", "Answers that are waiting for slow readers.", float64(c.server.slow.count()))
	if status.DeadLetters != nil {
		all.add("dead_letters_up", "0 while the dead-letter topic cannot be written.", oneIf(status.DeadLetters.Error == ""))
	}
	for _, source := range status.Sources {
		each := sample{to, prometheus.Labels{"source": strings.ToValidUTF8(source.Name, "?"), "into": source.Into}}
		each.add("source_records_total", "Good records stored.", float64(source.Records))
		each.add("source_rejected_total",
			"Bad records met, those since retried included.", float64(source.Rejected+source.Rejects.Retried))
		each.add("source_erased_total", "Records dropped for naming an erased key.", float64(source.Erased))
		each.add("source_rejects_kept", "Bad records that are kept.", float64(source.Rejects.Kept))
		each.add("source_rejects_not_kept",
			"Bad records that were let go for limits.rejects.", float64(source.Rejects.NotKept))
		if status.DeadLetters != nil {
			each.add("dead_letters_unsent", "Bad records that wait for the dead-letter topic.", float64(source.Rejects.Unsent))
			each.add("dead_letters_never_sent",
				"Bad records that were let go before they reached the dead-letter topic.", float64(source.Rejects.NeverSent))
		}
		each.add("source_lag", "Offsets that are known and not yet stored.", float64(source.Lag))
		each.add("source_up", "0 while a source is retrying, or once it has halted.", oneIf(source.Error == ""))
		each.add("source_halted",
			"1 once a source has halted, which does not pass by itself.", oneIf(source.State == "halted"))
	}
	for _, dimension := range status.Dimensions {
		each := sample{to, prometheus.Labels{"dimension": dimension.Name}}
		each.add("members", "Members of a dimension.", float64(dimension.Members))
	}
	c.collectViews(to, status)
	c.collectTopics(to)
}

func (c collector) collectViews(to chan<- prometheus.Metric, status engine.Status) {
	for _, view := range status.Views {
		each := sample{to, prometheus.Labels{"view": view.Name}}
		if view.State == "backfilling" {
			each.add("view_backfill_ratio", "How far a backfill is, from 0 to 1.", view.Progress)
		}
		if view.Replaces {
			continue
		}
		each.add("view_live", "1 while a view follows the stream.", oneIf(view.State == "live"))
		each.add("view_cells", "Cells in a view's cuboids, or the most that a paged view can have.", float64(view.Cells))
		each.add("view_bytes", "Memory of a view: its cells, its later steps, and its readers' copies.", float64(view.Bytes))
		each.add("view_paged", "1 once a view keeps its cells on disk.", oneIf(view.Paged))
		each.add("view_lag_epochs",
			"Epochs that a view's rows are behind the log.", max(float64(status.Epoch)-float64(view.Epoch), 0))
		each.add("view_warnings", "Warnings that a view has.", float64(len(view.Warnings)))
	}
	for _, published := range c.server.publisher.Status() {
		each := sample{to, prometheus.Labels{"view": published.View}}
		each.add("publish_up", "0 while a view cannot be published.", oneIf(published.Err == nil))
		each.add("publish_lag_seconds", "How long a view's oldest unpublished change has waited.", published.Lag.Seconds())
		each.add("published_epoch", "The last epoch of a view that NATS has stored.", float64(published.Epoch))
		each.add("published_rows_total", "Changed rows published.", float64(published.Rows))
		each.add("published_bytes_total", "Bytes of changes published.", float64(published.Bytes))
	}
}
