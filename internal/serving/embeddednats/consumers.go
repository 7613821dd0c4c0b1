package embeddednats

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

const (
	// A reader's request for a consumer arrives under requestPrefix, and what is pushed to it leaves
	// under deliveryPrefix. The next token of both is the reader's account.
	requestPrefix  = "_reader.order."
	deliveryPrefix = "_reader.delivery."

	requestTimeout    = 5 * time.Second
	maxConsumerLinger = 5 * time.Minute
)

// makeConsumer passes on a reader's request once it is harmless. As it came, it could have
// messages pushed to any subject, such as the one that purges the stream.
func (g *gate) makeConsumer(conn *nats.Conn, asked *nats.Msg) {
	account, rest, named := strings.Cut(strings.TrimPrefix(asked.Subject, requestPrefix), ".")
	subject := "$JS.API.CONSUMER.CREATE." + g.stream
	if named {
		subject += "." + rest
	}
	request, err := confine(asked.Data, account)
	answer := &nats.Msg{}
	if err == nil {
		answer, err = conn.Request(subject, request, requestTimeout)
	}
	if err != nil {
		refusal, _ := json.Marshal(server.ApiResponse{
			Type: server.JSApiConsumerCreateResponseType,
			Error: &server.ApiError{
				Code:        http.StatusBadRequest,
				ErrCode:     uint16(server.JSBadRequestErr),
				Description: err.Error(),
			},
		})
		answer = &nats.Msg{Data: refusal}
	}
	_ = asked.Respond(answer.Data) // The reader's request times out.
}

// confine rewrites a request, so that its consumer changes no other, soon goes when unused,
// and delivers only to its reader.
func confine(data []byte, account string) ([]byte, error) {
	var request server.CreateConsumerRequest
	if err := json.Unmarshal(data, &request); err != nil {
		return nil, errors.New("the request for a consumer is not valid JSON")
	}
	config := &request.Config
	if config.Durable != "" || config.AckPolicy != server.AckNone {
		return nil, errors.New("a subscriber's consumer is ephemeral and acknowledges nothing; " +
			"give no durable name, and set the ack policy to none")
	}
	if config.DeliverSubject != "" {
		if !strings.HasPrefix(config.DeliverSubject, nats.InboxPrefix) {
			return nil, errors.New(
				"a subscriber's consumer delivers to its inbox; use a subject under " + nats.InboxPrefix + ">")
		}
		config.DeliverSubject = deliveryPrefix + account + "." + config.DeliverSubject
	}
	config.InactiveThreshold = min(cmp.Or(max(config.InactiveThreshold, 0), server.JsDeleteWaitTimeDefault),
		maxConsumerLinger)
	config.MemoryStorage = true
	config.PauseUntil = nil
	config.Metadata = nil
	config.Description = ""
	config.Direct, config.Sourcing = false, false
	request.Action = server.ActionCreate
	return json.Marshal(request)
}
