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
	// throttleEcho bridges the moments between two throttles.
	throttleEcho = 5 * time.Second
	// throttleLogEvery keeps a lasting quota from filling the log.
	throttleLogEvery = 10 * time.Minute
)

// errMuted has the pool drop a connection whose exchange went well.
var errMuted = errors.New("the broker has muted the connection")

// throttles holds the pauses that brokers have asked for, to keep this client within its quotas.
type throttles struct {
	mu    sync.Mutex
	until map[RequestKind]time.Time
	// loggedAt is by the name of the request.
	loggedAt map[string]time.Time
}

// RequestKind is a kind of request to one broker. A quota on fetched bytes does not hold back the other kinds.
type RequestKind struct {
	Broker  string
	Request kmsg.Key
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

func (t *throttles) Note(log *slog.Logger, what RequestKind, pause time.Duration) {
	if pause <= 0 {
		return
	}
	t.Report(log, what.Request.Name(), pause)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.until[what] = Later(t.until[what], time.Now().Add(pause))
}

func (t *throttles) Report(log *slog.Logger, request string, pause time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.loggedAt[request]) < throttleLogEvery {
		return
	}
	t.loggedAt[request] = time.Now()
	log.Warn("a Kafka quota is slowing graphcube down; to go faster, raise the quota of its user or client id",
		"request", request, "pause", pause)
}

func (t *throttles) Remaining(what RequestKind) time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	return time.Until(t.until[what])
}

func (t *throttles) wait(ctx context.Context, what RequestKind) error {
	pause := t.Remaining(what)
	if pause <= 0 || Sleep(ctx, pause) {
		return nil
	}
	return fmt.Errorf("a quota at the broker %s holds back %s requests: %w; raise the quota of this user or client id",
		what.Broker, what.Request.Name(), ctx.Err())
}

// Throttled reports whether a quota holds back the client's reading, or did a moment ago. That is no failure:
// the client waits as the brokers ask, and no partition is idle while its fetches wait.
func (c *Conn) Throttled() bool {
	c.Throttles.mu.Lock()
	defer c.Throttles.mu.Unlock()
	for _, until := range c.Throttles.until {
		if time.Since(until) < throttleEcho {
			return true
		}
	}
	return false
}
