package encode

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// valuePaths renames the paths of headers so that they have no dot, and so open no empty object in the value.
func valuePaths(paths []string) []string {
	paths = slices.Clone(paths)
	for slot, path := range paths {
		if strings.HasPrefix(path, spec.HeadersField+".") {
			paths[slot] = strings.ReplaceAll(path, ".", " ")
		}
	}
	return paths
}

// fillOuter gives a message what its source's where asks for, and moves to its key and headers what is read from those.
// What they could not give back exactly stays in the value, whose fields win.
func (e *Encoder) fillOuter(message *spec.Message) {
	m := e.mapping
	for _, test := range m.Where {
		if len(e.values[test.Slot]) == 0 {
			e.setText(test.Field, test.Texts[0])
		}
	}
	for slot, path := range m.Paths {
		name, isHeader := strings.CutPrefix(path, spec.HeadersField+".")
		if isHeader && len(e.values[slot]) > 0 {
			message.Headers = append(message.Headers, spec.Header{Name: name, Value: headerText(e.values[slot])})
			e.values[slot] = e.values[slot][:0]
		}
	}
	if m.Key.Path == spec.KeyField && isPlainKey(message.Key) {
		e.values[m.Key.Slot] = e.values[m.Key.Slot][:0]
	}
}

// isPlainKey reports whether a Kafka key is sure to be read back as its own text, and not as JSON or binary.
func isPlainKey(key []byte) bool {
	return scan.IsText(key) && !strings.ContainsAny(string(key), "\"{\x01")
}

// headerText takes text out of its quotes, and out of a list of one.
func headerText(value []byte) []byte {
	var text string
	if err := json.Unmarshal(value, &text); err == nil {
		return []byte(text)
	}
	var list []string
	if err := json.Unmarshal(value, &list); err == nil {
		return []byte(strings.Join(list, ";"))
	}
	return slices.Clone(value)
}

// enveloped makes a snapshot's event of a row, if the source expects events.
func (e *Encoder) enveloped(row []byte) []byte {
	if e.mapping.Source.Envelope != spec.DebeziumEnvelope {
		return slices.Clone(row)
	}
	return slices.Concat([]byte(`{"op":"r","before":null,"after":`), row, []byte("}"))
}
