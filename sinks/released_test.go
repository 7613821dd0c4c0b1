package sinks

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/released"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

func TestReleasedSubjectsAndMessages(t *testing.T) {
	names := wire.Namespace(DefaultPrefix)
	view, err := wire.ViewToken("año 1.a_b-c")
	if err != nil {
		t.Fatal(err)
	}
	lines := []string{
		"stream " + names.Stream(),
		"subject " + names.Presence(),
		"subject " + names.Changes() + view,
		"subject " + names.Snapshots() + view,
	}
	for _, code := range []string{wire.CodeUnknownView, wire.CodeUnavailable, wire.CodeBusy, wire.CodeExpired} {
		lines = append(lines, "refusal "+code)
	}
	lines = append(lines, describeJSON("message", reflect.TypeFor[wire.Message]())...)
	for _, op := range []Op{OpUpsert, OpDelete, OpProgress, OpClosed, OpReset} {
		lines = append(lines, describeEvent(t, op)...)
	}
	released.Check(t, "wire", lines)
}

func describeJSON(place string, of reflect.Type) (lines []string) {
	switch {
	case of == reflect.TypeFor[json.RawMessage]():
		return []string{place}
	case of.Kind() == reflect.Pointer:
		return describeJSON(place, of.Elem())
	case of.Kind() == reflect.Slice:
		return describeJSON(place+"[]", of.Elem())
	case of.Kind() != reflect.Struct:
		return []string{place + ": " + of.Kind().String()}
	}
	for field := range of.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name != "" && name != "-" {
			lines = append(lines, describeJSON(place+"."+name, field.Type)...)
		}
	}
	return lines
}

// describeEvent lists the fields that `watch --format json` prints.
func describeEvent(t *testing.T, op Op) (lines []string) {
	event := Event{Op: op, Unmerged: true, Epoch: 7, ClosedThrough: "2024-01-01T00:00:00Z"}
	event.Columns = []graphoid.Column{{Name: "caller", Key: true}}
	event.Row = graphoid.Row{Copies: 2, Cells: []json.RawMessage{json.RawMessage(`"a"`)}}
	text, err := json.Marshal(event)
	var fields map[string]json.RawMessage
	if err == nil {
		err = json.Unmarshal(text, &fields)
	}
	if err != nil {
		t.Fatal(err)
	}
	for name, value := range fields {
		lines = append(lines, "event "+string(op)+"."+name+" = "+string(value))
	}
	return lines
}
