package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func (c client) allow(user string, kind kmsg.ACLResourceType, operation kmsg.ACLOperation) {
	request := kmsg.NewPtrCreateACLsRequest()
	request.Creations = []kmsg.CreateACLsRequestCreation{{
		ResourceType: kind, ResourceName: c.topic, ResourcePatternType: kmsg.ACLResourcePatternTypePrefixed,
		Principal: "User:" + user, Host: "*", Operation: operation, PermissionType: kmsg.ACLPermissionTypeAllow,
	}}
	response, err := request.RequestWith(c.ctx, c)
	must.Do(c.t, err)
	must.Do(c.t, kerr.ErrorForCode(response.Results[0].ErrorCode))
}

func trusting(name string) string { return fmt.Sprintf("tls: {ca: %s}", certificate(name)) }

func presenting(name string) string {
	return fmt.Sprintf("tls: {ca: %s, cert: %s, key: %s}", certificate("broker"), certificate(name), identity(name))
}

func login(mechanism, user, password string) string {
	return fmt.Sprintf("sasl: {mechanism: %s, username: %s, password: %s}", mechanism, user, password)
}

// connectBy has cube.yaml use a listener of the shared broker, and a group named as the topic is.
func (s *site) connectBy(listener string, settings ...string) {
	s.setKafka("brokers: [%s], group: %s, %s", s.apache.Brokers[0].ListenerAddr(listener), s.topic("tallies"),
		strings.Join(settings, ", "))
}

func TestEveryCommandLogsInWithTheDocumentedRights(t *testing.T) {
	onApache(t, func(t *testing.T, s *site) {
		c := s.client("tallies")
		for _, user := range []string{"reader", "CN=client"} {
			c.allow(user, kmsg.ACLResourceTypeTopic, kmsg.ACLOperationRead)
			c.allow(user, kmsg.ACLResourceTypeGroup, kmsg.ACLOperationRead)
		}
		c.allow("writer", kmsg.ACLResourceTypeTopic, kmsg.ACLOperationWrite)
		c.allow("writer", kmsg.ACLResourceTypeTopic, kmsg.ACLOperationCreate)
		s.declare(tallyModel, "100ms", source{"Tally", "tallies"})
		asWriter := func() { s.connectBy("BOTH", trusting("broker"), login("plain", "writer", password)) }
		var want []string
		for _, way := range [][]string{
			{"TLS", presenting("client")},
			{"LOGIN", login("scram-sha-256", "reader", password)},
			{"BOTH", trusting("broker"), login("plain", "reader", password)},
			{"BOTH", trusting("broker"), login("scram-sha-512", "reader", password)},
		} {
			records, row := tallies(fmt.Sprint(len(want)), 10)
			want = append(want, row)
			s.write("tallies.jsonl", records...)
			asWriter()
			s.run("produce", "-c", "cube.yaml", "--topic", c.topic, "--partitions", "1", "tallies.jsonl")
			s.connectBy(way[0], way[1:]...)
			s.serve()
			s.wantRows("by_name", want...)
			s.awaitCommitted(c.topic, int64(10*len(want)))
			if s.server.terminate(); strings.Contains(s.server.stderr.String(), "level=WARN") {
				t.Errorf("the server had trouble with %s", way)
			}
		}
		s.run("replay", "rebuild", "-c", "cube.yaml", "--kafka", "--into", "rebuilt")
		asWriter()
		s.run("replay", "play", "-c", "cube.yaml", "--data", "rebuilt", "--speed", "max", "--partitions", "1",
			"Tally="+c.topic+"-played")
		c.topic += "-played"
		if end, err := c.offset(0, latest); end != 40 {
			t.Errorf("the played topic ends at %d: %v", end, err)
		}
	})
}

func TestRefusedConnectionsSayWhyAndHideThePassword(t *testing.T) {
	onApache(t, func(t *testing.T, s *site) {
		const wrong = "wrong-" + password
		records, row := tallies("a", 3)
		c := s.createTopic("tallies", 1)
		c.send(0, records...)
		s.declare(tallyModel, "5s", source{"Tally", "tallies"})
		for _, test := range []struct {
			way           []string
			cause, remedy string
		}{
			{[]string{"BOTH", trusting("broker"), login("plain", "reader", wrong)}, "refused the login", "check the username, password"},
			{[]string{"LOGIN", login("scram-sha-256", "reader", wrong)}, "refused the login", "check the username, password"},
			{[]string{"LOGIN", login("plain", "reader", password)}, "does not offer", "kafka.sasl.mechanism"},
			{[]string{"LOGIN", "tls: false"}, "closed the connection", "kafka.sasl"},
			{[]string{"PLAINTEXT", login("plain", "reader", password)}, "takes no login", "remove kafka.sasl"},
			{[]string{"PLAINTEXT", trusting("broker")}, "did not answer in TLS", "remove kafka.tls"},
			{[]string{"BOTH", login("plain", "reader", password)}, "closed the connection", "needs kafka.tls"},
			{[]string{"BOTH", trusting("stranger")}, "is not trusted", "kafka.tls.ca"},
			{[]string{"BOTH", "tls: {server_name: other, ca: " + certificate("broker") + "}"}, "for another name", "server_name"},
			{[]string{"TLS", presenting("stranger")}, "connection", "client certificate"},
			{[]string{"LOGIN", login("scram-sha-256", "reader", password)}, "TOPIC_AUTHORIZATION_FAILED", "Read on the topic"},
		} {
			if s.server != nil {
				s.server.terminate()
			}
			s.connectBy(test.way[0], test.way[1:]...)
			s.serve()
			s.awaitState("retrying", test.cause, test.remedy)
			s.server.awaitLog(`(cannot read the topic)`)
			said := s.wantFailure([]string{"produce", "-c", "cube.yaml", "--topic", c.topic, "--columns", "a", "files.yaml"},
				test.cause, test.remedy)
			if said += fmt.Sprint(
				s.run("status", "--format", "json"),
				s.server.stderr.String(),
			); strings.Contains(
				said,
				password,
			) {
				t.Errorf("the password shows in %s", said)
			}
		}

		// The last server has kept trying, and mends as the rights come.
		c.allow("reader", kmsg.ACLResourceTypeTopic, kmsg.ACLOperationRead)
		s.awaitRows("by_name", row)
		awaitWarning := func(wanted bool) {
			eventually(t, func() error {
				if warnings := fmt.Sprint(
					s.status().Sources[0].Warnings,
				); strings.Contains(
					warnings,
					"Read on the group",
				) != wanted {
					return fmt.Errorf("the warnings are %s", warnings)
				}
				return nil
			})
		}
		awaitWarning(true)
		c.allow("reader", kmsg.ACLResourceTypeGroup, kmsg.ACLOperationRead)
		awaitWarning(false)
		s.awaitCommitted(c.topic, 3)
	})
}
