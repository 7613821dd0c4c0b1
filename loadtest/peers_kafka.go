package main

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
)

// kafkaAdmin follows a peer from the broker's side, which costs the peer nothing.
type kafkaAdmin struct {
	*kadm.Client
	broker string
}

func newKafkaAdmin(broker string) (kafkaAdmin, error) {
	client, err := kadm.NewOptClient(kgo.SeedBrokers(broker))
	return kafkaAdmin{client, broker}, err
}

// topics lists those with the prefix and one of the suffixes.
func (a kafkaAdmin) topics(ctx context.Context, prefix string, suffixes ...string) ([]string, error) {
	all, err := a.ListTopics(ctx)
	return slices.DeleteFunc(all.Names(), func(name string) bool {
		return !strings.HasPrefix(name, prefix) ||
			!slices.ContainsFunc(suffixes, func(suffix string) bool { return strings.HasSuffix(name, suffix) })
	}), err
}

// ends counts records of open transactions too.
func (a kafkaAdmin) ends(ctx context.Context, topics ...string) (kadm.ListedOffsets, error) {
	ends, err := a.ListEndOffsets(ctx, topics...)
	return ends, errors.Join(err, ends.Error())
}

// caughtUp tells whether the group has committed all of its input and its repartition topics,
// and no result is still in a transaction.
func (a kafkaAdmin) caughtUp(ctx context.Context, group, input string, results []string) (done bool, err error) {
	defer func() {
		if kerr.IsRetriable(err) || errors.Is(err, kerr.GroupIDNotFound) { // The peer is still starting.
			err = nil
		}
	}()
	// The ends are asked for later, so they include all that the committed input has led to.
	committed, err := a.FetchOffsets(ctx, group)
	if err != nil {
		return false, err
	}
	consumed := func(topics ...string) (bool, error) {
		ends, err := a.ends(ctx, topics...)
		return err == nil && reaches(committed.Offsets(), ends), err
	}
	done, err = consumed(input)
	if !done {
		return false, err
	}
	repartitions, err := a.topics(ctx, group, "-repartition")
	if err != nil {
		return false, err
	}
	done, err = consumed(append(repartitions, input)...)
	if !done {
		return false, err
	}
	ends, err := a.ends(ctx, results...)
	if err != nil {
		return false, err
	}
	stable, err := a.ListCommittedOffsets(ctx, results...)
	return err == nil && reaches(stable.Offsets(), ends), err
}

func reaches(offsets kadm.Offsets, ends kadm.ListedOffsets) bool {
	all := true
	ends.Each(func(end kadm.ListedOffset) {
		offset, _ := offsets.Lookup(end.Topic, end.Partition)
		all = all && max(offset.At, 0) >= end.Offset
	})
	return all
}

// allGrew tells whether each topic has a partition that has grown.
func (a kafkaAdmin) allGrew(ctx context.Context, before kadm.ListedOffsets) (bool, error) {
	now, err := a.ends(ctx, before.Offsets().TopicsSet().Topics()...)
	if err != nil {
		return false, err
	}
	for topic, ends := range now {
		if reaches(before.Offsets(), kadm.ListedOffsets{topic: ends}) {
			return false, nil
		}
	}
	return true, nil
}

func (a kafkaAdmin) bytesIn(ctx context.Context, topics []string) (total int64, _ error) {
	brokers, err := a.DescribeAllLogDirs(ctx, nil)
	brokers.Each(func(dir kadm.DescribedLogDir) {
		dir.Topics.Each(func(partition kadm.DescribedLogDirPartition) {
			if slices.Contains(topics, partition.Topic) {
				total += partition.Size
			}
		})
	})
	return total, err
}

// readCommitted visits a topic's records, and the markers of its transactions, until visit is done.
func (a kafkaAdmin) readCommitted(
	ctx context.Context, topic string, visit func(*kgo.Record) (done bool, err error),
) error {
	consumer, err := kgo.NewClient(kgo.SeedBrokers(a.broker), kgo.ConsumeTopics(topic),
		kgo.FetchIsolationLevel(kgo.ReadCommitted()), kgo.KeepControlRecords())
	if err != nil {
		return err
	}
	defer consumer.Close()
	for {
		fetches := consumer.PollFetches(ctx)
		if err := fetches.Err(); err != nil {
			return err
		}
		for record := range fetches.RecordsAll() {
			done, err := visit(record)
			if done || err != nil {
				return err
			}
		}
	}
}
