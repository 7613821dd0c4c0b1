package config

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/suggest"
)

const defaultBroker = "127.0.0.1:9092"

func (r *reader) readKafka(v *value) {
	kafka := &r.cube.Kafka
	options := r.options(v, "kafka", "brokers", "idle_after", "tls", "sasl", "group", "schema_registry")
	r.readRegistry(options["schema_registry"])
	kafka.TLS = r.clientTLS(options["tls"])
	kafka.SASL = r.kafkaLogin(options["sasl"])
	kafka.Group = r.kafkaGroup(options["group"])
	kafka.IdleAfter = r.positiveDuration(options["idle_after"], "idle_after", 0)
	brokers := options["brokers"]
	if brokers == nil {
		kafka.Brokers = []string{defaultBroker}
		return
	}
	for _, item := range r.oneOrMore(brokers, "brokers is empty; list one, as in ["+defaultBroker+"], or remove it") {
		addresses := r.text(item, "a broker")
		if addresses == "" {
			continue
		}
		// One environment variable can name several brokers.
		for broker := range strings.SplitSeq(addresses, ",") {
			broker = strings.TrimSpace(broker)
			host, port, ok := splitAddress(broker)
			if !ok || host == "" || port == 0 {
				r.fail(item.place, "broker %q is not a host and a port; write it like %s", broker, defaultBroker)
			}
			kafka.Brokers = append(kafka.Brokers, broker)
		}
	}
}

// kafkaLogin quotes nothing from the file, since a syntax error can put a piece of the password in any key or value.
func (r *reader) kafkaLogin(v *value) *ingest.SASL {
	if v == nil {
		return nil
	}
	known, options, before := []string{"mechanism", "username", "password"}, map[string]*value{}, len(r.problems)
	for _, e := range r.entries(v, "sasl") {
		meant := suggest.Nearest(e.key.text, known)
		switch {
		case slices.Contains(known, e.key.text):
			options[e.key.text] = e.value
		case meant != "":
			r.fail(e.key.place, "unknown key in sasl; did you mean %q?", meant)
		default:
			r.fail(e.key.place, "unknown key in sasl; write mechanism, username and password, "+
				"with a space after each colon and the password in quotes")
		}
	}
	for _, key := range known {
		if options[key] == nil && len(r.problems) == before && v.kind != broken {
			r.fail(v.place,
				"sasl has no %s; write sasl: {mechanism: scram-sha-512, username: NAME, password: ${KAFKA_PASSWORD}}", key)
		}
	}
	login := &ingest.SASL{
		Mechanism: strings.ToLower(r.text(options["mechanism"], "mechanism")),
		Username:  r.text(options["username"], "username"), Password: r.text(options["password"], "password"),
	}
	if !slices.Contains([]string{"", "plain", "scram-sha-256", "scram-sha-512"}, login.Mechanism) {
		r.fail(options["mechanism"].place, "this mechanism is not supported; use plain, scram-sha-256 or scram-sha-512")
	}
	return login
}

var oddInGroup = regexp.MustCompile(`[^\w.-]+`)

// kafkaGroup is empty for no group. Each cube has its own default, so that two on one topic keep their lags apart.
func (r *reader) kafkaGroup(v *value) string {
	name := r.text(v, "group")
	if name == "false" {
		return ""
	}
	if name != "" && name != "true" {
		return name
	}
	name = strings.TrimSuffix(filepath.Base(r.path), filepath.Ext(r.path))
	path, err := filepath.Abs(r.path)
	if err == nil && name == "cube" {
		name = filepath.Base(filepath.Dir(path))
	}
	return strings.TrimRight("graphcube-"+oddInGroup.ReplaceAllString(name, "-"), "-")
}

func (r *reader) readDeadLetters(v *value) {
	topic := r.text(v, "dead_letters")
	r.cube.DeadLetters = topic
	switch {
	case topic == "":
	case !isTopicName(topic):
		r.fail(v.place, badTopicName, topic)
	case topic == "true" || topic == "false":
		r.fail(v.place, "dead_letters is a topic's name; write one such as calls.dead, or remove it")
	case r.readsTopic(topic):
		r.fail(v.place, "the cube reads the topic %s, so its bad records would go round for ever; "+
			"give dead_letters a topic of its own", topic)
	}
}
