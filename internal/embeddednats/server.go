// Package embeddednats runs a NATS server with JetStream inside this process.
package embeddednats

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

const (
	loopback      = "127.0.0.1"
	defaultListen = loopback + ":4222"
	startTimeout  = 30 * time.Second

	maxMemoryStreamBytes = 256 << 20
	maxFileStreamBytes   = 1 << 30
	// A client that leaves more than this unread is disconnected.
	maxPendingBytes = 40 << 20
)

// Server is a running NATS server.
type Server struct {
	nats *server.Server
	url  string
}

// Start returns once the server accepts clients. An empty listen address means 127.0.0.1:4222,
// a missing host means loopback, and port 0 means any free port. JetStream keeps its files in dir.
func Start(listen, dir string, log *slog.Logger) (*Server, error) {
	listen = cmp.Or(listen, defaultListen)
	host, port, err := splitAddress(listen)
	if err != nil {
		return nil, err
	}
	if dir == "" {
		return nil, errors.New("the embedded NATS needs a directory for its files")
	}
	inner, err := server.NewServer(&server.Options{
		Host:                host,
		Port:                cmp.Or(port, server.RANDOM_PORT),
		NoSigs:              true,
		JetStream:           true,
		StoreDir:            dir,
		JetStreamMaxMemory:  maxMemoryStreamBytes,
		JetStreamMaxStore:   maxFileStreamBytes,
		MaxPending:          maxPendingBytes,
		NoFastProducerStall: true,
	})
	if err != nil {
		return nil, fmt.Errorf("configure the embedded NATS: %w", err)
	}
	logger := &logger{log: cmp.Or(log, slog.New(slog.DiscardHandler)), fatal: make(chan error, 1)}
	inner.SetLogger(logger, false, false)
	s := &Server{nats: inner}
	if err := s.start(logger); err != nil {
		s.Close()
		return nil, fmt.Errorf("start the embedded NATS on %s: %w", listen, err)
	}
	address, ok := inner.Addr().(*net.TCPAddr)
	if !ok {
		s.Close()
		return nil, fmt.Errorf("start the embedded NATS on %s: it has no TCP address", listen)
	}
	if address.IP.IsUnspecified() {
		host = loopback
	}
	s.url = "nats://" + net.JoinHostPort(host, strconv.Itoa(address.Port))
	return s, nil
}

func splitAddress(listen string) (string, int, error) {
	host, portText, splitErr := net.SplitHostPort(listen)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if splitErr != nil || portErr != nil {
		return "", 0, fmt.Errorf("the NATS listen address %q is not host:port; write it like %s", listen, defaultListen)
	}
	return cmp.Or(host, loopback), int(port), nil
}

// start watches the log, which is the only place where the server tells of a failed start.
func (s *Server) start(logger *logger) error {
	s.nats.Start()
	for deadline := time.Now().Add(startTimeout); time.Now().Before(deadline); {
		select {
		case err := <-logger.fatal:
			return err
		default:
		}
		if s.nats.ReadyForConnections(10 * time.Millisecond) {
			logger.started.Store(true)
			return nil
		}
	}
	return fmt.Errorf("it was not ready after %s", startTimeout)
}

// URL is the address that clients on this machine connect to.
func (s *Server) URL() string { return s.url }

// Connect opens a connection that bypasses the network. The caller closes it.
func (s *Server) Connect() (*nats.Conn, error) {
	conn, err := nats.Connect(s.url, nats.InProcessServer(s.nats), nats.Name("graphcube"),
		nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond), nats.Timeout(startTimeout))
	if err != nil {
		return nil, fmt.Errorf("connect to the embedded NATS: %w", err)
	}
	return conn, nil
}

// Close stops the server and waits for it.
func (s *Server) Close() {
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
}
