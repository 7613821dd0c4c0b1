package config

import (
	"slices"
)

// viewTopic reads the topic that a view is written to, which needs the sources and dead_letters to be read.
func (r *reader) viewTopic(v *value) string {
	topic := r.text(v, "topic")
	switch {
	case topic == "":
	case !isTopicName(topic) || topic == "true" || topic == "false":
		r.fail(v.place, "%q is not a Kafka topic's name; "+
			"write one such as calls.by_operator, of ASCII letters, digits, dots, dashes and underscores", topic)
	case topic == r.cube.DeadLetters, r.readsTopic(topic),
		slices.ContainsFunc(r.cube.Views, func(other View) bool { return other.Topic == topic }):
		r.fail(v.place, "the cube has another use for the topic %s, and a view removes all but its own rows; "+
			"give the view a topic of its own", topic)
	}
	return topic
}
