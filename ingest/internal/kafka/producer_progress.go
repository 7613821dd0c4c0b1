package kafka

import (
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
)

// sendProgress tells a producer that is slow or throttled from one that is stuck.
type sendProgress struct {
	client   *Client
	patience time.Duration

	mu sync.Mutex
	// excusedUntil is the last acknowledgement, or the end of a throttle if that is later.
	excusedUntil time.Time
}

// OnProduceBatchWritten implements [kgo.HookProduceBatchWritten].
func (s *sendProgress) OnProduceBatchWritten(kgo.BrokerMetadata, string, int32, kgo.ProduceBatchMetrics) {
	s.excuse(time.Now())
}

// OnBrokerThrottle implements [kgo.HookBrokerThrottle].
func (s *sendProgress) OnBrokerThrottle(_ kgo.BrokerMetadata, pause time.Duration, _ bool) {
	s.excuse(time.Now().Add(pause))
	s.client.Throttles.Report(s.client.Log, "Produce", pause)
}

func (s *sendProgress) excuse(until time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.excusedUntil = kafkaconn.Later(s.excusedUntil, until)
}

// timeLeft is how much longer a send may wait.
func (s *sendProgress) timeLeft(began time.Time) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return time.Until(kafkaconn.Later(s.excusedUntil, began)) + s.patience
}
