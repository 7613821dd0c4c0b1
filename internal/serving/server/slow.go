package server

import (
	"net"
	"net/http"
	"sync"
	"time"
)

// httpLimits bound what clients can make the server hold.
type httpLimits struct {
	connections int
	// headerTime and requestTime are for sending the headers, and the whole request.
	headerTime, requestTime time.Duration
	// An answer is slow once it has waited slowAfter for its reader, in all. Only slowAnswers such are kept.
	slowAfter   time.Duration
	slowAnswers int
	// stallTime is how long one write may wait.
	stallTime time.Duration
}

const maxHeaderBytes, maxBodyBytes = 64 << 10, 1 << 20

var defaultHTTPLimits = httpLimits{
	connections: 1024,
	headerTime:  10 * time.Second, requestTime: 30 * time.Second,
	slowAfter: time.Second, slowAnswers: 8,
	stallTime: 10 * time.Minute,
}

// slowAnswers holds the answers whose readers lag, each of which keeps its rows in memory.
// When there is one too many, the answer that has stalled longest is cut off, so no request ever has to wait.
type slowAnswers struct {
	mu      sync.Mutex
	writers map[*answerWriter]bool
}

// answerWriter times how long an answer waits for its reader.
type answerWriter struct {
	http.ResponseWriter
	limits *httpLimits
	slow   *slowAnswers
	waited time.Duration
	timer  *time.Timer

	mu        sync.Mutex
	writtenAt time.Time // when the latest write began
	over      bool      // cut off, or finished
}

// Unwrap serves [http.ResponseController].
func (w *answerWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *answerWriter) Write(data []byte) (int, error) {
	began := time.Now()
	w.mu.Lock()
	w.writtenAt = began
	if !w.over {
		w.setDeadline(began.Add(w.limits.stallTime))
	}
	w.mu.Unlock()
	if left := w.limits.slowAfter - w.waited; left > 0 {
		if w.timer == nil {
			w.timer = time.AfterFunc(left, w.lag)
		} else {
			w.timer.Reset(left)
		}
		defer func() {
			w.waited += time.Since(began)
			if w.waited < w.limits.slowAfter {
				w.timer.Stop()
			}
		}()
	}
	return w.ResponseWriter.Write(data)
}

func (w *answerWriter) setDeadline(at time.Time) {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(at) // The write reports a closed connection.
}

// lag counts the answer among the slow.
func (w *answerWriter) lag() {
	s := w.slow
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, over := w.state(); over {
		return
	}
	if s.writers == nil {
		s.writers = map[*answerWriter]bool{}
	}
	s.writers[w] = true
	if len(s.writers) <= w.limits.slowAnswers {
		return
	}
	victim := w
	oldest := time.Now()
	for other := range s.writers {
		if at, _ := other.state(); at.Before(oldest) {
			victim, oldest = other, at
		}
	}
	delete(s.writers, victim)
	victim.mu.Lock()
	defer victim.mu.Unlock()
	victim.over = true
	victim.setDeadline(time.Unix(1, 0))
}

func (w *answerWriter) state() (writtenAt time.Time, over bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.writtenAt, w.over
}

func (w *answerWriter) finish() {
	w.slow.mu.Lock()
	defer w.slow.mu.Unlock()
	delete(w.slow.writers, w)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.over = true
}

func (s *slowAnswers) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.writers)
}

// connections keeps their number within a limit. The one that has waited longest for a request
// gives way to a new one, which is itself closed if all others are at work.
type connections struct {
	limit int
	mu    sync.Mutex
	// idleSince is zero for a connection that is at work.
	idleSince map[net.Conn]time.Time
}

func (c *connections) note(conn net.Conn, state http.ConnState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	_, known := c.idleSince[conn]
	switch {
	case state == http.StateNew, known && state == http.StateIdle:
		c.idleSince[conn] = time.Now()
	case known && state == http.StateActive:
		c.idleSince[conn] = time.Time{}
	default:
		delete(c.idleSince, conn)
	}
	if len(c.idleSince) <= c.limit {
		return
	}
	victim := conn
	for other, since := range c.idleSince {
		if !since.IsZero() && since.Before(c.idleSince[victim]) {
			victim = other
		}
	}
	delete(c.idleSince, victim)
	// Closing TLS sends a last message, which may have to wait.
	go func() { _ = victim.Close() }()
}
