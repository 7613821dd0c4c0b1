package e2e

import (
	"fmt"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func (c client) setting(name string) string {
	resource := kmsg.DescribeConfigsRequestResource{ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: c.topic}
	request := kmsg.DescribeConfigsRequest{Resources: []kmsg.DescribeConfigsRequestResource{resource}}
	response, err := request.RequestWith(c.ctx, c)
	must.Do(c.t, err)
	for _, setting := range response.Resources[0].Configs {
		if setting.Name == name && setting.Value != nil {
			return *setting.Value
		}
	}
	return ""
}

func TestPlayedTimestampsAreKeptOrRefused(t *testing.T) {
	onEachBroker(t, func(t *testing.T, s *site) {
		const model = "dimensions: {Name: {}}\nedges: {Stamp: {from: {name: Name}, time: _timestamp}}"
		c := s.createTopic("stamps", 1, "retention.ms=-1")
		for year := 2016; year <= 2017; year++ {
			stamp := time.Date(year, 10, 10, 0, 0, 0, 0, time.UTC)
			record := &kgo.Record{Topic: c.topic, Timestamp: stamp, Value: []byte(`{"name":"a"}`)}
			must.Do(t, c.ProduceSync(c.ctx, record).FirstErr())
		}
		s.declare(model, "5s", source{"Stamp", "stamps"})
		s.run("run", "--until-end")
		play := func(name string) []string {
			return []string{"replay", "play", "-c", "cube.yaml", "--speed", "max", "Stamp=" + s.topic(name)}
		}

		s.run(play("played")...)
		retention := s.client("played").setting("retention.ms")
		if retention != "-1" {
			t.Errorf("the new topic has retention.ms=%s", retention)
		}
		s.createTopic("lasting", 1, "retention.ms=-1")
		s.run(play("lasting")...)

		refusing := []string{"retention.ms=604800000", "message.timestamp.type=LogAppendTime"}
		if s.apache != nil {
			refusing = append(refusing, "message.timestamp.before.max.ms=60000")
		}
		for i, setting := range refusing {
			name, settings := fmt.Sprint("refusing", i), []string{setting}
			if i > 0 {
				settings = append(settings, "retention.ms=-1")
			}
			existing := s.createTopic(name, 1, settings...)
			s.wantFailure(play(name), existing.topic, setting)
			end, err := existing.offset(0, latest)
			if end != 0 {
				t.Errorf("with %s, %d records were sent: %v", setting, end, err)
			}
		}

		s.declare(model, "5s", source{"Stamp", "played"})
		s.addSettings("data: played")
		s.serve()
		s.wantRows("Stamp | by Time.year | aggregate count()", `{"year":"2016","count":1}`, `{"year":"2017","count":1}`)
	})
}
