package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine"
)

// ErrAway is wrapped by the error for what cannot be done while a shard, or NATS, does not answer.
var ErrAway = errors.New("part of the cluster is away")

func away(shard int, cause error) error {
	return fmt.Errorf("%w: shard %d %w; `graphcube status` shows each shard", ErrAway, shard, cause)
}

// fatal is a fault that trying again does not mend. It stops the node, so that its shards go to others.
type fatal struct{ error }

func (f fatal) Unwrap() error { return f.error }

func fatalf(format string, args ...any) error { return fatal{fmt.Errorf(format, args...)} }

func isFatal(err error) bool {
	_, ok := errors.AsType[fatal](err)
	return ok
}

// kinds are the errors that a caller on another node can still tell apart, by their text.
var kinds = []error{
	ErrAway,
	engine.ErrNoView,
	engine.ErrChoice,
	engine.ErrNoReject,
	engine.ErrDiskFull,
	engine.ErrCannotResume,
	engine.ErrNotHalted,
	engine.ErrTimeLimit,
	incremental.ErrNoCuboid,
	incremental.ErrTooMuchWork,
	incremental.ErrViewTooLarge,
}

// remoteError is an error on its way to another node.
type remoteError struct {
	Message          string   `json:"message"`
	Kinds            []string `json:"kinds,omitempty"`
	MemoryLimitBytes int64    `json:"memory_limit_bytes,omitempty"`
}

func remoteErrorOf(err error) remoteError {
	remote := remoteError{Message: err.Error()}
	for _, kind := range kinds {
		if errors.Is(err, kind) {
			remote.Kinds = append(remote.Kinds, kind.Error())
		}
	}
	if limit, ok := errors.AsType[*incremental.MemoryLimitError](err); ok {
		remote.MemoryLimitBytes = limit.LimitBytes
	}
	return remote
}

func (r remoteError) Error() string { return r.Message }

func (r remoteError) Unwrap() []error {
	if r.MemoryLimitBytes > 0 {
		return []error{&incremental.MemoryLimitError{LimitBytes: r.MemoryLimitBytes}}
	}
	return slices.DeleteFunc(slices.Clone(kinds), func(kind error) bool { return !slices.Contains(r.Kinds, kind.Error()) })
}

const retryPause = 200 * time.Millisecond

// sleep reports false if the context ends first.
func sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(pause):
		return true
	}
}

// retryWhileAway tries again while part of the cluster is away, until patience runs out.
func retryWhileAway(ctx context.Context, patience time.Duration, try func() error) error {
	for began := time.Now(); ; {
		err := try()
		if !errors.Is(err, ErrAway) || time.Since(began) >= patience || !sleep(ctx, retryPause/2) {
			return err
		}
	}
}

// outage logs each cause once, however often a retry meets it.
type outage struct {
	log           *slog.Logger
	message, told string
}

func (n *Node) outage(message string, about ...any) *outage {
	return &outage{log: n.Log.With(about...), message: message}
}

func (o *outage) report(err error) {
	if err == nil {
		o.told = ""
	} else if err.Error() != o.told {
		o.told = err.Error()
		o.log.Warn(o.message, "cause", err)
	}
}
