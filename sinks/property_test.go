package sinks

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

var seeds = flag.Uint64("seeds", 4, "how many seeds the property test runs")

func TestCopyEqualsViewAtEveryMarkThroughFaults(t *testing.T) {
	// Faults swallow requests, and each would hold the test up for the whole timeout.
	usual := wire.RequestTimeout
	wire.RequestTimeout = 300 * time.Millisecond
	t.Cleanup(func() { wire.RequestTimeout = usual })
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			newChaos(t, seed).run()
		})
	}
}

type chaos struct {
	*rig
	random      *rand.Rand
	model       *model
	js          jetstream.JetStream
	subscribers []*subscriber
	stopServer  func(killed bool)
	failFeed    atomic.Bool
}

func newChaos(t *testing.T, seed uint64) *chaos {
	c := &chaos{rig: newRig(t), random: rand.New(rand.NewPCG(seed, 0)), model: newModel()}
	c.model.unmerged, c.model.windowed = seed%2 == 1, true
	c.limits.Heartbeat = 50 * time.Millisecond
	c.limits.StreamBytes = 4 << 10 << c.random.IntN(6)
	c.js = c.jetStream()
	return c
}

func (c *chaos) run() {
	c.startServer()
	c.join()
	faults := []func(){
		c.join,
		c.join,
		c.restartServer,
		c.restartNATS,
		c.purge,
		c.deleteStream,
		func() { c.failFeed.Store(true) },
	}
	for range 3 {
		for _, i := range c.random.Perm(len(faults)) {
			for range c.random.IntN(12) {
				c.commit()
			}
			faults[i]()
			if c.random.IntN(2) == 0 {
				c.subscribers[0].reach(c.commit())
			}
		}
		last := c.commit()
		for _, s := range c.subscribers {
			s.reach(last)
		}
	}
}

func (c *chaos) commit() uint64 {
	changes := map[string]int64{}
	for range c.random.IntN(1 << c.random.IntN(8)) {
		changes[strconv.Itoa(c.random.IntN(150))] = c.random.Int64N(4)
	}
	// The pause only varies how epochs fall into changes.
	time.Sleep(time.Duration(c.random.IntN(1000)) * time.Microsecond)
	return c.model.commit(changes)
}

func (c *chaos) join() {
	options := WatchOptions{BacklogBytes: []int{0, 1, 5000}[c.random.IntN(3)]}
	lag := time.Duration(c.random.IntN(2)*c.random.IntN(10)) * time.Millisecond
	var mark Event
	c.subscribers = append(c.subscribers, c.follow(c.model, options, func(_ context.Context, event Event) {
		if event.Op == OpProgress {
			if event.Epoch < mark.Epoch {
				c.t.Errorf("epoch %d follows %d", event.Epoch, mark.Epoch)
			}
			mark = event
			time.Sleep(lag)
		}
		if event.Op == OpClosed && event.ClosedThrough != closedAt(mark.Epoch) {
			c.t.Errorf("%s is closed at epoch %d", event.ClosedThrough, mark.Epoch)
		}
	}))
}

func (c *chaos) startServer() {
	f := c.model.newFeed()
	f.before = func(context.Context, string) error {
		if c.failFeed.Swap(false) {
			return errors.New("the feed failed")
		}
		return nil
	}
	p := c.publisher()
	stop := c.publish(p, "by_caller", f)
	c.stopServer = func(killed bool) {
		if killed {
			p.conn.Close()
		}
		stop()
		must.Do(c.t, p.Close())
		p.conn.Close()
	}
}

func (c *chaos) restartServer() {
	c.stopServer(c.random.IntN(2) == 0)
	c.commit()
	c.startServer()
}

func (c *chaos) restartNATS() {
	c.stopNATS()
	c.commit()
	c.startNATS()
	c.js = c.jetStream()
}

// Either can fail harmlessly, on a stream that has yet to be made again.
func (c *chaos) purge() {
	if stream, err := c.js.Stream(c.t.Context(), "graphcube_v1"); err == nil {
		_ = stream.Purge(c.t.Context())
	}
}

func (c *chaos) deleteStream() { _ = c.js.DeleteStream(c.t.Context(), "graphcube_v1") }
