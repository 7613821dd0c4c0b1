// Package server runs an engine with its NATS publisher and its HTTP API, and holds the API's client.
package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/embeddednats"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/sinks"
)

// Server is a running graphcube.
type Server struct {
	cube *config.Cube
	log  *slog.Logger
	// engine is nil until the store has been recovered.
	engine    atomic.Pointer[engine.Engine]
	url       string
	natsURL   string
	conn      *nats.Conn
	publisher *sinks.Publisher
	// querySlots bounds the queries at work, so that they leave ingest its share of the cores and the memory.
	querySlots chan struct{}
	// requests counts the calls that are using the engine.
	requests sync.RWMutex
	// closers undo the start, last first.
	closers []func() error
}

// Start returns once queries are served. While the store is being recovered, /readyz answers 503.
func Start(ctx context.Context, cube *config.Cube, log *slog.Logger) (*Server, error) {
	s := &Server{cube: cube, log: log, querySlots: make(chan struct{}, max(runtime.GOMAXPROCS(0), 2))}
	if err := s.start(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Server) start(ctx context.Context) error {
	if err := engine.CheckViews(s.cube); err != nil {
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
	opened, err := engine.Open(ctx, s.cube, engine.Options{Log: s.log, Publish: s.publisher.Publish})
	if err != nil {
		return err
	}
	s.engine.Store(opened)
	s.closers = append(s.closers, func() error {
		// Requests get a moment to finish, since the store must not close under them.
		grace, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		if web.Shutdown(grace) != nil {
			endRequests(errors.New("the server is shutting down"))
			_ = web.Close() // Only the listener can fail to close, and Shutdown has closed it.
		}
		s.requests.Lock()
		s.engine.Store(nil)
		s.requests.Unlock()
		return opened.Close()
	})
	return nil
}

func (s *Server) listen(serving context.Context) (*http.Server, error) {
	listener, err := new(net.ListenConfig).Listen(serving, "tcp", s.cube.HTTP)
	if err != nil {
		return nil, fmt.Errorf("cannot serve HTTP: %w; stop what is using the address, or set http: {listen: ...} in the cube file", err)
	}
	s.url = "http://" + listener.Addr().String()
	web := &http.Server{
		Handler:           s.routes(),
		ReadHeaderTimeout: 10 * time.Second,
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

func (s *Server) connectNATS() (err error) {
	if settings := s.cube.NATS; settings.URL != "" {
		s.natsURL = withoutSecrets(settings.URL)
		s.conn, err = sinks.Connect(settings.URL, s.log)
	} else {
		var embedded *embeddednats.Server
		if embedded, err = embeddednats.Start(settings.Listen, filepath.Join(s.cube.Data, "nats"), s.log); err != nil {
			return err
		}
		s.closers = append(s.closers, func() error {
			embedded.Close()
			return nil
		})
		s.natsURL = embedded.URL()
		s.conn, err = embedded.Connect()
	}
	if err != nil {
		return err
	}
	s.closers = append(s.closers, func() error {
		s.conn.Close()
		return nil
	})
	if s.publisher, err = sinks.NewPublisher(s.conn, s.cube.NATS.Prefix, s.viewNames, s.log); err == nil {
		s.closers = append(s.closers, s.publisher.Close)
	}
	return err
}

func withoutSecrets(servers string) string {
	addresses := strings.Split(servers, ",")
	for i, address := range addresses {
		if at := strings.LastIndexByte(address, '@'); at >= 0 {
			addresses[i] = address[at+1:]
			if parsed, err := url.Parse(strings.TrimSpace(address)); err == nil && parsed.Host != "" {
				addresses[i] = parsed.Scheme + "://" + parsed.Host
			}
		}
	}
	return strings.Join(addresses, ",")
}

// viewNames is nil while there is no engine to ask.
func (s *Server) viewNames() []string {
	if running := s.engine.Load(); running != nil {
		return append([]string{}, running.ViewNames()...)
	}
	return nil
}

// Engine returns the engine, until Close.
func (s *Server) Engine() *engine.Engine { return s.engine.Load() }

// URL is the address of the HTTP API.
func (s *Server) URL() string { return s.url }

// NATSURL is where subscribers connect, without any credentials.
func (s *Server) NATSURL() string { return s.natsURL }

// Close stops serving, then publishes and checkpoints what was read. It returns the fault that stopped the engine, if one did.
func (s *Server) Close() (err error) {
	for _, closer := range slices.Backward(s.closers) {
		err = errors.Join(err, closer())
	}
	s.closers = nil
	return err
}
