package kafka

import (
	"log/slog"

	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
)

// Client reads and writes the records of one Kafka cluster. It is safe for concurrent use.
type Client struct{ *kafkaconn.Conn }

// NewClient returns a client, which connects when it is first used. The log may be nil.
func NewClient(settings kafkaconn.Kafka, log *slog.Logger) *Client {
	return &Client{kafkaconn.New(settings, log)}
}
