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

// stampedTopic holds the settings of a topic that is made for records with timestamps of their own.
// Kafka's retention goes by those, so any limit could delete the records as they arrive.
var stampedTopic = map[string]string{"retention.ms": "-1", "message.timestamp.type": "CreateTime"}

// writesStamps reports whether a source reads one of its times from the Kafka timestamp.
func writesStamps(source ingest.Source, schema *graphoid.Schema) bool {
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

// stampLimit is a setting that bounds how far a timestamp may lie from the broker's clock.
type stampLimit struct {
	setting string
	millis  int64
	// past and future say which way it bounds.
	past, future bool
	// fate is what Kafka does with a record beyond it.
	fate string
}

// stampRules says which timestamps a topic takes and keeps. The zero value allows all.
type stampRules struct {
	topic  string
	limits []stampLimit
}

func newStampRules(topic string, settings map[string]string) (stampRules, error) {
	rules := stampRules{topic: topic}
	if settings["message.timestamp.type"] == "LogAppendTime" {
		return rules, fmt.Errorf("the topic %s has message.timestamp.type=LogAppendTime, so Kafka would replace "+
			"the records' times with its own; set that to CreateTime, or name a topic that does not exist yet", topic)
	}
	deletes := strings.Contains(settings["cleanup.policy"], "delete")
	for _, limit := range []stampLimit{
		{setting: "retention.ms", past: deletes, fate: "delete at once"},
		{setting: "message.timestamp.before.max.ms", past: true, fate: "refuse"},
		{setting: "message.timestamp.after.max.ms", future: true, fate: "refuse"},
		{setting: "message.timestamp.difference.max.ms", past: true, future: true, fate: "refuse"},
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

func (r stampRules) check(stamp time.Time) error {
	if stamp.IsZero() {
		return nil
	}
	age := time.Now().UnixMilli() - stamp.UnixMilli()
	for _, limit := range r.limits {
		if limit.past && age > limit.millis || limit.future && -age > limit.millis {
			return fmt.Errorf("the topic %s has %s=%d, so Kafka would %s a record with the timestamp %s; "+
				"raise that setting with kafka-configs, or leave such edges out with --since and --until",
				r.topic, limit.setting, limit.millis, limit.fate, stamp.UTC().Format(time.RFC3339))
		}
	}
	return nil
}
