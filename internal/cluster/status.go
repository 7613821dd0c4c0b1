package cluster

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/source"
)

// Status describes a cluster, in the form that the HTTP API gives it.
type Status struct {
	Name string `json:"name"`
	// Node is the one that answers. Error says why it is not in the consumer group.
	Node   string        `json:"node"`
	Error  string        `json:"error,omitempty"`
	Shards []ShardStatus `json:"shards"`
}

// ShardStatus describes one shard.
type ShardStatus struct {
	Shard int `json:"shard"`
	// State is "serving", "restoring", "catching up", "leaving" or "away".
	State      string `json:"state"`
	Node       string `json:"node,omitempty"`
	Generation int32  `json:"generation"`
	Records    int64  `json:"records"`
	Lag        int64  `json:"lag"`
	// Views are those that the shard's node merges and publishes.
	Views []string `json:"views,omitempty"`
	// Saved is when the snapshot last had all of the shard's store.
	Saved         time.Time `json:"saved,omitzero"`
	SnapshotBytes uint64    `json:"snapshot_bytes"`
}

// Serving reports whether the shard answers queries.
func (s ShardStatus) Serving() bool { return s.State == stateServing }

// Publication says how far a view's owner has published it.
type Publication struct {
	View  string        `json:"view"`
	Epoch uint64        `json:"epoch"`
	Lag   time.Duration `json:"lag"`
	Error string        `json:"error,omitempty"`
}

// Report is all that is known of a cluster at one time.
type Report struct {
	engine.Status
	Cluster   Status
	Published []Publication
}

// shardReport is what a shard says of itself.
type shardReport struct {
	engine.Status
	Record record `json:"record"`
	// Merged describes the views that it owns, by their shared names.
	Merged    map[string]engine.ViewStatus `json:"merged"`
	Published []Publication                `json:"published"`
}

const (
	viewBackfilling = "backfilling"
	viewLive        = "live"
	viewFailed      = "failed"
)

func (h *heldShard) status(_ context.Context, checkHierarchies bool) (*shardReport, error) {
	report := &shardReport{
		Status: h.shard.Status(checkHierarchies),
		Record: h.lease.record(),
		Merged: map[string]engine.ViewStatus{},
	}
	h.mu.Lock()
	merged := h.merged
	h.mu.Unlock()
	for name, m := range merged {
		report.Merged[name] = m.status()
	}
	for _, p := range h.node.Publisher.Status() {
		published := (Publication{View: p.View, Epoch: p.Epoch, Lag: p.Lag})
		if h.node.ownerOf(p.View) == h.index {
			if p.Err != nil {
				published.Error = p.Err.Error()
			}
			report.Published = append(report.Published, published)
		}
	}
	return report, nil
}

func (m *mergedView) status() engine.ViewStatus {
	stats := m.merger.View().Stats()
	status := engine.ViewStatus{
		Epoch:    stats.RowsEpoch,
		Cells:    stats.Cells,
		Bytes:    stats.Bytes,
		Warnings: m.reword(stats.Warnings),
	}
	closed := closedIn(m.host.lease.record(), m.view)
	if closed != graphoid.NoTime {
		status.ClosedThrough = m.host.node.timeText(closed)
	}
	return status
}

// Status describes the whole cube, as far as the shards answer.
func (n *Node) Status(checkHierarchies bool) engine.Status { return n.Report(checkHierarchies).Status }

// Report asks every shard, and does not wait for one that is away.
func (n *Node) Report(checkHierarchies bool) Report {
	const patience = 2 * time.Second
	ctx, cancel := context.WithTimeout(n.running, patience)
	defer cancel()
	reports := make([]*shardReport, n.settings.Shards)
	var asking sync.WaitGroup
	// What has failed is shown as away, or as last known.
	asking.Go(func() { _, _ = n.refreshViews(ctx) })
	for shard := range reports {
		asking.Go(func() { reports[shard], _ = ask[*shardReport](ctx, n, shard, opStatus, checkHierarchies && shard == 0) })
	}
	asking.Wait()
	report := n.combine(reports)
	for _, shard := range report.Cluster.Shards {
		for i, source := range report.Sources {
			if reports[shard.Shard] == nil && !n.holdsMembers(source.Into) {
				warning := fmt.Sprintf("the counts leave out shard %d, which does not answer", shard.Shard)
				report.Sources[i].Warnings = append(source.Warnings, warning)
			}
		}
		if reports[shard.Shard] == nil && shard.Serving() {
			report.Cluster.Shards[shard.Shard].State = stateAway
		}
	}
	return report
}

