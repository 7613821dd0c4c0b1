package kafkaconn

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// longestSharedMute is the longest throttle that any request can sit out within its timeout.
	// A broker reads nothing from a connection that it throttles, so one muted for longer must leave the pool.
	longestSharedMute = time.Second
	// QuotaWindow is how long a broker remembers what a client has used, by default.
	QuotaWindow = 11 * time.Second
	// throttleLinger is how long a client still counts as throttled afterwards, to bridge the time until the next one.
	throttleLinger = 5 * time.Second
	// throttleLogEvery keeps a lasting quota from filling the log.
	throttleLogEvery = 10 * time.Minute
)

// errMuted has the pool drop a connection whose exchange went well.
var errMuted = errors.New("the broker has muted the connection")

// throttles holds the pauses that brokers have asked for, to keep this client within its quotas.
type throttles struct {
	log *slog.Logger

	mu    sync.Mutex
	until map[requestKind]time.Time
	// loggedAt is by the name of the request.
	loggedAt map[string]time.Time
}

// requestKind is a kind of request to one broker. A quota on fetched bytes does not hold back the other kinds.
type requestKind struct {
	broker  string
	request kmsg.Key
}

// ThrottleOf returns the pause that a response asks for. Before Kafka 2.0, the broker has made that pause itself.
func ThrottleOf(response kmsg.Response) time.Duration {
	throttling, can := response.(kmsg.ThrottleResponse)
	if !can {
		return 0
	}
	millis, clientWaits := throttling.Throttle()
	if !clientWaits {
		return 0
	}
	return time.Duration(millis) * time.Millisecond
}

func (t *throttles) note(what requestKind, pause time.Duration) {
	if pause <= 0 {
		return
	}
	t.report(what.request.Name(), pause)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.until[what] = Later(t.until[what], time.Now().Add(pause))
}

func (t *throttles) report(request string, pause time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.loggedAt[request]) < throttleLogEvery {
		return
	}
	t.loggedAt[request] = time.Now()
	t.log.Warn("a Kafka quota is slowing graphcube down; to go faster, raise the quota of its user or client id",
		"request", request, "pause", pause)
}

func (t *throttles) remaining(what requestKind) time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	return time.Until(t.until[what])
}

func (t *throttles) wait(ctx context.Context, what requestKind) error {
	pause := t.remaining(what)
	if pause <= 0 {
		return nil
	}
	waited := Sleep(ctx, pause)
	if waited {
		return nil
	}
	return fmt.Errorf("a quota at the broker %s holds back %s requests: %w; raise the quota of this user or client id",
		what.broker, what.request.Name(), ctx.Err())
}

// Throttled reports whether a quota holds back requests, or did a moment ago.
func (c *Conn) Throttled() bool {
	c.throttles.mu.Lock()
	defer c.throttles.mu.Unlock()
	for _, until := range c.throttles.until {
		if time.Since(until) < throttleLinger {
			return true
		}
	}
	return false
}

// FetchPause is how much longer a quota holds back fetches from a broker. It is not positive if none does.
func (c *Conn) FetchPause(broker string) time.Duration {
	return c.throttles.remaining(requestKind{broker, kmsg.Fetch})
}

// PauseFetches holds back the fetches of every topic from a broker.
func (c *Conn) PauseFetches(broker string, pause time.Duration) {
	c.throttles.note(requestKind{broker, kmsg.Fetch}, pause)
}

// ReportThrottle logs a quota that another client of the same user has met.
func (c *Conn) ReportThrottle(request string, pause time.Duration) {
	c.throttles.report(request, pause)
}

// Backoff doubles a delay up to a limit.
type Backoff struct{ delay time.Duration }

// Next returns the next delay.
func (b *Backoff) Next() time.Duration {
	const shortest, longest = 25 * time.Millisecond, 2 * time.Second
	b.delay = min(max(2*b.delay, shortest), longest)
	return b.delay
}

// Sleep reports false if the context ends first.
func Sleep(ctx context.Context, delay time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(delay):
		return true
	}
}

// Later returns the later of two times.
func Later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
