package cluster

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/graphcube/graphcube/ingest"
)

// joinGroup follows the consumer group's generations until the node stops. The channel is closed at the first.
func (n *Node) joinGroup() (<-chan struct{}, error) {
	// kafka-go's members must name a topic, and it has a broker make one that is missing. So they
	// name one of the group's own, whose partitions stand for the shards whether or not they exist.
	name, client := n.settings.Group(), ingest.NewClient(n.cube.Kafka, n.Log)
	defer client.Close()
	group, err := client.JoinGroup(kafka.ConsumerGroupConfig{
		ID:                name,
		Topics:            []string{name},
		GroupBalancers:    []kafka.GroupBalancer{balancer{name, n.settings.Shards, n.preferences}},
		SessionTimeout:    n.settings.SessionTimeout,
		RebalanceTimeout:  n.settings.SessionTimeout,
		HeartbeatInterval: min(n.settings.SessionTimeout/10, time.Second),
		JoinGroupBackoff:  retryPause,
	})
	if err != nil {
		return nil, err
	}
	joined := make(chan struct{})
	announce := sync.OnceFunc(func() { close(joined) })
	n.workers.Go(func() {
		defer leave(group)
		for outage := n.outage("cannot join the consumer group; retrying", "group", name); ; {
			generation, err := group.Next(n.running)
			if n.running.Err() != nil {
				return
			}
			if err != nil {
				err = fmt.Errorf(
					"%w; check the brokers, cluster.session_timeout, and that this user may read the group and describe the topic %s",
					err, name)
			}
			n.mu.Lock()
			n.groupErr = err
			n.mu.Unlock()
			outage.report(err)
			if err != nil {
				continue
			}
			var shards []int
			for _, assigned := range generation.Assignments[name] {
				shards = append(shards, assigned.ID)
			}
			n.Log.Info("the group has assigned the shards", "generation", generation.ID, "here", shards)
			n.assign(generation.ID, slices.DeleteFunc(shards, func(shard int) bool { return shard >= n.settings.Shards }))
			announce()
		}
	})
	return joined, nil
}

// leave does not wait out a rebalance that is under way. The session's timeout then does its job.
func leave(group *kafka.ConsumerGroup) {
	const patience = 3 * time.Second
	left := make(chan struct{})
	go func() {
		_ = group.Close() // It never fails.
		close(left)
	}()
	select {
	case <-left:
	case <-time.After(patience):
	}
}

// preference is what a member tells the group's leader: the shards that it runs, and those that it has on its disk.
type preference struct {
	Running []int `json:"running"`
	Stored  []int `json:"stored"`
}

func (n *Node) preferences() (p preference) {
	for _, h := range n.heldShards() {
		p.Running = append(p.Running, h.index)
	}
	for index := range n.settings.Shards {
		if exists(n.dirOf(index)) {
			p.Stored = append(p.Stored, index)
		}
	}
	return p
}

// balancer spreads the shards evenly, and moves as few as it can, since a move copies a store.
type balancer struct {
	topic       string
	shards      int
	preferences func() preference
}

func (balancer) ProtocolName() string { return "graphcube-shards" }

func (b balancer) UserData() ([]byte, error) { return json.Marshal(b.preferences()) }

func (b balancer) AssignGroups(members []kafka.GroupMember, _ []kafka.Partition) kafka.GroupMemberAssignments {
	type candidate struct {
		id string
		preference
		given []int
	}
	candidates := make([]*candidate, len(members))
	for i, member := range members {
		candidates[i] = &candidate{id: member.ID}
		_ = json.Unmarshal(member.UserData, &candidates[i].preference) // A member that says nothing prefers nothing.
	}
	// Those that have the most come first, as the first get one more where the shards do not divide evenly.
	slices.SortFunc(candidates, func(a, b *candidate) int {
		return cmp.Or(len(b.Running)-len(a.Running), len(b.Stored)-len(a.Stored), cmp.Compare(a.id, b.id))
	})
	taken := make([]bool, b.shards)
	for _, wants := range []func(*candidate, int) bool{
		func(c *candidate, shard int) bool { return slices.Contains(c.Running, shard) },
		func(c *candidate, shard int) bool { return slices.Contains(c.Stored, shard) },
		func(*candidate, int) bool { return true },
	} {
		for i, c := range candidates {
			quota := (b.shards + len(candidates) - 1 - i) / len(candidates)
			for shard := 0; shard < b.shards && len(c.given) < quota; shard++ {
				if !taken[shard] && wants(c, shard) {
					c.given, taken[shard] = append(c.given, shard), true
				}
			}
		}
	}
	assignments := kafka.GroupMemberAssignments{}
	for _, c := range candidates {
		assignments[c.id] = map[string][]int{b.topic: c.given}
	}
	return assignments
}
