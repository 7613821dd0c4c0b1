package workload

import (
	"fmt"
	"strconv"
	"strings"
)

// Setup says where a generated cube reads, stores and listens. An empty setting keeps its default.
type Setup struct {
	Phones, Calls Source
	Broker        string
	Data          string
	// At most one of NATSListen and NATSURL is set.
	NATSListen, NATSURL string
	HTTPListen          string
}

// Source names a file or a topic.
type Source struct{ File, Topic string }

const schema = `dimensions:
  Phone:
    hierarchies:
      - [customer, city, country]
      - [operator]
edges:
  Call:
    from: {caller: Phone}
    to: {callees: [Phone]}
    time: start
    measures: [duration]
`

const (
	allAggregates = " | aggregate count(), sum(duration), min(duration), max(duration), avg(duration)"
	standardViews = "" +
		"  by_operator: Call | by Phone.operator, Time.hour" + allAggregates + "\n" +
		"  by_city: Call | by caller.city, Time.day" + allAggregates + "\n" +
		"  city_pairs: Call | by Phone.city | subsets 2" + allAggregates + "\n" +
		"  by_customer: Call | by caller.customer" + allAggregates + "\n"
	wideView  = "  phone_pairs: Call | by Phone.id | subsets 2" + allAggregates + "\n"
	demoViews = "" +
		"  by_operator: Call | by caller.operator | aggregate calls = count(), seconds = sum(duration), avg(duration)\n" +
		"  city_rank: Call | by Phone.city | window %ds | measure rank = pagerank(weight = count())\n"
)

// Cube returns the cube file of the standard workload. The wide one adds the view phone_pairs.
func Cube(setup Setup, wide bool) string {
	if wide {
		return setup.cube(standardViews + wideView)
	}
	return setup.cube(standardViews)
}

// Cube returns the demo's cube file, with the views by_operator and city_rank.
func (demo *Demo) Cube(setup Setup) string {
	return setup.cube(fmt.Sprintf(demoViews, demo.windowSeconds))
}

func (s Setup) cube(views string) string {
	return schema + "sources:\n" +
		setting("  - {into: Phone, file: %s}", s.Phones.File) +
		setting("  - {into: Phone, topic: %s}", s.Phones.Topic) +
		setting("  - {into: Call, file: %s}", s.Calls.File) +
		setting("  - {into: Call, topic: %s}", s.Calls.Topic) +
		"views:\n" + views +
		setting("data: %s", s.Data) +
		setting("kafka: {brokers: [%s]}", s.Broker) +
		setting("nats: {listen: %s}", s.NATSListen) +
		setting("nats: {url: %s}", s.NATSURL) +
		setting("http: {listen: %s}", s.HTTPListen)
}

// setting returns one line of the file, or none for an empty value.
func setting(format, value string) string {
	if value == "" {
		return ""
	}
	return fmt.Sprintf(format, strconv.Quote(strings.ReplaceAll(value, "${", "$${"))) + "\n"
}
