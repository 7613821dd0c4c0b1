package sinks

import (
	"log/slog"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/sinks/internal/wire"
)

// DefaultPrefix is the prefix that an empty one stands for.
const DefaultPrefix = wire.DefaultPrefix

// CheckPrefix reports whether prefix can serve both in subjects and in a stream's name.
func CheckPrefix(prefix string) error { return wire.CheckPrefix(prefix) }

// Connect returns a connection that keeps trying for ever, also when NATS is not there at first.
// It logs each outage, if log is not nil. The options, such as credentials, override its own.
func Connect(serverURL string, log *slog.Logger, options ...nats.Option) (*nats.Conn, error) {
	return wire.Connect(serverURL, log, options...)
}
