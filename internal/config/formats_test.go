package config

import (
	"fmt"
	"strings"
	"testing"
)

const twoTypes = phone + "edges: {Call: {from: {caller: Phone}}, Sms: {from: {sender: Phone}, key: id}}\n"

func TestOneSourceRejectsWhatNoneTakes(t *testing.T) {
	const call = "{into: Call, topic: t, where: {type: [call, video]}}"
	for sources, want := range map[string]string{
		call: `[[type: ["call" "video"]]]`,
		call + ", {into: Sms, topic: t, where: {type: sms}}":                 `[[] [type: ["call" "video"] type: ["sms"]]]`,
		call + ", {into: Sms, topic: t, where: {type: sms}, others: ignore}": `[[] []]`,
		call + ", {into: Sms, topic: t}":                                     `[[] []]`,
		call + ", {into: Sms, topic: other}":                                 `[[type: ["call" "video"]] []]`,
	} {
		var known []string
		for _, source := range mustParse(t, twoTypes+"sources: ["+sources+"]").Sources {
			known = append(known, fmt.Sprint(source.Known))
		}
		wantEqual(t, fmt.Sprint(known), want)
	}
}

func TestTheRegistryServesEveryTopic(t *testing.T) {
	sources := mustParse(
		t,
		twoTypes+"sources: [{into: Call, topic: t}, {into: Sms, file: f}]\nkafka:\n  schema_registry: http://a:1, https://b/c",
	).Sources
	wantEqual(t, fmt.Sprint(sources[0].Registry.URLs, sources[1].Registry), "[http://a:1 https://b/c] <nil>")
}

func TestFaultsInFormats(t *testing.T) {
	source := func(keys string) string { return "sources: [{into: Call, " + keys + "}]" }
	for text, want := range map[string]string{
		source("topic: t, envelope: avro"):                                               "write debezium",
		source("file: f, envelope: debezium"):                                            "is for a topic's messages",
		source("topic: t, schema: gone.avsc"):                                            "an .avsc or a .proto file",
		source("topic: t, where: {}"):                                                    "where is empty",
		source("topic: t, where: {type: []}"):                                            "list some",
		source("topic: t, where: type = call"):                                           "must be a map",
		source("topic: t, others: ignore"):                                               "with no where",
		source("topic: t, where: {a: b}, others: skip"):                                  "write ignore or reject",
		"kafka: {schema_registry: 'http://me:hunter2@a'}":                                "takes no login",
		"kafka: {schema_registry: 'me:hunter2'}":                                         "not a registry's url",
		"kafka: {schema_registry: {password: hunter2}}":                                  "has no url",
		"kafka: {schema_registry: {url: 'http://a', tls: true}}":                         "https://",
		"kafka: {schema_registry: {url: 'http://a', username: me, password: a,hunter2}}": "in quotes",
	} {
		_, err := Parse([]byte(twoTypes+text), "cube.yaml")
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") ||
			strings.Contains(err.Error(), "\n") {
			t.Errorf("%s gives %v, want one fault with %q", text, err, want)
		}
	}
}