// OwnReport asks no other node. It counts only what this one's shards do, so that the nodes' metrics add up.
func (n *Node) OwnReport() (report Report, shards []int) {
	reports := make([]*shardReport, n.settings.Shards)
	for _, h := range n.heldShards() {
		// It fails only for a shard that is closing.
		_ = h.use(n.running, func(ctx context.Context) (err error) {
			reports[h.index], err = h.status(ctx, false)
			shards = append(shards, h.index)
			return err
		})
	}
	report = n.combine(reports)
	if reports[0] == nil {
		report.Dimensions = nil
		report.Sources = slices.DeleteFunc(report.Sources, func(s engine.SourceStatus) bool { return n.holdsMembers(s.Into) })
	}
	elsewhere := func(v engine.ViewStatus) bool { return reports[n.ownerOf(v.Name)] == nil }
	report.Views = slices.DeleteFunc(report.Views, elsewhere)
	return report, shards
}

// combine adds up the reports that are not nil.
func (n *Node) combine(reports []*shardReport) Report {
	views := n.views.Load()
	all := Report{Cluster: Status{Name: n.settings.Name, Node: n.Address}}
	all.Sources, all.Dimensions = []engine.SourceStatus{}, []engine.DimensionStatus{}
	all.Views, all.LogFrom = []engine.ViewStatus{}, map[string]string{}
	all.Disk.FreeBytes = -1
	n.mu.Lock()
	all.Counters = n.counters
	if n.groupErr != nil {
		all.Cluster.Error = n.groupErr.Error()
	}
	seen := slices.Clone(n.seen)
	n.mu.Unlock()
	for shard, report := range reports {
		all.Cluster.Shards = append(all.Cluster.Shards, n.describeShard(shard, seen[shard], report, views))
	}
	answered := slices.DeleteFunc(slices.Clone(reports), func(r *shardReport) bool { return r == nil })
	for i, report := range answered {
		all.add(report, i == 0)
	}
	for _, declared := range n.cube.Sources {
		kind := source.KindOf(declared)
		source := engine.SourceStatus{Name: declared.Name, Into: declared.Into, Kind: kind, State: "waiting"}
		from := answered
		if n.holdsMembers(source.Into) {
			// Every shard reads members. Only its state and error can differ.
			from = answered[:min(1, len(answered))]
		}
		source = addSources(source, from, answered)
		if warning := seen[0].Strays[source.Into]; warning != "" {
			source.Warnings = append(source.Warnings, warning)
		}
		all.Sources = append(all.Sources, source)
	}
	for _, v := range views.all {
		all.Views = append(all.Views, describeView(v, answered, reports[n.ownerOf(v.Name)]))
	}
	slices.SortFunc(all.Published, func(a, b Publication) int { return cmp.Compare(a.View, b.View) })
	return all
}

func (all *Report) add(report *shardReport, first bool) {
	all.Published = append(all.Published, report.Published...)
	all.Counters.CommitTime += report.Counters.CommitTime
	all.Counters.ApplyTime += report.Counters.ApplyTime
	for _, source := range report.Sources {
		all.Epoch += uint64(source.Records)
	}
	for edge, from := range report.LogFrom {
		all.LogFrom[edge] = max(all.LogFrom[edge], from)
	}
	if first {
		all.Dimensions = report.Dimensions
	}
	if first || !all.Disk.Paused && (report.Disk.Paused || report.Disk.FreeBytes < all.Disk.FreeBytes) {
		all.Disk = report.Disk
	}
	if report.DeadLetters != nil && (all.DeadLetters == nil || all.DeadLetters.Error == "") {
		all.DeadLetters = report.DeadLetters
	}
}

