package main

import (
	"context"

	"github.com/graphcube/graphcube/internal/serving/devkafka"
)

type brokerCommand struct {
	Listen     string   `default:"127.0.0.1:9092" placeholder:"HOST:PORT" help:"The address to listen on (default: 127.0.0.1:9092)."`
	Topic      []string `placeholder:"NAME" help:"Topics to make at the start. Others are made when a producer asks."`
	Partitions int      `default:"4" help:"The partitions of each new topic."`
	Data       string   `placeholder:"DIR" help:"Keep the topics here across restarts, rather than in memory."`
}

func (cmd brokerCommand) Run(ctx context.Context, c console) error {
	options := devkafka.Options{Listen: cmd.Listen, Partitions: cmd.Partitions, Topics: cmd.Topic, DataDir: cmd.Data}
	broker, err := devkafka.Start(options)
	if err != nil {
		return err
	}
	defer broker.Close()
	c.log.Info("the development broker is ready; it is not for production", "listen", broker.Addr())
	<-ctx.Done()
	return nil
}
