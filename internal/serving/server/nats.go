package server

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/internal/serving/embeddednats"
	"github.com/graphcube/graphcube/sinks"
)

func (s *Server) connectNATS() (err error) {
	connect := s.startEmbeddedNATS
	if s.cube.NATS.URL != "" {
		connect = s.dialNATS
	}
	conn, err := connect()
	if err != nil {
		return err
	}
	stopWatching := s.link.watch(conn)
	s.closers = append(s.closers, func() error {
		conn.Close()
		stopWatching()
		return nil
	})
	s.conn = conn
	prefix := s.cube.NATS.Prefix
	if s.cube.Cluster == nil {
		s.publisher, err = sinks.NewPublisher(conn, prefix, s.viewNames, s.log)
	} else {
		s.publisher, err = sinks.NewClusterPublisher(conn, prefix, s.cube.Cluster.Name, s.viewNames, s.log)
	}
	if err == nil {
		s.closers = append(s.closers, s.publisher.Close)
	}
	return err
}

func (s *Server) startEmbeddedNATS() (*nats.Conn, error) {
	settings := s.cube.NATS
	access := embeddednats.Access{TLS: settings.TLS, Prefix: cmp.Or(settings.Prefix, sinks.DefaultPrefix)}
	if s.cube.Access.Guarded() {
		access.Admits = func(token string) bool { return s.guard.rightOf(token) >= reader }
	}
	embedded, err := access.Start(settings.Listen, filepath.Join(s.cube.Data, "nats"), s.log)
	if err != nil {
		return nil, err
	}
	s.closers = append(s.closers, func() error {
		embedded.Close()
		return nil
	})
	s.natsURL = embedded.URL()
	s.warnIfExposed("nats", settings.Listen, settings.TLS != nil)
	return embedded.Connect()
}

func (s *Server) dialNATS() (*nats.Conn, error) {
	settings := s.cube.NATS
	s.natsURL = withoutSecrets(settings.URL)
	options := []nats.Option{
		nats.UserInfo(settings.User, settings.Password),
		nats.Token(settings.Token),
		s.link.noteFailedDials,
	}
	if settings.CredentialsFile != "" {
		options = append(options, nats.UserCredentials(settings.CredentialsFile))
	}
	if settings.TLS != nil {
		options = append(options, nats.Secure(settings.TLS))
	}
	return sinks.Connect(settings.URL, s.log, options...)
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

// natsLink is the last known state of the connection. Asking the connection itself would
// hold up the status for as long as a dial takes, just when the status is needed.
type natsLink struct {
	connected atomic.Bool
	cause     atomic.Pointer[error]
}

// noteFailedDials is a [nats.Option]. The connection forgets these errors at once.
func (l *natsLink) noteFailedDials(options *nats.Options) error {
	logFailure := options.ReconnectErrCB
	options.ReconnectErrCB = func(conn *nats.Conn, err error) {
		l.cause.Store(&err)
		logFailure(conn, err)
	}
	return nil
}

func (l *natsLink) watch(conn *nats.Conn) (stop func()) {
	look := func() {
		connected := conn.IsConnected()
		l.connected.Store(connected)
		if connected {
			l.cause.Store(nil)
		} else if err := conn.LastError(); err != nil {
			l.cause.Store(&err)
		}
	}
	look()
	ctx, cancel := context.WithCancel(context.Background())
	var watching sync.WaitGroup
	watching.Go(func() {
		ticks := time.Tick(100 * time.Millisecond)
		for {
			select {
			case <-ticks:
				look()
			case <-ctx.Done():
				return
			}
		}
	})
	return func() { cancel(); watching.Wait() }
}

// fault is empty while NATS is connected.
func (l *natsLink) fault() string {
	cause := l.cause.Load()
	switch {
	case l.connected.Load():
		return ""
	case cause == nil || *cause == nil:
		return "not connected; check that NATS runs at nats.url"
	case errors.Is(*cause, nats.ErrAuthorization),
		errors.Is(*cause, nats.ErrAuthExpired),
		errors.Is(*cause, nats.ErrAuthRevoked):
		return "not connected: " + (*cause).Error() + "; check the user and password, token or credentials under nats in the cube file"
	}
	return "not connected: " + (*cause).Error() + "; check that NATS runs at nats.url, and that nats.tls fits it"
}

func (s *Server) natsStatus() NATSStatus {
	status := NATSStatus{
		URL: s.natsURL, Prefix: cmp.Or(s.cube.NATS.Prefix, sinks.DefaultPrefix),
		Error: s.link.fault(), PrefixShared: s.publisher.SharesPrefix(), Views: []PublishStatus{},
	}
	status.Connected = status.Error == ""
	for _, published := range s.publisher.Status() {
		view := PublishStatus{
			Name:       published.View,
			Epoch:      published.Epoch,
			LagSeconds: published.Lag.Round(time.Millisecond).Seconds(),
		}
		if published.Err != nil {
			view.Error = published.Err.Error()
		}
		status.Views = append(status.Views, view)
	}
	return status
}
