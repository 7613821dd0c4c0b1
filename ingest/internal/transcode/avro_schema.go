package transcode

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

type avroKind uint8

const (
	avroNull avroKind = iota
	avroBoolean
	avroInt
	avroLong
	avroFloat
	avroDouble
	avroBytes
	avroString
	avroFixed
	avroEnum
	avroArray
	avroMap
	avroUnion
	avroRecord
)

var avroPrimitives = map[string]avroKind{
	"null": avroNull, "boolean": avroBoolean, "int": avroInt, "long": avroLong,
	"float": avroFloat, "double": avroDouble, "bytes": avroBytes, "string": avroString,
}

// avroType holds what it takes to read a value. Defaults are for readers that resolve one schema
// against another, so they are not looked at: connectors often register ones that a strict parser refuses.
type avroType struct {
	kind avroKind
	// name is the full name of a record, an enum or a fixed.
	name    string
	logical string
	time    timeType
	scale   int64
	size    int64
	symbols []string
	fields  []avroField
	// inner holds a union's branches, or the one type of an array's or a map's values.
	inner []*avroType
}

type avroField struct {
	name    string
	aliases []string
	of      *avroType
	// codedText is the field's logical type, if its text stands for something else.
	codedText string
}

// avroDeclaration is a type or a field, as a schema writes it.
type avroDeclaration struct {
	Type, Items, Values json.RawMessage
	Name                string
	Namespace           *string
	Aliases, Symbols    []string
	Fields              []avroDeclaration
	Size                int64
	LogicalType         string
	Scale               json.Number
	ConnectName         string `json:"connect.name"`
	ConnectParameters   struct {
		Scale json.Number
	} `json:"connect.parameters"`
}

// avroNames holds the named types of a schema and of those that it refers to.
type avroNames map[string]*avroType

func (names avroNames) parse(text []byte, namespace string, depth int) (*avroType, error) {
	text = trimSpace(text)
	switch {
	case depth > MaxDepth:
		return nil, errTooDeep
	case len(text) == 0:
		return nil, errors.New("a type is missing")
	case text[0] == '"':
		var name string
		if err := json.Unmarshal(text, &name); err != nil {
			return nil, err
		}
		return names.find(name, namespace)
	case text[0] == '[':
		var branches []json.RawMessage
		if err := json.Unmarshal(text, &branches); err != nil {
			return nil, err
		}
		return names.around(avroUnion, namespace, depth, branches...)
	}
	var d avroDeclaration
	if err := json.Unmarshal(text, &d); err != nil {
		return nil, err
	}
	switch string(d.Type) {
	case `"array"`:
		return names.around(avroArray, namespace, depth, d.Items)
	case `"map"`:
		return names.around(avroMap, namespace, depth, d.Values)
	case `"enum"`:
		return names.define(avroEnum, d, namespace, depth)
	case `"fixed"`:
		return names.define(avroFixed, d, namespace, depth)
	case `"record"`, `"error"`:
		return names.define(avroRecord, d, namespace, depth)
	}
	t, err := names.parse(d.Type, namespace, depth+1)
	if err == nil {
		d.annotatePrimitive(t)
	}
	return t, err
}

func (names avroNames) find(name, namespace string) (*avroType, error) {
	if kind, primitive := avroPrimitives[name]; primitive {
		return &avroType{kind: kind}, nil
	}
	t := cmp.Or(names[namespace+"."+name], names[name])
	if t != nil {
		return t, nil
	}
	return nil, fmt.Errorf("the type %q is not defined", name)
}

func (names avroNames) around(kind avroKind, namespace string, depth int, inner ...json.RawMessage) (*avroType, error) {
	t := &avroType{kind: kind}
	for _, text := range inner {
		parsed, err := names.parse(text, namespace, depth+1)
		if err != nil {
			return nil, err
		}
		t.inner = append(t.inner, parsed)
	}
	return t, nil
}

func (names avroNames) define(kind avroKind, d avroDeclaration, namespace string, depth int) (*avroType, error) {
	if d.Name == "" || d.Size < 0 {
		return nil, fmt.Errorf("a %s has no name, or a negative size", d.Type)
	}
	t := &avroType{kind: kind, name: d.Name, symbols: d.Symbols, size: d.Size}
	dot := strings.LastIndexByte(d.Name, '.')
	if dot >= 0 {
		namespace = d.Name[:dot]
	} else if d.Namespace != nil {
		namespace = *d.Namespace
	}
	if dot < 0 && namespace != "" {
		t.name = namespace + "." + d.Name
	}
	d.annotate(t)
	names[t.name] = t
	taken := map[string]bool{}
	for _, f := range d.Fields {
		taken[f.Name] = true
	}
	for _, f := range d.Fields {
		of, err := names.parse(f.Type, namespace, depth+1)
		if err != nil {
			return nil, fmt.Errorf("field %q: %w", f.Name, err)
		}
		field := avroField{name: f.Name, of: of}
		field.aliases = slices.DeleteFunc(f.Aliases, func(alias string) bool { return taken[alias] })
		// Many schemas put the logical type beside the field's type, and not within it.
		for _, each := range append([]*avroType{of}, of.branches()...) {
			f.annotatePrimitive(each)
			if isCodedText(each.logical) {
				field.codedText = each.logical
			}
		}
		t.fields = append(t.fields, field)
	}
	return t, nil
}

func (t *avroType) branches() []*avroType {
	if t.kind == avroUnion {
		return t.inner
	}
	return nil
}

// annotatePrimitive leaves named types alone, since other fields share them.
func (d *avroDeclaration) annotatePrimitive(t *avroType) {
	if t.kind <= avroString && t.logical == "" {
		d.annotate(t)
	}
}

func (d *avroDeclaration) annotate(t *avroType) {
	t.logical = cmp.Or(d.LogicalType, d.ConnectName)
	t.time = timeTypes[t.logical]
	t.scale, _ = cmp.Or(d.Scale, d.ConnectParameters.Scale).Int64() // None means 0.
}
