package embeddednats

import (
	"cmp"
	"crypto/tls"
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
	maxFileStreamBytes   = 256 << 20
	// At most this much waits for one client, which misses what else comes.
	maxPendingBytes = 40 << 20
	// A client is disconnected once a write has waited this long, which is also the most that it can hold up Close.
	writeTimeout   = 2 * time.Second
	maxConnections = 1024
	// Subscriptions are counted for each connection, and consumers for each stream.
	maxSubscriptions, maxConsumers = 1024, 4096
)

// Server is a running NATS server.
type Server struct {
	nats *server.Server
	url  string
	gate *gate // nil if anyone may do anything
}

// Access says how clients connect. The zero value lets anyone do anything, in the clear.
type Access struct {
	TLS *tls.Config
	// Admits, if set, checks a client's token. Those admitted can only follow the views under Prefix.
	Admits func(token string) bool
	Prefix string
}

// Start runs a server that is open to all who reach it.
func Start(listen, dir string, log *slog.Logger) (*Server, error) {
	return Access{}.Start(listen, dir, log)
}

// Start returns once the server accepts clients. An empty listen address means 127.0.0.1:4222, and port 0 any
// free port. A missing host means every interface if tokens are checked, and else loopback.
// JetStream keeps its files in dir.
func (a Access) Start(listen, dir string, log *slog.Logger) (*Server, error) {
	listen = cmp.Or(listen, defaultListen)
	host, port, err := splitAddress(listen)
	if err != nil {
		return nil, err
	}
	if dir == "" {
		return nil, errors.New("the embedded NATS needs a directory for its files")
	}
	s := &Server{}
	options := &server.Options{
		Host:                cmp.Or(host, loopback),
		Port:                cmp.Or(port, server.RANDOM_PORT),
		NoSigs:              true,
		JetStream:           true,
		StoreDir:            dir,
		JetStreamMaxMemory:  maxMemoryStreamBytes,
		JetStreamMaxStore:   maxFileStreamBytes,
		JetStreamLimits:     server.JSLimitOpts{DefaultMaxConsumers: maxConsumers},
		MaxPending:          maxPendingBytes,
		WriteDeadline:       writeTimeout,
		MaxConn:             maxConnections,
		MaxSubs:             maxSubscriptions,
		NoFastProducerStall: true,
		TLSConfig:           a.TLS,
	}
	if a.Admits != nil {
		s.gate = newGate(a)
		options.Host = cmp.Or(host, server.DEFAULT_HOST)
		options.CustomClientAuthentication = s.gate
	}
	inner, err := server.NewServer(options)
	if err != nil {
		return nil, fmt.Errorf("configure the embedded NATS: %w", err)
	}
	logger := &logger{log: cmp.Or(log, slog.New(slog.DiscardHandler)), fatal: make(chan error, 1)}
	inner.SetLogger(logger, false, false)
	s.nats = inner
	err = s.start(logger)
	if err == nil && s.gate != nil {
		err = s.gate.open(s, logger.log)
	}
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("start the embedded NATS on %s: %w", listen, err)
	}
	address, ok := inner.Addr().(*net.TCPAddr)
	if !ok {
		s.Close()
		return nil, fmt.Errorf("start the embedded NATS on %s: it has no TCP address", listen)
	}
	if host == "" || address.IP.IsUnspecified() {
		host = loopback
	}
	scheme := "nats://"
	if a.TLS != nil {
		scheme = "tls://"
	}
	s.url = scheme + net.JoinHostPort(host, strconv.Itoa(address.Port))
	return s, nil
}

func splitAddress(listen string) (string, int, error) {
	host, portText, splitErr := net.SplitHostPort(listen)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if splitErr != nil || portErr != nil {
		return "", 0, fmt.Errorf("the NATS listen address %q is not host:port; write it like %s", listen, defaultListen)
	}
	return host, int(port), nil
}

// start watches the log, which is the only place where the server tells of a failed start.
func (s *Server) start(logger *logger) error {
	s.nats.Start()
	deadline := time.Now().Add(startTimeout)
	for time.Now().Before(deadline) {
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

// Connect opens a connection that bypasses the network, and has every right. The caller closes it.
func (s *Server) Connect() (*nats.Conn, error) {
	options := []nats.Option{
		nats.InProcessServer(s.nats), nats.Name("graphcube"),
		nats.MaxReconnects(-1), nats.ReconnectWait(100 * time.Millisecond), nats.Timeout(startTimeout),
	}
	if s.gate != nil {
		options = append(options, nats.Token(s.gate.ownToken))
	}
	conn, err := nats.Connect("", options...)
	if err != nil {
		return nil, fmt.Errorf("connect to the embedded NATS: %w", err)
	}
	return conn, nil
}

// Close stops the server and waits for it.
func (s *Server) Close() {
	if s.gate != nil {
		s.gate.close()
	}
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
}
