package wire

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"time"

	"github.com/nats-io/nats.go"
)

// RequestTimeout is how long an answer may take while the connection holds. Tests shorten it.
var RequestTimeout = 5 * time.Second

// ErrDisconnected matches the error of a call that found the connection broken, or saw it break.
var ErrDisconnected = errors.New("NATS is not connected")

// Connect returns a connection that keeps trying for ever, also when NATS is not there at first.
// It logs each outage, if log is not nil. The options, such as credentials, override its own.
func Connect(serverURL string, log *slog.Logger, options ...nats.Option) (*nats.Conn, error) {
	outage := &OutageLog{Log: OrDiscard(log), Down: "cannot reach NATS; retrying", Up: "connected to NATS"}
	connected := func(*nats.Conn) { outage.End() }
	failed := func(_ *nats.Conn, err error) {
		if err != nil {
			outage.Report(err)
		}
	}
	defaults := []nats.Option{
		nats.Name("graphcube"),
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(250 * time.Millisecond),
		nats.PingInterval(5 * time.Second),
		nats.FlusherTimeout(5 * time.Second),
		nats.ReconnectOnFlusherError(),
		nats.ConnectHandler(connected),
		nats.ReconnectHandler(connected),
		nats.DisconnectErrHandler(failed),
		nats.ReconnectErrHandler(failed),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { outage.Report(err) }),
	}
	conn, err := nats.Connect(serverURL, append(defaults, options...)...)
	if _, ok := errors.AsType[*url.Error](err); ok {
		// The parser's own message quotes the URL, and with it any password.
		return nil, errors.New("the NATS URL is malformed; write it like nats://127.0.0.1:4222")
	}
	if err != nil {
		return nil, fmt.Errorf("connect to NATS: %w", err)
	}
	return conn, nil
}

// WhileConnected runs call, and cuts it short with ErrDisconnected if the connection breaks.
// A request sent before a break would otherwise wait out its timeout.
func WhileConnected(ctx context.Context, conn *nats.Conn, call func(context.Context) error) error {
	broken := conn.StatusChanged(nats.RECONNECTING, nats.DISCONNECTED, nats.CLOSED)
	defer conn.RemoveStatusListener(broken)
	if conn.IsClosed() {
		return nats.ErrConnectionClosed
	}
	if !conn.IsConnected() {
		// A failed TLS handshake shows nowhere else.
		if cause := conn.LastError(); cause != nil {
			return fmt.Errorf("%w: %w", ErrDisconnected, cause)
		}
		return ErrDisconnected
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		select {
		case <-broken:
			cancel(ErrDisconnected)
		case <-ctx.Done():
		}
	}()
	err := call(ctx)
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
