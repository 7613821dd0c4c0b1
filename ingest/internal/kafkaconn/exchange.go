package kafkaconn

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	clientID         = "graphcube"
	maxResponseBytes = 256 << 20
	// fetchByID is the first version of Fetch that names a topic by its id alone.
	fetchByID = 13
)

// versionRanges holds the versions that have what we need.
var versionRanges = map[kmsg.Key]struct{ oldest, newest int16 }{
	kmsg.Fetch:                {4, fetchByID},
	kmsg.ListOffsets:          {2, 5},
	kmsg.Metadata:             {4, 12},
	kmsg.CreateTopics:         {4, 4}, // The first that can leave the replicas to the broker.
	kmsg.DescribeConfigs:      {0, 3},
	kmsg.OffsetForLeaderEpoch: {2, 3},
	kmsg.FindCoordinator:      {1, 2},
	kmsg.OffsetCommit:         {2, 7},
}

var (
	requestFormatter = kmsg.NewRequestFormatter(kmsg.FormatterClientID(clientID))

	errOldBroker = errors.New("the broker is too old; use Kafka 1.0 or later")
)

// versions gives the newest version of each request that a broker takes.
type versions map[int16]int16

// exchange carries a request over one of kafka-go's connections, past its own codec
// and cache. That codec passes aborted records as data, and the cache outlives the brokers.
type exchange struct {
	// cancelled ends the wait for the response.
	cancelled func(interrupt func()) (stop func() bool)
	// offered is asked for if it is nil. kafka-go's own list stops short of topic ids.
	offered  versions
	request  kmsg.Request
	response kmsg.Response
	// buffer is where the response is read, if it fits. The response points into it.
	buffer []byte
}

// ApiKey implements [protocol.Message].
func (e *exchange) ApiKey() protocol.ApiKey { return protocol.ApiKey(e.request.Key()) } //nolint:revive // The interface spells it so.

// Required implements [protocol.RawExchanger].
func (e *exchange) Required(map[protocol.ApiKey]int16) bool { return true }

// RawExchange implements [protocol.RawExchanger].
func (e *exchange) RawExchange(connection io.ReadWriter) (protocol.Message, error) {
	stop := e.cancelled(func() {
		if closer, ok := connection.(io.Closer); ok {
			_ = closer.Close()
		}
	})
	err := e.chooseVersion(connection)
	if err == nil {
		e.response = e.request.ResponseKind()
		err = e.roundTrip(connection, e.request, e.response)
	}
	interrupted := !stop()
	if interrupted {
		return nil, context.Canceled
	}
	if err == nil && ThrottleOf(e.response) > longestSharedMute {
		return nil, errMuted
	}
	return e, err
}

func (e *exchange) chooseVersion(connection io.ReadWriter) error {
	if e.offered == nil {
		var response kmsg.ApiVersionsResponse
		if err := e.roundTrip(connection, kmsg.NewPtrApiVersionsRequest(), &response); err != nil {
			return err
		}
		if err := kerr.ErrorForCode(response.ErrorCode); err != nil {
			return err
		}
		e.offered = versions{}
		for _, key := range response.ApiKeys {
			e.offered[key.ApiKey] = key.MaxVersion
		}
	}
	usable := versionRanges[kmsg.Key(e.request.Key())]
	fetch, ok := e.request.(*kmsg.FetchRequest)
	if ok && fetch.Topics[0].TopicID == (topicID{}) {
		usable.newest = fetchByID - 1
	}
	e.request.SetVersion(min(e.offered[e.request.Key()], usable.newest))
	if e.request.GetVersion() < usable.oldest {
		return errOldBroker
	}
	return nil
}

func (e *exchange) roundTrip(connection io.ReadWriter, request kmsg.Request, response kmsg.Response) error {
	// A connection carries one request at a time and is dropped on any error, so one id serves.
	const correlationID = 0x67637562
	if _, err := connection.Write(requestFormatter.AppendRequest(nil, request, correlationID)); err != nil {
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
	body := kbin.Reader{Src: e.buffer}
	if response.IsFlexible() {
		kmsg.SkipTags(&body)
	}
	return response.ReadFrom(body.Src)
}

// Ask sends a request to one broker. It returns the response and the buffer that holds it.
// The timeout starts once the broker's last throttle of such requests is over.
func Ask[R kmsg.Response](ctx context.Context, c *Conn, broker string, timeout time.Duration,
	request kmsg.Request, buffer []byte,
) (response R, used []byte, err error) {
	if c.unusable != nil {
		return response, nil, c.unusable
	}
	kind := requestKind{broker, kmsg.Key(request.Key())}
	err = c.throttles.wait(ctx, kind)
	if err != nil {
		return response, nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	// A restarted broker leaves dead connections in the pool, which say nothing of its health now.
	const maxDeadConnections = 8
	for range maxDeadConnections {
		e := &exchange{
			cancelled: func(interrupt func()) func() bool { return context.AfterFunc(ctx, interrupt) },
			request:   request, buffer: buffer,
		}
		if known, ok := c.offered.Load(broker); ok {
			e.offered, _ = known.(versions)
		}
		_, err = c.transport.RoundTrip(ctx, kafka.TCP(broker), e)
		if err == nil || errors.Is(err, errMuted) {
			c.throttles.note(kind, ThrottleOf(e.response))
			c.offered.Store(broker, e.offered)
			response, _ = e.response.(R)
			return response, e.buffer, nil
		}
		// The broker may come back as another release, with other versions.
		c.offered.Delete(broker)
		if !isHangUp(err) || is[handshakeError](err) {
			break
		}
	}
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	return response, nil, c.Settings.explain(broker, err)
}

// askAny tries one broker after another. If none answers, the error is that of the first in the settings.
func askAny[R kmsg.Response](ctx context.Context, c *Conn, newRequest func() kmsg.Request) (response R, err error) {
	if len(c.Settings.Brokers) == 0 {
		return response, errors.New("no Kafka broker is named; set kafka: {brokers: [HOST:PORT]}")
	}
	first := cmp.Or(c.answered.Load(), &c.Settings.Brokers[0])
	failures := map[string]error{}
	for _, broker := range slices.Concat([]string{*first}, c.Settings.Brokers, *c.known.Load()) {
		if failures[broker] != nil {
			continue
		}
		response, _, err = Ask[R](ctx, c, broker, RequestTimeout/2, newRequest(), nil)
		if err == nil {
			c.answered.Store(&broker)
			return response, nil
		}
		failures[broker] = err
		if ctx.Err() != nil {
			break
		}
	}
	return response, cmp.Or(failures[c.Settings.Brokers[0]], err)
}
