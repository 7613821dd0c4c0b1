package ingest

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"syscall"
	"time"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	clientID         = "graphcube"
	maxResponseBytes = 256 << 20
)

// versionRanges holds the versions that have what we need and share the plain response header.
var versionRanges = map[kmsg.Key]struct{ oldest, newest int16 }{
	kmsg.Fetch:        {4, 11},
	kmsg.ListOffsets:  {2, 5},
	kmsg.Metadata:     {4, 8},
	kmsg.CreateTopics: {2, 4},
}

var requestFormatter = kmsg.NewRequestFormatter(kmsg.FormatterClientID(clientID))

// exchange carries a request over one of kafka-go's connections, past its own codec
// and cache. That codec passes aborted records as data, and the cache outlives the brokers.
type exchange struct {
	// cancelled ends the wait for the response.
	cancelled func(interrupt func()) (stop func() bool)
	request   kmsg.Request
	response  kmsg.Response
	// buffer is where the response is read, if it fits. The response points into it.
	buffer []byte
}

// ApiKey implements [protocol.Message].
func (e *exchange) ApiKey() protocol.ApiKey { return protocol.ApiKey(e.request.Key()) } //nolint:revive // The interface spells it so.

// Required implements [protocol.RawExchanger], and settles the version.
func (e *exchange) Required(versions map[protocol.ApiKey]int16) bool {
	e.request.SetVersion(min(versions[e.ApiKey()], versionRanges[kmsg.Key(e.request.Key())].newest))
	return true
}

// RawExchange implements [protocol.RawExchanger].
func (e *exchange) RawExchange(connection io.ReadWriter) (protocol.Message, error) {
	if e.request.GetVersion() < versionRanges[kmsg.Key(e.request.Key())].oldest {
		return nil, errors.New("the broker is too old; use Kafka 1.0 or later")
	}
	stop := e.cancelled(func() {
		if closer, ok := connection.(io.Closer); ok {
			_ = closer.Close()
		}
	})
	err := e.roundTrip(connection)
	if !stop() {
		return nil, context.Canceled
	}
	return e, err
}

func (e *exchange) roundTrip(connection io.ReadWriter) error {
	// A connection carries one request at a time and is dropped on any error, so one id serves.
	const correlationID = 0x67637562
	if _, err := connection.Write(requestFormatter.AppendRequest(nil, e.request, correlationID)); err != nil {
		return err
	}
	var header [8]byte
	if _, err := io.ReadFull(connection, header[:]); err != nil {
		return err
	}
	size := int(binary.BigEndian.Uint32(header[:])) - 4
	if size < 0 || size > maxResponseBytes || binary.BigEndian.Uint32(header[4:]) != correlationID {
		return fmt.Errorf("the answer is not a Kafka response of at most %d MiB", maxResponseBytes>>20)
	}
	e.buffer = slices.Grow(e.buffer[:0], size)[:size]
	if _, err := io.ReadFull(connection, e.buffer); err != nil {
		return err
	}
	e.response = e.request.ResponseKind()
	return e.response.ReadFrom(e.buffer)
}

// ask sends a request to one broker. It returns the response and the buffer that holds it.
func ask[R kmsg.Response](ctx context.Context, c *Client, broker net.Addr, timeout time.Duration,
	request kmsg.Request, buffer []byte,
) (response R, used []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	// A restarted broker leaves dead connections in the pool, which say nothing of its health now.
	const maxDeadConnections = 8
	for range maxDeadConnections {
		e := &exchange{
			cancelled: func(interrupt func()) func() bool { return context.AfterFunc(ctx, interrupt) },
			request:   request, buffer: buffer,
		}
		if _, err = c.transport.RoundTrip(ctx, broker, e); err == nil {
			response, _ = e.response.(R)
			return response, e.buffer, nil
		}
		if !errors.Is(err, io.EOF) && !errors.Is(err, syscall.ECONNRESET) && !errors.Is(err, syscall.EPIPE) {
			break
		}
	}
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	return response, nil, fmt.Errorf("no answer from Kafka at %s: %w; check that it runs, and the brokers setting", broker, err)
}
