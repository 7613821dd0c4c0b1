package config

import (
	"strings"
	"testing"

	"github.com/graphcube/graphcube/ingest"
)

func TestKafkaLogin(t *testing.T) {
	t.Setenv("KAFKA_PASSWORD", "a, b: {c}")
	kafka := mustParse(t,
		phone+"kafka: {tls: true, sasl: {mechanism: SCRAM-SHA-512, username: me, password: ${KAFKA_PASSWORD}}}").Kafka
	wantEqual(t, *kafka.SASL, ingest.SASL{Mechanism: "scram-sha-512", Username: "me", Password: "a, b: {c}"})
	wantEqual(t, kafka.TLS != nil, true)
}

func TestFaultsInTheKafkaLoginHideThePassword(t *testing.T) {
	for login, want := range map[string]string{
		"{mechanism: plain, username: me, password: a,hunter2}":  "the password in quotes",
		"{mechanism: plain, username: me, password:hunter2}":     "a space after each colon",
		"{mechanism: plain, username: me, pasword: hunter2}":     `did you mean "password"`,
		"{mechanism: plain, username: me, password: [hunter2]}":  "must be one value",
		"{mechanism: hunter2, username: me, password: hunter2}":  "use plain, scram-sha-256 or scram-sha-512",
		"{mechanism: plain, password: hunter2}":                  "has no username",
		"{mechanism: plain, username: me, password: *hunter2}":   "in quotes",
		"{mechanism: plain, username: me, password: !hunter2 x}": "in quotes",
		"me:hunter2": "must be a map",
	} {
		_, err := Parse([]byte(phone+"kafka:\n  sasl: "+login), "cube.yaml")
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") ||
			strings.Contains(err.Error(), "\n") {
			t.Errorf("%s gives %v, want one fault with %q", login, err, want)
		}
	}
}

func TestKafkaGroup(t *testing.T) {
	for _, c := range []struct{ path, setting, want string }{
		{"/srv/calls/cube.yaml", "", "graphcube-calls"},
		{"/srv/my fraud.yml", "", "graphcube-my-fraud"},
		{"/cube.yaml", "", "graphcube"},
		{"cube.yaml", "group: mine", "mine"},
		{"cube.yaml", "group: false", ""},
	} {
		cube, err := Parse([]byte(phone+"kafka: {"+c.setting+"}"), c.path)
		if err != nil {
			t.Fatal(err)
		}
		wantEqual(t, cube.Kafka.Group, c.want)
	}
}
