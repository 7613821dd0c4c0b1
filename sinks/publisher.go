package sinks

import (
	"context"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/publish"
)

// Feed is a live view as the publisher reads it. Changes and Snapshot are never called concurrently,
// but a snapshot's rows are read later, by several goroutines at once, beside further calls.
// Every result carries the view's whole current list of warnings.
type Feed interface {
	// Changed receives whenever Changes may have something new: an epoch, rows or a closed mark.
	Changed() <-chan struct{}
	// Changes returns the whole values of the rows that changed since the last call, each key
	// at most once. Calling it less often coalesces. After a partial result it is called again at once.
	Changes(ctx context.Context) (*graphoid.Result, error)
	// Snapshot returns all rows, at an epoch not below that of the last Changes. The next Changes
	// covers every row that differs from the previous Changes or from any snapshot taken since.
	// The context ends once the rows will be read no more.
	Snapshot(ctx context.Context) (*graphoid.Result, error)
}

// ViewStatus tells how far a view has been published. The counts start with its call of Publish.
type ViewStatus struct {
	View string
	// Epoch is that of the last progress mark that NATS has stored.
	Epoch uint64
	// Rows and Bytes count what went into the stream. Snapshots are not included.
	Rows, Bytes uint64
	// OmittedRows counts the times a row was left out of a change or snapshot for its size.
	OmittedRows   uint64
	OpenSnapshots int
	// Lag is how long the oldest change that NATS has not stored has waited, or 0 if there is none.
	Lag time.Duration
	// Err is what holds up publishing now, or nil.
	Err error
}

// Publisher sends live views to NATS, and serves their snapshots.
type Publisher struct{ inner *publish.Publisher }

// NewPublisher does not need NATS to be up. The function views names all the views that exist now:
// a subscriber to one of them waits until it is published, and one to any other name gets an error.
// While the server does not know its views yet, views returns nil, and every subscriber waits.
func NewPublisher(conn *nats.Conn, prefix string, views func() []string, log *slog.Logger) (*Publisher, error) {
	return NewClusterPublisher(conn, prefix, "", views, log)
}

// NewClusterPublisher is [NewPublisher] for a node of a cluster.
// It leaves the views that it does not publish to the other nodes.
func NewClusterPublisher(
	conn *nats.Conn, prefix, cluster string, views func() []string, log *slog.Logger,
) (*Publisher, error) {
	options := publish.Options{Prefix: prefix, Cluster: cluster, Views: views, Log: log, Limits: publish.DefaultLimits()}
	inner, err := publish.New(conn, options)
	if err != nil {
		return nil, err
	}
	return &Publisher{inner}, nil
}

// Publish sends a view until ctx ends or another call takes over its name. It then spends up to two
// seconds on what is pending, and returns nil; from then on the feed and its results are not used.
// It retries failures of NATS and of the feed, which show in Status. Refresh is the least time
// between two calls of Changes; a costly view is refreshed less often.
func (p *Publisher) Publish(ctx context.Context, view string, feed Feed, refresh time.Duration) error {
	return p.inner.Publish(ctx, view, feed, refresh)
}

// Status describes the views being published, in order of name.
func (p *Publisher) Status() []ViewStatus {
	statuses := []ViewStatus{}
	for _, status := range p.inner.Status() {
		statuses = append(statuses, ViewStatus(status))
	}
	return statuses
}

// SharesPrefix reports whether another publisher has lately been heard on the same NATS and prefix.
// Subscribers then get answers from either.
func (p *Publisher) SharesPrefix() bool { return p.inner.SharesPrefix() }

// Close stops answering subscribers. It ends neither the calls of Publish nor the connection.
func (p *Publisher) Close() error { return p.inner.Close() }
