package publish

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

// Feed is a live view as the publisher reads it. The public sinks.Feed states what it promises.
type Feed interface {
	Changed() <-chan struct{}
	Changes(ctx context.Context) (*graphoid.Result, error)
	Snapshot(ctx context.Context) (*graphoid.Result, error)
}

// ViewStatus has the fields of the public sinks.ViewStatus, which describes them.
type ViewStatus struct {
	View          string
	Epoch         uint64
	Rows, Bytes   uint64
	OmittedRows   uint64
	OpenSnapshots int
	Lag           time.Duration
	Err           error
}

// Options say under which names a publisher works.
type Options struct {
	Prefix string
	// Cluster is set where other nodes publish the views that this one does not.
	Cluster string
	// Views names all the views that exist, or returns nil while that is not known.
	Views  func() []string
	Log    *slog.Logger
	Limits Limits
}

// Publisher keeps the publications of one cube, and routes requests for snapshots to them.
type Publisher struct {
	options  Options
	stream   *stream
	requests *nats.Subscription
	presence *presence

	mu    sync.Mutex
	views map[string]*publication
}

// New does not need NATS to be up.
func New(conn *nats.Conn, options Options) (*Publisher, error) {
	names, err := wire.NewNamespace(options.Prefix)
	if err != nil {
		return nil, err
	}
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, fmt.Errorf("open JetStream: %w", err)
	}
	options.Log = wire.OrDiscard(options.Log)
	p := &Publisher{
		options: options,
		stream:  &stream{conn: conn, js: js, names: names, maxBytes: options.Limits.StreamBytes},
		views:   map[string]*publication{},
	}
	p.requests, err = conn.Subscribe(names.Snapshots()+">", p.answer)
	if err != nil {
		return nil, fmt.Errorf("listen for snapshot requests: %w", err)
	}
	p.presence, err = newPresence(conn, names, options)
	if err != nil {
		return nil, errors.Join(err, unsubscribe(p.requests))
	}
	return p, nil
}

// SharesPrefix reports whether another publisher has lately been heard on the same NATS and prefix.
func (p *Publisher) SharesPrefix() bool { return p.presence.hearsOther() }

// Publish sends a view until ctx ends or another call takes over its name. Only a bad name makes it fail.
func (p *Publisher) Publish(ctx context.Context, view string, feed Feed, refresh time.Duration) error {
	token, err := wire.ViewToken(view)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	current := newPublication(p, view, token, feed, refresh, stop)
	defer close(current.done)

	p.mu.Lock()
	previous := p.views[view]
	p.views[view] = current
	p.mu.Unlock()
	if previous != nil {
		previous.stop()
		<-previous.done
	}

	current.publish(ctx)

	p.mu.Lock()
	defer p.mu.Unlock()
	if p.views[view] == current {
		delete(p.views, view)
	}
	return nil
}

// Status describes the views being published, in order of name.
func (p *Publisher) Status() []ViewStatus {
	p.mu.Lock()
	defer p.mu.Unlock()
	statuses := make([]ViewStatus, 0, len(p.views))
	for _, view := range p.views {
		statuses = append(statuses, view.currentStatus())
	}
	slices.SortFunc(statuses, func(a, b ViewStatus) int { return strings.Compare(a.View, b.View) })
	return statuses
}

// Close stops answering subscribers. It ends neither the calls of Publish nor the connection.
func (p *Publisher) Close() error {
	return errors.Join(p.presence.close(), unsubscribe(p.requests))
}

func unsubscribe(subscription *nats.Subscription) error {
	err := subscription.Unsubscribe()
	if err == nil || errors.Is(err, nats.ErrConnectionClosed) || errors.Is(err, nats.ErrBadSubscription) {
		return nil
	}
	return fmt.Errorf("stop listening on %s: %w", subscription.Subject, err)
}

// answer routes a request to its view. It serves all views, so it never waits for one.
func (p *Publisher) answer(request *nats.Msg) {
	// NATS does not check where a reply goes, so a subscriber could have it sent where only the server may publish.
	if request.Reply == "" || request.Reply[0] == '$' || strings.HasPrefix(request.Reply, p.stream.names.All()) {
		return
	}
	token, page, _ := strings.Cut(strings.TrimPrefix(request.Subject, p.stream.names.Snapshots()), ".")
	name, err := url.PathUnescape(token)
	if err != nil {
		name = token
	}
	view := p.find(name)
	switch {
	case view != nil:
		view.answer(request, page)
	case p.options.Cluster == "":
		p.route(request, name, page)
	case page == "":
		// The view's owner answers first, if it has one. By then this node has also heard of a view that was just added.
		time.AfterFunc(p.options.Limits.Snapshots.NotYet*3/2, func() { p.route(request, name, page) })
	}
}

// find returns nil if the view is not being published here.
func (p *Publisher) find(name string) *publication {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.views[name]
}

func (p *Publisher) route(request *nats.Msg, name, page string) {
	if view := p.find(name); view != nil {
		view.answer(request, page)
		return
	}
	known := p.options.Views()
	if known == nil || slices.Contains(known, name) {
		refuseUnpublished(request)
		return
	}
	reason := fmt.Sprintf("there is no view %q; %s", name, suggest.Remedy(name, "views", known))
	refuse(request, wire.CodeUnknownView, reason)
}

func refuseUnpublished(request *nats.Msg) {
	refuse(request, wire.CodeUnavailable, "the server is not publishing the view at present")
}

func refuse(request *nats.Msg, code, reason string) {
	reply(request, &wire.Message{Error: &wire.Refusal{Code: code, Message: reason}})
}

// reply ignores failure: the subscriber's request times out, and it asks again.
func reply(request *nats.Msg, m *wire.Message) {
	if data, err := m.Encode(nil); err == nil {
		_ = request.Respond(data)
	}
}
