package embeddednats

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func FuzzConsumersAreConfined(f *testing.F) {
	for _, seed := range []string{
		`{"stream_name":"s","config":{"ack_policy":"none","deliver_subject":"_INBOX.a","inactive_threshold":9000000000000}}`,
		`{"config":{"DELIVER_SUBJECT":"$JS.API.STREAM.PURGE.s"},"action":"update"}`, `{"config":{"durable_name":"d"}}`, `{}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		confined, err := confine(data, "reader7")
		if err != nil {
			return
		}
		var request server.CreateConsumerRequest
		must.Do(t, json.Unmarshal(confined, &request))
		c := request.Config
		if request.Action != server.ActionCreate || c.Durable != "" || c.InactiveThreshold <= 0 ||
			c.InactiveThreshold > maxConsumerLinger ||
			c.DeliverSubject != "" && !strings.HasPrefix(c.DeliverSubject, "_reader.delivery.reader7._INBOX.") {
			t.Errorf("%s became %s", data, confined)
		}
	})
}
