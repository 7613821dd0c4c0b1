package engine

import "time"

// watchEnds asks Kafka for the ends of the topics that are not being fetched, so that their lag goes on growing.
func (e *Engine) watchEnds() {
	// Asking often would use up a quota on requests.
	const pauseWhenThrottled = 10 * time.Second
	ticks := time.NewTicker(time.Second)
	defer ticks.Stop()
	askedAt := map[*sourceState]time.Time{}
	for {
		select {
		case <-e.running.Done():
			return
		case <-ticks.C:
		}
		for _, s := range e.sources {
			throttled := s.reader.Throttled()
			e.mu.Lock()
			standing := !s.reader.Finite() && (s.halted != nil || e.stalled != nil || s.comparing || throttled)
			if !standing {
				s.askedEnds = nil
			}
			e.mu.Unlock()
			if !standing || throttled && time.Since(askedAt[s]) < pauseWhenThrottled {
				continue
			}
			askedAt[s] = time.Now()
			// If Kafka does not answer, the last ends stand.
			if ends, err := s.reader.Ends(e.running); err == nil {
				e.mu.Lock()
				s.askedEnds = ends
				e.mu.Unlock()
			}
		}
	}
}
