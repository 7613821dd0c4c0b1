package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/sinks"
)

// Server is a running graphcube.
type Server struct {
	cube *config.Cube
	log  *slog.Logger
	// engine is nil until the store has been recovered.
	engine    atomic.Pointer[Keeper]
	url       string
	natsURL   string
	conn      *nats.Conn
	link      natsLink
	publisher *sinks.Publisher
	topics    map[string]*viewTopic
	guard     *guard
	limits    httpLimits
	slow      slowAnswers
	// querySlots bounds the queries at work, so that they leave ingest its share of the cores and the memory.
	querySlots chan struct{}
	// verifySlots are apart, since a verification keeps its slot while it waits for its reader.
	verifySlots chan struct{}
	// requests is read-locked by each call that is using the engine.
	requests sync.RWMutex
	// closers undo the start, last first.
	closers []func() error
}

// Start returns once queries are served. While the store is being recovered, /readyz answers 503.
func Start(ctx context.Context, cube *config.Cube, log *slog.Logger) (*Server, error) {
	return startWithin(ctx, cube, log, defaultHTTPLimits)
}

func startWithin(ctx context.Context, cube *config.Cube, log *slog.Logger, limits httpLimits) (*Server, error) {
	s := &Server{
		cube: cube, log: log, guard: newGuard(cube.Access), limits: limits,
		querySlots: make(chan struct{}, max(runtime.GOMAXPROCS(0), 2)), verifySlots: make(chan struct{}, 2),
	}
	s.topics = s.newTopics()
	if err := s.start(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Server) start(ctx context.Context) error {
	if err := errors.Join(engine.CheckViews(s.cube), engine.CheckData(s.cube)); err != nil {
		return err
	}
	serving, endRequests := context.WithCancelCause(context.Background())
	s.closers = append(s.closers, func() error {
		endRequests(nil)
		return nil
	})
	web, err := s.listen(serving)
	if err != nil {
		return err
	}
	if err := s.connectNATS(); err != nil {
		return err
	}
	opened, err := s.openKeeper(ctx)
	if err != nil {
		return err
	}
	s.engine.Store(&opened)
	s.closers = append(s.closers, func() error {
		// Requests get a moment to finish, since the store must not close under them.
		grace, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		if err := web.Shutdown(grace); err != nil {
			endRequests(errors.New("the server is shutting down"))
			_ = web.Close() // Only the listener can fail to close, and Shutdown has closed it.
		}
		opened.Stop()
		s.requests.Lock()
		s.engine.Store(nil)
		s.requests.Unlock()
		return opened.Close()
	}, s.writeAllTopics())
	return nil
}

func (s *Server) listen(serving context.Context) (*http.Server, error) {
	listener, err := new(net.ListenConfig).Listen(serving, "tcp", s.cube.HTTP)
	if err != nil {
		return nil, fmt.Errorf("cannot serve HTTP: %w; "+
			"stop what is using the address, or set http: {listen: ...} in the cube file", err)
	}
	s.url = "http://" + listener.Addr().String()
	if settings := s.cube.Access.TLS; settings != nil {
		s.url = "https://" + listener.Addr().String()
		listener = tls.NewListener(listener, settings)
	}
	s.warnIfExposed("http", s.cube.HTTP, s.cube.Access.TLS != nil)
	open := &connections{limit: s.limits.connections, idleSince: map[net.Conn]time.Time{}}
	web := &http.Server{
		Handler:           s.routes(),
		ReadHeaderTimeout: s.limits.headerTime,
		ReadTimeout:       s.limits.requestTime,
		MaxHeaderBytes:    maxHeaderBytes,
		ConnState:         open.note,
		IdleTimeout:       2 * time.Minute,
		BaseContext:       func(net.Listener) context.Context { return serving },
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
	served := make(chan error, 1)
	go func() { served <- web.Serve(listener) }()
	s.closers = append(s.closers, func() error {
		_ = web.Close() // Serve reports the same fault.
		if err := <-served; !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	return web, nil
}

func (s *Server) warnIfExposed(key, address string, encrypted bool) {
	if !encrypted && !config.IsLoopback(address) {
		s.log.Warn(
			"tokens and rows cross the network in the clear; set "+key+".tls, unless a proxy or the network encrypts them",
			"listen",
			address,
		)
	}
}

// viewNames is nil while there is no engine to ask.
func (s *Server) viewNames() []string {
	if running := s.Engine(); running != nil {
		return append([]string{}, running.ViewNames()...)
	}
	return nil
}

// Engine is nil before the start has ended, and after Close.
func (s *Server) Engine() Keeper {
	if running := s.engine.Load(); running != nil {
		return *running
	}
	return nil
}

// URL is the address of the HTTP API.
func (s *Server) URL() string { return s.url }

// NATSURL is where subscribers connect, without any credentials.
func (s *Server) NATSURL() string { return s.natsURL }

// Close stops serving, then publishes and checkpoints what was read.
// It returns the fault that stopped the engine, if one did.
func (s *Server) Close() (err error) {
	for _, closer := range slices.Backward(s.closers) {
		err = errors.Join(err, closer())
	}
	s.closers = nil
	return err
}
