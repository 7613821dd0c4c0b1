package naive

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"time"
)

type object map[string]json.RawMessage

// fields reads one record's values, and remembers why the record must be rejected, if it must.
type fields struct {
	source  Source
	record  Record
	zone    *time.Location
	values  object
	deletes bool
	fault   error
}

func readFields(source Source, record Record, keyField string, zone *time.Location) *fields {
	f := &fields{source: source, record: record, zone: zone}
	if record.Value == nil {
		f.deletes = true
		if json.Unmarshal(record.Key, &f.values) != nil || f.values == nil {
			f.values = object{f.path(keyField): json.RawMessage(quote(string(record.Key)))}
		}
		key := f.raw(keyField)
		f.values = object{f.path(keyField): key}
		return f
	}
	if json.Unmarshal(record.Value, &f.values) != nil || f.values == nil {
		f.reject(errors.New("not a JSON object"))
	}
	f.deletes = f.text("_op") == "delete"
	return f
}

func (f *fields) reject(cause error) {
	if f.fault == nil {
		f.fault = cause
	}
}

func (f *fields) path(name string) string {
	if path, ok := f.source.Fields[name]; ok {
		return path
	}
	return name
}

func (f *fields) raw(name string) json.RawMessage { return lookUp(f.values, f.path(name)) }

func lookUp(values object, path string) json.RawMessage {
	if value, ok := values[path]; ok {
		return value
	}
	head, rest, nested := strings.Cut(path, ".")
	var inner object
	if !nested || json.Unmarshal(values[head], &inner) != nil {
		return nil
	}
	return lookUp(inner, rest)
}

// scalar gives a value's text as written, and "" for a blank.
func (f *fields) scalar(name string, raw json.RawMessage) string {
	var text string
	switch {
	case len(raw) == 0 || json.Unmarshal(raw, &text) == nil:
		return canonical(text)
	case raw[0] == '[' || raw[0] == '{':
		f.reject(fmt.Errorf("%s is not a single value", name))
	}
	return string(raw)
}

func (f *fields) text(name string) string { return f.scalar(name, f.raw(name)) }

func (f *fields) level(name string) string {
	if text := f.text(name); text != "" {
		return text
	}
	return unknown
}

func (f *fields) key(name string) string {
	key := f.text(name)
	if key == "" {
		f.reject(errors.New("no key"))
	}
	return key
}

func (f *fields) roleKeys(role Role) []string {
	var keys []string
	var items []json.RawMessage
	raw := f.raw(role.Name)
	switch {
	case role.List && bytes.HasPrefix(raw, []byte("[")) && json.Unmarshal(raw, &items) == nil:
		for _, item := range items {
			keys = append(keys, f.scalar(role.Name, item))
		}
	case role.List && f.source.CSV:
		keys = strings.Split(f.text(role.Name), ";")
	default:
		keys = []string{f.text(role.Name)}
	}
	return union(nil, filter(keys, func(key string) bool { return key != "" }))
}

func (f *fields) measures(names []string) map[string]*big.Rat {
	measures := map[string]*big.Rat{}
	for _, name := range names {
		text := f.text(name)
		if measures[name] = spelled(text); measures[name] == nil && text != "" {
			f.reject(fmt.Errorf("%s: %q is not a number", name, text))
		}
	}
	return measures
}

// instant returns nil for a blank, and for a field that is not declared.
func (f *fields) instant(name string, required bool) *time.Time {
	if name == "" {
		return nil
	}
	if f.path(name) == "_timestamp" {
		return new(f.record.Timestamp.In(f.zone))
	}
	text := f.text(name)
	if text == "" && !required {
		return nil
	}
	at, err := ParseTime(text, f.zone)
	if err != nil {
		f.reject(fmt.Errorf("%s: %w", name, err))
	}
	return &at
}
