package config

import (
	"cmp"
	"regexp"
	"strconv"
	"time"
)

// Cluster says how several machines share a cube.
type Cluster struct {
	Name   string
	Shards int
	// Replicas is how many NATS servers keep the cluster's buckets, when it has to make them.
	Replicas int
	// SessionTimeout is how long a node may be silent before it loses its shards.
	SessionTimeout time.Duration
	SnapshotEvery  time.Duration
}

// Group names the consumer group that assigns the shards.
func (c *Cluster) Group() string { return "graphcube-cluster-" + c.Name }

const (
	maxShards   = 256
	maxReplicas = 5
)

var clusterName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

func (r *reader) readCluster(v *value) {
	if v == nil || v.kind == broken || v.kind != blank && !r.is(v, mapping, "cluster") {
		return
	}
	options := r.options(v, "cluster", "name", "shards", "replicas", "session_timeout", "snapshot_every")
	cluster := &Cluster{
		Name:           r.text(options["name"], "name"),
		Shards:         r.count(options["shards"], "shards", maxShards),
		Replicas:       cmp.Or(r.count(options["replicas"], "replicas", maxReplicas), 1),
		SessionTimeout: r.positiveDuration(options["session_timeout"], "session_timeout", 10*time.Second),
		SnapshotEvery:  r.positiveDuration(options["snapshot_every"], "snapshot_every", 10*time.Second),
	}
	r.cube.Cluster = cluster
	switch {
	case options["name"] == nil || options["shards"] == nil:
		r.fail(v.place, "cluster needs a name and a number of shards; write cluster: {name: calls, shards: 4}")
	case cluster.Name != "" && !clusterName.MatchString(cluster.Name):
		r.fail(options["name"].place, "%q cannot name a cluster; use up to 64 ASCII letters, digits, dashes and underscores",
			cluster.Name)
	case cluster.SessionTimeout < time.Second || cluster.SessionTimeout > 30*time.Minute:
		r.fail(options["session_timeout"].place,
			"session_timeout must be from 1s to 30m, and within what the brokers allow, which is 6s or more by default")
	case r.cube.NATS.Listen != "":
		r.fail(v.place, "the nodes of a cluster share one NATS with JetStream; add nats: {url: nats://HOST:4222}")
	case r.cube.Kafka.Group == cluster.Group():
		r.fail(v.place, "the cluster assigns its shards through the consumer group %s; give kafka.group another name",
			cluster.Group())
	}
}

// count reads a whole number from 1 up. It is 0 only if the value is left out or wrong.
func (r *reader) count(v *value, what string, most int) int {
	text := r.text(v, what)
	n, err := strconv.Atoi(text)
	if text != "" && (err != nil || n < 1 || n > most) {
		r.fail(v.place, "%s is %q; write a whole number from 1 to %d", what, text, most)
		return 0
	}
	return n
}
