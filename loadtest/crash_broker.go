package main

import (
	"context"

	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/testkit/apachekafka"
)

// crashBroker keeps its address and its topics from one start to the next.
type crashBroker interface {
	Addr() string
	Start(ctx context.Context) error
	Kill()
}

// startCrashBroker returns a broker that is running.
func startCrashBroker(ctx context.Context, dir string, apache bool) (crashBroker, error) {
	if apache {
		cluster, err := apachekafka.Start(ctx, apachekafka.Options{Dir: dir})
		if err != nil {
			return nil, err
		}
		return cluster.Brokers[0], nil
	}
	address, err := stableAddress()
	if err != nil {
		return nil, err
	}
	broker := &developmentBroker{options: devkafka.Options{Listen: address, DataDir: dir}}
	return broker, broker.Start(ctx)
}

type developmentBroker struct {
	options devkafka.Options
	running *devkafka.Broker
}

func (b *developmentBroker) Addr() string { return b.options.Listen }

func (b *developmentBroker) Start(context.Context) (err error) {
	b.running, err = devkafka.Start(b.options)
	return err
}

// Kill closes the broker, which runs in this process.
func (b *developmentBroker) Kill() {
	if b.running != nil {
		b.running.Close()
	}
}
