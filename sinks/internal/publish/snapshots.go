package publish

import (
	"context"
	"crypto/rand"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

// snapshot is a view's rows, and the place in the stream that they belong to.
type snapshot struct {
	head   wire.Head
	result *graphoid.Result
	err    error
}

// snapshots keeps the readers of one run. Each has a goroutine, so none waits for another.
type snapshots struct {
	view *publication
	// wanted receives when a reader waits for a snapshot.
	wanted  chan struct{}
	start   func() (context.Context, context.CancelFunc)
	cancel  context.CancelFunc
	serving sync.WaitGroup

	mu      sync.Mutex
	readers map[string]*reader
	closed  bool
}

func newSnapshots(ctx context.Context, view *publication) *snapshots {
	ctx, cancel := context.WithCancel(ctx)
	return &snapshots{
		view:   view,
		wanted: make(chan struct{}, 1),
		start: func() (context.Context, context.CancelFunc) {
			return context.WithTimeout(ctx, view.limits.Snapshots.Lifetime)
		},
		cancel:  cancel,
		readers: map[string]*reader{},
	}
}

// open starts a reader, for which the request asks the first page.
func (s *snapshots) open(request *nats.Msg) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		refuseUnpublished(request)
		return
	}
	s.dropStalled()
	if s.full() {
		refuse(request, wire.CodeBusy, "too many snapshots of the view are being read")
		return
	}
	id := rand.Text()
	ctx, cancel := s.start()
	r := &reader{
		view:     s.view,
		subject:  s.view.stream.names.Snapshots() + s.view.token + "." + id + ".",
		requests: make(chan pageRequest, 4),
		ready:    make(chan *snapshot, 1),
		cancel:   cancel,
		done:     ctx.Done(),
	}
	r.requests <- pageRequest{Msg: request}
	s.readers[id] = r
	s.serving.Go(func() {
		defer cancel()
		r.serve(ctx)
		s.remove(id, r)
	})
	wire.Signal(s.wanted)
}

// askPage passes on the request for a page, which is named by its reader and number.
func (s *snapshots) askPage(request *nats.Msg, page string) {
	id, numberText, _ := strings.Cut(page, ".")
	number, err := strconv.Atoi(numberText)
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.readers[id]
	if r == nil || err != nil {
		refuseExpired(request)
		return
	}
	select {
	case r.requests <- pageRequest{Msg: request, number: number}:
	default:
		refuse(request, wire.CodeBusy, "ask for one page at a time")
	}
}

func (s *snapshots) remove(id string, r *reader) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.readers, id)
	for len(r.requests) > 0 {
		refuseExpired((<-r.requests).Msg)
	}
}

// dropStalled drops stalled readers, the longest stalled first, until one more fits.
func (s *snapshots) dropStalled() {
	for s.full() {
		victim := ""
		longest := s.view.limits.Snapshots.Stalled
		for id, r := range s.readers {
			if sent := r.sentAt.Load(); sent != nil && time.Since(*sent) > longest {
				victim = id
				longest = time.Since(*sent)
			}
		}
		if victim == "" {
			return
		}
		s.readers[victim].cancel()
		delete(s.readers, victim)
	}
}

func (s *snapshots) full() bool {
	held := map[*snapshot]bool{}
	rows := 0
	for _, r := range s.readers {
		if r.holds != nil && r.holds.err == nil && !held[r.holds] {
			held[r.holds] = true
			rows += r.holds.result.Len
		}
	}
	limits := s.view.limits.Snapshots
	tooManyRows := len(held) > 1 && rows >= limits.HeldRows
	return len(s.readers) >= limits.Readers || tooManyRows
}

// waiting returns the readers that lack a snapshot. Those who come while it is being taken
// get the next, so that no one is given rows older than the request.
func (s *snapshots) waiting() []*reader {
	s.mu.Lock()
	defer s.mu.Unlock()
	var waiting []*reader
	for _, r := range s.readers {
		if r.holds == nil {
			waiting = append(waiting, r)
		}
	}
	return waiting
}

// whileReading returns a context that ends with the last of some readers. A feed may then free their snapshot.
func whileReading(ctx context.Context, readers []*reader) context.Context {
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer cancel()
		for _, r := range readers {
			<-r.done
		}
	}()
	return ctx
}

func (s *snapshots) deliver(readers []*reader, taken *snapshot) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range readers {
		r.holds = taken
		r.ready <- taken
	}
}

func (s *snapshots) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.readers)
}

// close returns once no reader uses a result any more.
func (s *snapshots) close() {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	s.cancel()
	s.serving.Wait()
}

func refuseExpired(request *nats.Msg) {
	refuse(request, wire.CodeExpired, "the snapshot is no longer open; ask for a new one")
}
