package kafkaconn

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"syscall"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/twmb/franz-go/pkg/kerr"
	franzsasl "github.com/twmb/franz-go/pkg/sasl"
	"github.com/twmb/franz-go/pkg/sasl/plain"
	"github.com/twmb/franz-go/pkg/sasl/scram"
)

// SASL is a login to Kafka. Printing it leaves the password out.
type SASL struct {
	// Mechanism is plain, scram-sha-256 or scram-sha-512.
	Mechanism string
	Username  string
	Password  string `json:"-"`
}

// Format implements [fmt.Formatter].
func (s SASL) Format(out fmt.State, _ rune) {
	_, _ = fmt.Fprintf(out, "%q by %s", s.Username, s.Mechanism)
}

// login adapts franz-go's mechanisms to kafka-go, whose own SCRAM normalises
// passwords as brokers do not, and quotes them in its errors.
type login struct{ franzsasl.Mechanism }

func newLogin(s SASL) (login, error) {
	switch s.Mechanism {
	case "plain":
		return login{plain.Auth{User: s.Username, Pass: s.Password}.AsMechanism()}, nil
	case "scram-sha-256":
		return login{scram.Auth{User: s.Username, Pass: s.Password}.AsSha256Mechanism()}, nil
	case "scram-sha-512":
		return login{scram.Auth{User: s.Username, Pass: s.Password}.AsSha512Mechanism()}, nil
	}
	return login{}, errors.New("the SASL mechanism is unknown; use plain, scram-sha-256 or scram-sha-512")
}

// Start implements [sasl.Mechanism].
func (l login) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	session, first, err := l.Authenticate(ctx, "")
	return loginSession{session}, first, err
}

type loginSession struct{ franzsasl.Session }

// Next implements [sasl.StateMachine].
func (s loginSession) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	return s.Challenge(challenge)
}

func isHangUp(err error) bool {
	return isAny(err, io.EOF, io.ErrUnexpectedEOF, syscall.ECONNRESET, syscall.EPIPE)
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// explain words a failure to talk to a broker. It never repeats what a broker says of a login, which could quote it.
func (k *Kafka) explain(broker string, err error) error {
	alert, _ := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, errOldBroker):
		return fmt.Errorf("cannot use Kafka at %s: %w", broker, err)
	case errors.Is(err, kafka.SASLAuthenticationFailed):
		return fmt.Errorf("the broker at %s refused the login of %v; "+
			"check the username, password and mechanism under kafka.sasl", broker, k.SASL)
	case errors.Is(err, kafka.UnsupportedSASLMechanism):
		return fmt.Errorf("the broker at %s does not offer the login of %v; "+
			"set kafka.sasl.mechanism to one of its sasl.enabled.mechanisms", broker, k.SASL)
	case errors.Is(err, kafka.IllegalSASLState):
		return fmt.Errorf("the broker at %s takes no login on this port; remove kafka.sasl, or name its SASL port", broker)
	case is[x509.HostnameError](err):
		return fmt.Errorf("the certificate of the broker at %s is for another name: %w; "+
			"use that name in brokers, or set kafka.tls.server_name", broker, err)
	case is[x509.UnknownAuthorityError](err):
		return fmt.Errorf("the certificate of the broker at %s is not trusted: %w; "+
			"name its authority's certificate in kafka.tls.ca", broker, err)
	case is[*tls.CertificateVerificationError](err):
		return fmt.Errorf("the certificate of the broker at %s is not valid: %w; renew it, or check this machine's clock",
			broker, err)
	case alert != nil && alert.Op == "remote error":
		return fmt.Errorf("the broker at %s refused the TLS connection: %w; if it asks for a client certificate, "+
			"name one that it trusts in kafka.tls.cert and kafka.tls.key", broker, err)
	case is[tls.RecordHeaderError](err), is[handshakeError](err) && isHangUp(err):
		return fmt.Errorf("the broker at %s did not answer in TLS; "+
			"if this is a plain port, remove kafka.tls or name the TLS port", broker)
	case isHangUp(err):
		return fmt.Errorf("no answer from Kafka at %s: it closed the connection; check that it runs%s", broker, k.lacking())
	}
	return fmt.Errorf("no answer from Kafka at %s: %w; check that it runs, and the brokers setting", broker, err)
}

// lacking names the settings whose absence can make a broker close the connection without an error.
func (k *Kafka) lacking() string {
	switch {
	case k.TLS == nil && k.SASL == nil:
		return ", and whether this port needs kafka.tls or kafka.sasl"
	case k.TLS == nil:
		return ", and whether this port needs kafka.tls"
	case k.SASL == nil:
		return ", and whether this port needs kafka.sasl, or a client certificate in kafka.tls"
	}
	return ""
}

type handshakeError struct{ error }

func (e handshakeError) Unwrap() error { return e.error }

// dial does the TLS handshake itself, so that a failure there can be told from a later one.
func (k *Kafka) dial(ctx context.Context, network, address string) (net.Conn, error) {
	connection, err := new(net.Dialer).DialContext(ctx, network, address)
	if err != nil || k.TLS == nil {
		return connection, err
	}
	settings := k.TLS.Clone()
	if settings.ServerName == "" {
		settings.ServerName, _, _ = net.SplitHostPort(address) // It has been dialled.
	}
	secured := tls.Client(connection, settings)
	if err := secured.HandshakeContext(ctx); err != nil {
		_ = connection.Close()
		return nil, handshakeError{err}
	}
	return secured, nil
}

// BrokerError is the error for a code, with a remedy where a right is missing.
func BrokerError(code int16) error {
	err := kerr.ErrorForCode(code)
	switch code {
	case kerr.TopicAuthorizationFailed.Code:
		return fmt.Errorf("%w Grant this user Read on the topic, or to produce, Write and Create", err)
	case kerr.GroupAuthorizationFailed.Code:
		return fmt.Errorf("%w Grant this user Read on the group", err)
	default:
		return err
	}
}
