package decode_test

import (
	"testing"

	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

var debezium = spec.TopicOptions{Envelope: spec.DebeziumEnvelope}

// wrapped gives an event the schema of a row with these fields.
func wrapped(fields, event string) string {
	row := `{"type":"struct","fields":[` + fields + `],"field":`
	return `{"schema":{"type":"struct","fields":[` + row + `"before"},` + row + `"after"}]},"payload":` + event + `}`
}

func TestChangeEvents(t *testing.T) {
	const lima, salta, filling = `{"id":7,"city":"Lima","bill":1}`, `{"id":7,"city":"Salta","bill":"2.50"}`, `{"id":7,"city":"","bill":0}`
	ingesttest.WantOpened(
		t,
		spec.Source{Into: "Phone", TopicOptions: debezium},
		ingesttest.OpenCase{Value: ingesttest.Event("r", "null", lima), Want: "7: Lima 1"},
		ingesttest.OpenCase{Value: ingesttest.Event("c", "null", lima), Want: "7: Lima 1"},
		ingesttest.OpenCase{Value: ingesttest.Event("u", lima, salta), Want: "7: Salta 2.5"},
		ingesttest.OpenCase{Value: wrapped("", ingesttest.Event("u", "null", salta)), Want: "7: Salta 2.5"},
		ingesttest.OpenCase{Value: ingesttest.Event("d", filling, "null"), Want: "delete 7:"},
		ingesttest.OpenCase{
			Key:   `{"schema":{},"payload":{"id":7}}`,
			Value: ingesttest.Event("d", "null", "null"),
			Want:  "delete 7:",
		},
		ingesttest.OpenCase{Key: `{"schema":{},"payload":{"id":7}}`, Want: "delete 7:"},
		ingesttest.OpenCase{Key: `{"id":7}`, Value: `{"schema":null,"payload":null}`, Want: "delete 7:"},
		ingesttest.OpenCase{Key: `{"serial":1}`, Want: passedOver},
		ingesttest.OpenCase{Value: `{"id":7,"__deleted":"true"}`, Want: "delete 7:"},
		ingesttest.OpenCase{Value: `{"id":7,"op":"x","__deleted":"false"}`, Want: "7: (unknown) null"},
		ingesttest.OpenCase{Value: `{"source":{},"op":"m","message":{}}`, Want: passedOver},
		ingesttest.OpenCase{Value: `{"source":{},"op":"t"}`, Want: "! truncated"},
		ingesttest.OpenCase{Value: lima, Want: "! no Debezium change event"},
		ingesttest.OpenCase{Value: ingesttest.Event("c", "null", `"{}"`), Want: "! MongoDB"},
		ingesttest.OpenCase{Value: ingesttest.Event("u", `{"id":6}`, lima), Want: `! it was "6"`},
		ingesttest.OpenCase{
			Key:   `{"serial":1}`,
			Value: ingesttest.Event("d", `{"serial":1,"id":0}`, "null"),
			Want:  "! REPLICA IDENTITY",
		},
		ingesttest.OpenCase{
			Value: ingesttest.Event("u", "null", `{"id":7,"city":"__debezium_unavailable_value"}`),
			Want:  "! left its value out",
		},
		ingesttest.OpenCase{
			Value: ingesttest.Event("u", "null", `{"id":7,"note":"__debezium_unavailable_value"}`),
			Want:  "7: (unknown) null",
		},
	)
	ingesttest.WantOpened(t, spec.Source{Into: "Link", TopicOptions: debezium},
		ingesttest.OpenCase{Value: ingesttest.Event("c", "null", `{"caller":1}`), Want: "[1] []"},
		ingesttest.OpenCase{Value: ingesttest.Event("u", "null", `{"caller":1}`), Want: "! an update needs a key"},
		ingesttest.OpenCase{Value: ingesttest.Event("d", `{"caller":1}`, "null"), Want: "! a delete needs a key"},
	)
}

func TestChangeEventsOfMembersWithHistory(t *testing.T) {
	for _, fields := range []map[string]string{nil, {"since": "_change.source.ts_ms"}} {
		ingesttest.WantOpened(
			t,
			spec.Source{Into: "Dated", Fields: fields, TopicOptions: debezium},
			ingesttest.OpenCase{
				Value: ingesttest.Event("c", "null", `{"id":7,"since":"2017-07-14T02:40:00Z"}`),
				Want:  "7: (unknown) 2017-07-14T02:40:00Z",
			},
			ingesttest.OpenCase{
				Value: ingesttest.Event("d", `{"id":7,"since":0}`, "null"),
				Want:  "delete 7: 2017-07-14T02:40:00Z",
			},
			ingesttest.OpenCase{Key: `{"id":7}`, Want: passedOver},
		)
	}
}

func TestARowThatLeavesTheWhereIsDeleted(t *testing.T) {
	ingesttest.WantOpened(
		t,
		spec.Source{
			Into:         "Bare",
			Filter:       spec.Filter{Where: spec.Where{"state": {"on"}, "_change.source.table": {"phones"}}},
			TopicOptions: debezium,
		},
		ingesttest.OpenCase{Value: ingesttest.Event("c", "null", `{"id":7,"state":"on"}`), Want: "7:"},
		ingesttest.OpenCase{Value: ingesttest.Event("c", "null", `{"id":7,"state":"off"}`), Want: passedOver},
		ingesttest.OpenCase{Value: ingesttest.Event("u", "null", `{"id":7,"state":"off"}`), Want: "delete 7:"},
		ingesttest.OpenCase{Value: ingesttest.Event("d", `{"id":7,"state":""}`, "null"), Want: "delete 7:"},
		ingesttest.OpenCase{Value: `{"op":"u","source":{"table":"towers"},"after":{"id":7,"state":"off"}}`, Want: passedOver},
		ingesttest.OpenCase{Value: `{"op":"d","source":{"table":"towers"},"before":{"id":7}}`, Want: passedOver},
		ingesttest.OpenCase{Value: `{"op":"t","source":{"table":"towers"}}`, Want: passedOver},
	)
}

func TestTimesAndDecimalsOfConnectors(t *testing.T) {
	const typed = `{"field":"start","name":"io.debezium.time.Date"},{"field":"until","name":"io.debezium.time.MicroTimestamp"},` +
		`{"field":"duration","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"2"}}`
	row := func(rest string) string { return `{"id":1,"caller":"a",` + rest + `}` }
	call := func(rest string) string { return ingesttest.Event("c", "null", row(rest)) }
	const read = "1: [a] [] [(unknown)] "
	ingesttest.WantOpened(
		t,
		spec.Source{Into: "Keyed", TopicOptions: debezium},
		ingesttest.OpenCase{
			Value: wrapped(typed, call(`"start":17084,"until":1,"duration":"1234"`)),
			Want:  read + "2016-10-10T00:00:00Z 1970-01-01T00:00:00.000001Z -26588.24",
		},
		ingesttest.OpenCase{
			Value: wrapped(typed, call(`"start":0,"until":9223372036825200000,"duration":1.5`)),
			Want:  read + "1970-01-01T00:00:00Z 1.5",
		},
		ingesttest.OpenCase{
			Value: call(`"start":1476102600000001,"duration":{"scale":1,"value":"AQ=="}`),
			Want:  read + "2016-10-10T12:30:00.000001Z 0.1",
		},
		ingesttest.OpenCase{Value: call(`"start":17084`), Want: "! unix_days"},
		ingesttest.OpenCase{Value: call(`"start":1476102600000,"until":253402300799000000`), Want: "! a bare number"},
		ingesttest.OpenCase{Value: call(`"start":"2016-10-10","duration":"B9A="`), Want: "! decimal.handling.mode"},
	)
	ingesttest.WantOpened(t, spec.Source{Into: "Keyed", TimeFormat: notation.DaysFormat, TopicOptions: debezium},
		ingesttest.OpenCase{Value: call(`"start":17084`), Want: read + "2016-10-10T00:00:00Z null"})
	ingesttest.WantOpened(
		t,
		spec.Source{Into: "Keyed", TopicOptions: spec.TopicOptions{Envelope: spec.ConnectEnvelope}},
		ingesttest.OpenCase{
			Value: `{"schema":{"fields":[` + typed + `]},"payload":` + row(`"start":17084,"duration":"B9A="`) + `}`,
			Want:  read + "2016-10-10T00:00:00Z 20",
		},
		ingesttest.OpenCase{Value: row(`"start":"2016-10-10"`), Want: read + "2016-10-10T00:00:00Z null"},
		ingesttest.OpenCase{Key: `{"schema":{"type":"int32"},"payload":1}`, Want: "delete 1: [] [] [(unknown)] null"},
		ingesttest.OpenCase{Value: `{"schema":{},"payload":"text"}`, Want: "! not a JSON object"},
		ingesttest.OpenCase{Value: wrapped("", call(`"start":0`)), Want: "! envelope: debezium"},
	)
}
