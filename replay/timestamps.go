package replay

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

// timestampedTopic holds the settings of a topic that is made for records with timestamps of their own.
// Kafka's retention goes by those, so any limit could delete the records as they arrive.
var timestampedTopic = map[string]string{"retention.ms": "-1", "message.timestamp.type": "CreateTime"}

// writesTimestamps reports whether a source reads one of its times from the Kafka timestamp.
func writesTimestamps(source ingest.Source, schema *graphoid.Schema) bool {
	var times []string
	edge := schema.Edge(source.Into)
	if edge != nil {
		times = []string{edge.Time, edge.ValidUntil}
	} else {
		times = []string{schema.Dimension(source.Into).ValidFrom}
	}
	return slices.ContainsFunc(times, func(name string) bool {
		return cmp.Or(source.Fields[name], name) == "_timestamp"
	})
}

// timestampLimit is a setting that bounds how far a timestamp may lie from the broker's clock.
type timestampLimit struct {
	setting string
	millis  int64
	// past and future say which way it bounds.
	past, future bool
	// outcome is what Kafka does with a record beyond it.
	outcome string
}

// timestampRules says which timestamps a topic takes and keeps. The zero value allows all.
type timestampRules struct {
	topic  string
	limits []timestampLimit
}

func newTimestampRules(topic string, settings map[string]string) (timestampRules, error) {
	rules := timestampRules{topic: topic}
	if settings["message.timestamp.type"] == "LogAppendTime" {
		return rules, fmt.Errorf("the topic %s has message.timestamp.type=LogAppendTime, so Kafka would replace "+
			"the records' times with its own; set that to CreateTime, or name a topic that does not exist yet", topic)
	}
	deletes := strings.Contains(settings["cleanup.policy"], "delete")
	for _, limit := range []timestampLimit{
		{setting: "retention.ms", past: deletes, outcome: "delete at once"},
		{setting: "message.timestamp.before.max.ms", past: true, outcome: "refuse"},
		{setting: "message.timestamp.after.max.ms", future: true, outcome: "refuse"},
		{setting: "message.timestamp.difference.max.ms", past: true, future: true, outcome: "refuse"},
	} {
		// Each release of Kafka has only some of these.
		millis, err := strconv.ParseInt(settings[limit.setting], 10, 64)
		if err == nil && millis >= 0 {
			limit.millis = millis
			rules.limits = append(rules.limits, limit)
		}
	}
	return rules, nil
}

func (r timestampRules) check(timestamp time.Time) error {
	if timestamp.IsZero() {
		return nil
	}
	age := time.Now().UnixMilli() - timestamp.UnixMilli()
	for _, limit := range r.limits {
		if limit.past && age > limit.millis || limit.future && -age > limit.millis {
			return fmt.Errorf("the topic %s has %s=%d, so Kafka would %s a record with the timestamp %s; "+
				"raise that setting with kafka-configs, or leave such edges out with --since and --until",
				r.topic, limit.setting, limit.millis, limit.outcome, timestamp.UTC().Format(time.RFC3339))
		}
	}
	return nil
}
