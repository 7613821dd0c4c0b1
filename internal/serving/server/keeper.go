package server

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/graphcube/graphcube/internal/cluster"
	"github.com/graphcube/graphcube/internal/engine"
)

// Keeper keeps a cube: an [engine.Engine] on one machine, or a [cluster.Node].
type Keeper interface {
	CheckQuery(text string) error
	Query(ctx context.Context, text string, fromLog bool) (engine.Answer, error)
	RejectedSources(text string) []string
	CatchUp(ctx context.Context, patience time.Duration) error
	Status(checkHierarchies bool) engine.Status

	ViewNames() []string
	AddView(name, query string, options engine.ViewOptions) error
	ReplaceView(name, query string, options engine.ViewOptions) error
	DropView(name string) error
	CancelBackfill(name string) error

	Rejects(source string, yield func(engine.Reject) bool) error
	Reject(id string) (engine.Reject, error)
	RetryRejects(ctx context.Context, request engine.Retry) (engine.Retried, error)
	DropRejects(ctx context.Context, choice engine.RejectChoice) (int64, error)
	ResumeSource(ctx context.Context, request engine.Resume) ([]engine.Restart, error)

	Done() <-chan struct{}
	Stop()
	Close() error
}

func (s *Server) openKeeper(ctx context.Context) (Keeper, error) {
	if s.cube.Cluster == nil {
		return engine.Open(ctx, s.cube, engine.Options{Log: s.log, Publish: s.publisher.Publish})
	}
	host, _ := os.Hostname() // The port alone still tells nodes on one machine apart.
	address := host + s.url[strings.LastIndexByte(s.url, ':'):]
	options := cluster.Options{Log: s.log, Conn: s.conn, Address: address, Publisher: s.publisher, Beside: s.writeTopic}
	return cluster.Start(ctx, s.cube, options)
}

// onOneMachine is for the routes that need the whole log in one store.
func (s *Server) onOneMachine(handle func(http.ResponseWriter, *http.Request, *engine.Engine) error) http.Handler {
	return s.withEngine(func(w http.ResponseWriter, r *http.Request, k Keeper) error {
		if e, ok := k.(*engine.Engine); ok {
			return handle(w, r, e)
		}
		return refuse(http.StatusNotImplemented,
			"this needs the whole log in one store, and a cluster keeps it in shards; "+
				"`query --from-log` checks a view, and the shards' snapshots in JetStream are its backup")
	})
}

func (s *Server) status(k Keeper) Status {
	node, clustered := k.(*cluster.Node)
	if !clustered {
		return Status{Status: k.Status(true), NATS: s.natsStatus(), Topics: s.topicStatus()}
	}
	report := node.Report(true)
	status := Status{Status: report.Status, NATS: s.natsStatus(), Topics: s.topicStatus(), Cluster: &report.Cluster}
	status.NATS.Views = []PublishStatus{}
	for _, p := range report.Published {
		status.NATS.Views = append(status.NATS.Views,
			PublishStatus{p.View, p.Epoch, p.Lag.Round(time.Millisecond).Seconds(), p.Error})
	}
	return status
}

// ownStatus gives the status that a server's metrics show. A node of a cluster shows only its own shards,
// and also sends the cluster's metrics.
func ownStatus(k Keeper, to chan<- prometheus.Metric) engine.Status {
	node, clustered := k.(*cluster.Node)
	if !clustered {
		return k.Status(false)
	}
	report, owned := node.OwnReport()
	served := 0.0
	for _, shard := range report.Cluster.Shards {
		served += oneIf(shard.Serving())
	}
	all := sample{to: to}
	all.add("cluster_shards", "The cluster's shards.", float64(len(report.Cluster.Shards)))
	all.add("cluster_shards_served", "Shards that some node serves, as far as this one can tell.", served)
	all.add("cluster_shards_owned", "Shards that run on this node.", float64(len(owned)))
	all.add("cluster_bytes_sent_total",
		"Bytes that this node has sent to NATS: cells, snapshots and changes.", float64(node.Conn.Stats().OutBytes))
	for _, index := range owned {
		each := sample{to, prometheus.Labels{"shard": fmt.Sprint(index)}}
		shard := report.Cluster.Shards[index]
		each.add("cluster_snapshot_bytes", "Size of a shard's snapshot.", float64(shard.SnapshotBytes))
		if !shard.Saved.IsZero() {
			each.add("cluster_snapshot_age_seconds",
				"Time since a shard's snapshot had all of its store.", time.Since(shard.Saved).Seconds())
		}
	}
	return report.Status
}
