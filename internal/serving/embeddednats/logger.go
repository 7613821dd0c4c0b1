package embeddednats

import (
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"syscall"
)

// logger passes the server's warnings and errors to slog, and keeps a fatal one from ending the process.
type logger struct {
	log     *slog.Logger
	fatal   chan error
	started atomic.Bool
}

func (l *logger) Noticef(string, ...any) {}
func (l *logger) Debugf(string, ...any)  {}
func (l *logger) Tracef(string, ...any)  {}

func (l *logger) Warnf(format string, args ...any) {
	l.log.Warn("embedded NATS: " + fmt.Sprintf(format, args...))
}

func (l *logger) Errorf(format string, args ...any) {
	l.log.Error("embedded NATS: " + fmt.Sprintf(format, args...))
}

func (l *logger) Fatalf(format string, args ...any) {
	if l.started.Load() {
		l.Errorf(format, args...)
		return
	}
	failure := fmt.Errorf(format, args...)
	for _, arg := range args {
		if err, ok := arg.(error); ok && errors.Is(err, syscall.EADDRINUSE) {
			failure = errors.New("the port is taken; " +
				"stop what listens there, choose another with nats.listen, or use a running NATS with nats.url")
		}
	}
	select {
	case l.fatal <- failure:
	default:
	}
}
