package engine

import "time"

// watchEnds asks Kafka for the ends of the topics that are not being fetched, so that their lag goes on growing.
func (e *Engine) watchEnds() {
	ticks := time.NewTicker(time.Second)
	defer ticks.Stop()
	for {
		select {
		case <-e.running.Done():
			return
		case <-ticks.C:
		}
		for _, s := range e.sources {
			e.mu.Lock()
			standing := s.Topic != "" && (s.halted != nil || e.stalled != nil || e.clientOf(s).Throttled())
			if !standing {
				s.askedEnds = nil
			}
			e.mu.Unlock()
			if !standing {
				continue
			}
			// If Kafka does not answer, the last ends stand.
			if ends, err := e.clientOf(s).Ends(e.running, s.Topic); err == nil {
				e.mu.Lock()
				s.askedEnds = ends
				e.mu.Unlock()
			}
		}
	}
}
