package kafka

import (
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"

	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
)

// wholeTopic stands for a partition in the trouble that concerns them all.
const wholeTopic = -1

// topicHealth sums up the troubles of a topic's partitions as the first of them.
type topicHealth struct {
	mu       sync.Mutex
	tell     func(error)
	log      *slog.Logger
	troubles map[int32]error
	told     string
}

func (h *topicHealth) set(partition int32, trouble error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if trouble == nil && h.troubles[partition] == nil {
		return
	}
	h.troubles[partition] = trouble
	if trouble == nil {
		delete(h.troubles, partition)
	}
	var first error
	text := ""
	if len(h.troubles) > 0 {
		first = h.troubles[slices.Min(slices.Collect(maps.Keys(h.troubles)))]
		text = first.Error()
	}
	switch {
	case text == h.told:
		return
	case first == nil:
		h.log.Info("reading the topic again")
	case h.told == "" && !errors.Is(first, kafkaconn.ErrNoShare):
		h.log.Warn("cannot read the topic; retrying", "cause", first)
	}
	h.told = text
	if h.tell != nil {
		h.tell(first)
	}
}
