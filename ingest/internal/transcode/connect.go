package transcode

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
)

// jsonType says which values of a JSON document stand for times and decimals. It is nil where none do.
type jsonType struct {
	logical string
	scale   int64
	fields  map[string]*jsonType
	// each is the type of an array's items, or of a map's values.
	each *jsonType
}

type connectParameters struct{ Scale json.Number }

// connectSchema is the schema that Kafka Connect's JSON converter sends with each record.
type connectSchema struct {
	Name, Field   string
	Parameters    connectParameters
	Fields        []*connectSchema
	Items, Values *connectSchema
}

func newJSONType(name string, parameters connectParameters, fields map[string]*jsonType, each *jsonType) *jsonType {
	_, timed := timeTypes[name]
	isConnectTime := timed && strings.Contains(name, ".") // The names without a dot are Avro's.
	if isConnectTime || name == connectDecimal || name == variableDecimal || isCodedText(name) {
		scale, _ := parameters.Scale.Int64() // None means 0.
		return &jsonType{logical: name, scale: scale}
	}
	if len(fields) == 0 && each == nil {
		return nil
	}
	return &jsonType{fields: fields, each: each}
}

func (s *connectSchema) compile() *jsonType {
	if s == nil {
		return nil
	}
	fields := map[string]*jsonType{}
	for _, field := range s.Fields {
		t := field.compile()
		if t != nil {
			fields[field.Field] = t
		}
	}
	return newJSONType(s.Name, s.Parameters, fields, cmp.Or(s.Items, s.Values).compile())
}

// compileJSONSchema finds the same types in a JSON Schema, where a converter puts their names in the titles.
func compileJSONSchema(schema, root []byte, references map[string]*jsonType) *jsonType {
	if schema == nil {
		return nil
	}
	var title, reference string
	var parameters connectParameters
	// What is absent, or of another shape, marks no type.
	_ = json.Unmarshal(Field(schema, "title"), &title)
	_ = json.Unmarshal(Field(schema, "$ref"), &reference)
	_ = json.Unmarshal(Field(schema, "connect.parameters"), &parameters)
	if path, local := strings.CutPrefix(reference, "#/"); local {
		if _, seen := references[path]; !seen {
			target := root
			for part := range strings.SplitSeq(path, "/") {
				target = Field(target, part)
			}
			references[path] = nil // This ends a cycle.
			references[path] = compileJSONSchema(target, root, references)
		}
		return references[path]
	}
	for branch := range Items(Field(schema, "oneOf")) {
		t := compileJSONSchema(branch, root, references)
		if t != nil {
			return t
		}
	}
	fields := map[string]*jsonType{}
	for name, field := range Fields(Field(schema, "properties")) {
		t := compileJSONSchema(field, root, references)
		if t != nil {
			fields[string(name)] = t
		}
	}
	return newJSONType(title, parameters, fields, compileJSONSchema(Field(schema, "items"), root, references))
}

// append copies valid JSON, and spells out its times and decimals. What is not in their encoding stays as it is.
func (t *jsonType) append(out, value []byte, uses Uses) []byte {
	switch {
	case t == nil || len(out) > MaxBytes || isCodedText(t.logical):
	case t.logical == connectDecimal:
		if unscaled, ok := base64Of(value); ok {
			return appendDecimal(out, unscaled, t.scale)
		}
	case t.logical == variableDecimal:
		return AppendVariableDecimal(out, value)
	case t.logical != "":
		if n, err := strconv.ParseInt(string(value), 10, 64); err == nil {
			return uses.appendTime(out, timeTypes[t.logical], n)
		}
	case value[0] == '[':
		out = append(out, '[')
		for item := range Items(value) {
			out = append(t.each.append(out, item, uses), ',')
		}
		return Close(out, ']')
	case value[0] == '{':
		out = append(out, '{')
		for name, inner := range Fields(value) {
			out = append(append(append(out, '"'), name...), '"', ':')
			of := cmp.Or(t.fields[unescaped(name)], t.each)
			out = append(of.append(out, inner, uses), ',')
			if of != nil && isCodedText(of.logical) {
				out = uses.appendDecoded(out, unescaped(name), of.logical, inner)
			}
		}
		return Close(out, '}')
	}
	return append(out, value...)
}

func unescaped(text []byte) string {
	if bytes.IndexByte(text, '\\') < 0 {
		return string(text)
	}
	var plain string
	if err := json.Unmarshal(fmt.Appendf(nil, `"%s"`, text), &plain); err != nil {
		return string(text)
	}
	return plain
}

func base64Of(value []byte) ([]byte, bool) {
	if len(value) < 2 || value[0] != '"' {
		return nil, false
	}
	data, err := base64.StdEncoding.DecodeString(unescaped(value[1 : len(value)-1]))
	return data, err == nil
}

// AppendVariableDecimal copies valid JSON, but writes as a number what is Debezium's decimal of a scale and a value.
func AppendVariableDecimal(out, value []byte) []byte {
	count := 0
	for range Fields(value) {
		count++
	}
	if count == 2 {
		scale, err := strconv.ParseInt(string(Field(value, "scale")), 10, 32)
		unscaled, ok := base64Of(Field(value, "value"))
		if ok && err == nil {
			return appendDecimal(out, unscaled, scale)
		}
	}
	return append(out, value...)
}

// SplitWrapper takes apart valid JSON in the wrapper of Kafka Connect. Anything else gives a nil payload.
func SplitWrapper(value []byte) (schema, payload []byte) {
	for name, inner := range Fields(value) {
		switch string(name) {
		case "schema":
			schema = inner
		case "payload":
			payload = inner
		default:
			return nil, nil
		}
	}
	if schema == nil || schema[0] != '{' && schema[0] != 'n' {
		return nil, nil
	}
	return schema, payload
}

// AppendPayload writes what [SplitWrapper] gave, with its times and decimals spelled out.
func (r *Reader) AppendPayload(out, schema, payload []byte) ([]byte, error) {
	const maxRemembered = 16
	t, known := r.wrappers[string(schema)]
	if !known {
		var parsed *connectSchema
		if err := json.Unmarshal(schema, &parsed); err != nil {
			return out, fmt.Errorf("its schema is not Kafka Connect's: %w; "+
				"remove the source's envelope, and name fields as payload.FIELD", err)
		}
		t = parsed.compile()
		if len(r.wrappers) == maxRemembered {
			clear(r.wrappers)
		}
		r.wrappers[string(schema)] = t
	}
	out = t.append(out, payload, r.Uses)
	if len(out) > MaxBytes {
		return out, errTooLarge
	}
	return out, nil
}
