package publish

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/sinks/internal/wire"
)

// presence announces a publisher on its prefix, and listens for others there.
type presence struct {
	subscription *nats.Subscription
	silence      time.Duration
	otherHeardAt atomic.Pointer[time.Time]
	stop         context.CancelFunc
	announcing   sync.WaitGroup
}

func newPresence(conn *nats.Conn, names wire.Namespace, options Options) (*presence, error) {
	interval := options.Limits.Heartbeat
	p := &presence{silence: wire.SilentBeats * interval}
	// The nodes of a cluster speak as one.
	announcement := `{"server":` + strconv.Quote(cmp.Or(options.Cluster, rand.Text())) + `}`
	var err error
	p.subscription, err = conn.Subscribe(names.Presence(), func(m *nats.Msg) {
		if string(m.Data) == announcement {
			return
		}
		if !p.hearsOther() {
			const shared = "another server publishes with the same NATS prefix; give each cube its own nats.prefix"
			options.Log.Error(shared, "prefix", string(names))
		}
		p.otherHeardAt.Store(new(time.Now()))
	})
	if err != nil {
		return nil, fmt.Errorf("listen for other servers: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	p.stop = stop
	p.announcing.Go(func() {
		for ctx.Err() == nil {
			if conn.IsConnected() {
				_ = conn.Publish(names.Presence(), []byte(announcement)) // The next one makes up for it.
			}
			wire.Sleep(ctx, interval)
		}
	})
	return p, nil
}

func (p *presence) hearsOther() bool {
	heard := p.otherHeardAt.Load()
	return heard != nil && time.Since(*heard) < p.silence
}

func (p *presence) close() error {
	p.stop()
	p.announcing.Wait()
	return unsubscribe(p.subscription)
}