func (n *Node) describeShard(shard int, seen observation, report *shardReport, views *viewSet) ShardStatus {
	r, status := seen.record, ShardStatus{Shard: shard}
	if report != nil {
		r = report.Record
		for _, source := range report.Sources {
			status.Lag += source.Lag
			if !n.holdsMembers(source.Into) {
				status.Records += source.Records
			}
		}
	} else if r.Holder == "" || time.Since(seen.changed) > n.term() {
		r.State = stateAway
	}
	status.State, status.Node, status.Generation = r.State, r.Node, r.Generation
	status.Saved = r.Saved.UTC().Truncate(time.Second)
	for _, inc := range r.Snapshot {
		status.SnapshotBytes += inc.Bytes
	}
	for _, name := range slices.Sorted(maps.Keys(views.catalog.Views)) {
		if n.ownerOf(name) == shard {
			status.Views = append(status.Views, name)
		}
	}
	return status
}

// sourceStates go from the one that says least to the one that needs an operator.
var sourceStates = []string{"finished", "idle", "waiting", "reading", "retrying", "halted"}

// addSources takes the counts from some reports, and the worst state from all.
func addSources(total engine.SourceStatus, counted, all []*shardReport) engine.SourceStatus {
	found := false
	same := func(s engine.SourceStatus) bool { return s.Name == total.Name && s.Into == total.Into }
	for _, report := range all {
		at := slices.IndexFunc(report.Sources, same)
		if at < 0 {
			continue
		}
		s := report.Sources[at]
		if !found || slices.Index(sourceStates, s.State) > slices.Index(sourceStates, total.State) {
			total.State, total.Error, found = s.State, s.Error, true
		}
		if !slices.Contains(counted, report) {
			continue
		}
		total.Records, total.Rejected = total.Records+s.Records, total.Rejected+s.Rejected
		total.Skipped, total.Lag = total.Skipped+s.Skipped, total.Lag+s.Lag
		total.Partitions, total.Warnings = append(total.Partitions, s.Partitions...), append(total.Warnings, s.Warnings...)
		r, more := &total.Rejects, s.Rejects
		r.Kept, r.KeptBytes = r.Kept+more.Kept, r.KeptBytes+more.KeptBytes
		r.NotKept, r.Dropped = r.NotKept+more.NotKept, r.Dropped+more.Dropped
		r.Retried, r.Unsent, r.NeverSent = r.Retried+more.Retried, r.Unsent+more.Unsent, r.NeverSent+more.NeverSent
	}
	slices.SortFunc(total.Partitions,
		func(a, b engine.PartitionStatus) int { return cmp.Compare(a.Partition, b.Partition) })
	total.Warnings = slices.Compact(slices.Sorted(slices.Values(total.Warnings)))
	return total
}

func describeView(v view, answered []*shardReport, owner *shardReport) (status engine.ViewStatus) {
	if owner != nil {
		status = owner.Merged[v.sharedName()]
	}
	status.Name, status.Query, status.Replaces, status.State = v.Name, v.Query, v.Pending, viewLive
	if v.Fault != nil {
		status.State, status.Error = viewFailed, v.Fault.Error()
		return status
	}
	for _, report := range answered {
		own := engine.ViewStatus{State: viewBackfilling}
		at := slices.IndexFunc(report.Views, func(s engine.ViewStatus) bool { return s.Name == v.sharedName() })
		if at >= 0 {
			own = report.Views[at]
		}
		status.Progress, status.Bytes = status.Progress+own.Progress, status.Bytes+own.Bytes
		if own.State != viewLive {
			status.State = viewBackfilling
		}
		if own.State == viewFailed && status.Error == "" {
			status.Error = own.Error
			status.Warnings = own.Warnings
		}
	}
	status.Progress /= float64(max(len(answered), 1))
	if v.Pending {
		status.State = viewBackfilling
	}
	if status.Error != "" {
		status.State = viewFailed
	}
	return status
}
