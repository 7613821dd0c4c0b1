package mirror

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"sync"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/sinks"
)

// Settings says which view goes to which topic.
type Settings struct {
	View, Topic string
	Kafka       ingest.Kafka
	// Watch follows the view from a new snapshot, as [sinks.Watch] does.
	Watch func(context.Context) iter.Seq2[sinks.Event, error]
	// Scratch is a folder for the nameless files of a comparison that outgrows memory.
	Scratch string
	Log     *slog.Logger
}

// The states of a mirror.
const (
	// StateSyncing is that of waiting for a snapshot, or of comparing the topic with it.
	StateSyncing = "syncing"
	// StateLive is that of writing changes as they come.
	StateLive = "live"
	// StateRetrying comes with an error.
	StateRetrying = "retrying"
)

// Status describes a mirror, in the form that the HTTP API gives it.
type Status struct {
	View  string `json:"view"`
	Topic string `json:"topic"`
	State string `json:"state"`
	// Epoch is the last at which the topic equalled the view.
	Epoch uint64 `json:"epoch"`
	// Records counts what was written since the start, and Syncs the finished comparisons.
	Records int64  `json:"records"`
	Syncs   int64  `json:"syncs"`
	Error   string `json:"error,omitempty"`
	// Warnings name what the topic leaves out. They include the view's own.
	Warnings []string `json:"warnings,omitempty"`
}

// Mirror writes one view to one topic.
type Mirror struct {
	settings Settings
	// pace is the time between two checks of the topic, and between two attempts.
	pace time.Duration
	// compareBytes is the memory that a comparison holds before it spills.
	compareBytes int

	// running is held for the whole of Run.
	running sync.Mutex

	mu     sync.Mutex
	status Status
}

// New returns a mirror that has yet to run.
func New(settings Settings) *Mirror {
	settings.Log = settings.Log.With("view", settings.View, "topic", settings.Topic)
	return &Mirror{
		settings: settings, pace: 2 * time.Second, compareBytes: 32 << 20,
		status: Status{View: settings.View, Topic: settings.Topic, State: StateSyncing},
	}
}

// Run works until ctx ends. It retries every failure, and shows it in the status meanwhile.
// A second call waits for the first.
func (m *Mirror) Run(ctx context.Context) {
	m.running.Lock()
	defer m.running.Unlock()
	kafka := ingest.NewClient(m.settings.Kafka, m.settings.Log)
	defer kafka.Close()
	for {
		err := m.attempt(ctx, kafka)
		if ctx.Err() != nil {
			return
		}
		if errors.Is(err, sinks.ErrUnknownView) {
			err = fmt.Errorf("the view %s has been dropped, and the topic keeps its last rows; "+
				"add the view again, or remove its topic from the cube file", m.settings.View)
		}
		m.report(err)
		select {
		case <-time.After(m.pace):
		case <-ctx.Done():
			return
		}
	}
}

// Status is safe to call at any time.
func (m *Mirror) Status() Status {
	m.mu.Lock()
	defer m.mu.Unlock()
	status := m.status
	if status.Error != "" {
		status.State = StateRetrying
	}
	return status
}

func (m *Mirror) update(change func(*Status)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change(&m.status)
}

// report takes nil once the trouble has passed.
func (m *Mirror) report(err error) {
	m.update(func(status *Status) {
		switch {
		case err != nil && status.Error == "":
			m.settings.Log.Warn("the view's topic is falling behind; retrying", "cause", err)
		case err == nil && status.Error != "":
			m.settings.Log.Info("the view's topic is being written again")
		}
		status.Error = ""
		if err != nil {
			status.Error = err.Error()
		}
	})
}
