package released

import (
	"encoding/json"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// The tests of internal/config and internal/serving/server hold the code to the two descriptions that are listed here.

func TestReleasedKeysOfTheCubeFile(t *testing.T) {
	var root schema
	readDescription(t, "cube.schema.json", &root)
	l := lister{named: root.Definitions}
	l.add("cube", &root, nil)
	Check(t, "keys", l.lines)
}

func TestReleasedMessagesOfHTTP(t *testing.T) {
	var api struct {
		Paths      map[string]pathItem
		Components struct {
			Schemas    map[string]*schema
			Responses  map[string]body
			Parameters map[string]parameter
		}
	}
	readDescription(t, "openapi.yaml", &api)
	l := lister{named: api.Components.Schemas}
	for route, item := range api.Paths {
		for method, o := range item.operations() {
			place := method + " " + route
			for _, p := range slices.Concat(item.Parameters, o.Parameters) {
				if p.Ref != "" {
					p = api.Components.Parameters[path.Base(p.Ref)]
				}
				l.add(fmt.Sprintf("%s %s %s", place, p.In, p.Name), p.Schema, nil)
			}
			l.addBody(place+" request", o.RequestBody)
			for status, response := range o.Responses {
				if response.Ref != "" {
					response = api.Components.Responses[path.Base(response.Ref)]
				}
				l.addBody(place+" "+status, response)
			}
		}
	}
	Check(t, "http", l.lines)
}

func readDescription[T any](t *testing.T, name string, into *T) {
	text, err := os.ReadFile("../../../docs/" + name)
	must.Do(t, err)
	if path.Ext(name) == ".yaml" {
		text, err = yaml.YAMLToJSON(text)
		must.Do(t, err)
	}
	must.Do(t, json.Unmarshal(text, into))
}

type pathItem struct {
	Get, Post, Put, Delete *operation
	Parameters             []parameter
}

func (item pathItem) operations() map[string]*operation {
	all := map[string]*operation{"GET": item.Get, "POST": item.Post, "PUT": item.Put, "DELETE": item.Delete}
	for method, o := range all {
		if o == nil {
			delete(all, method)
		}
	}
	return all
}

type operation struct {
	Parameters  []parameter
	RequestBody body
	Responses   map[string]body
}

type parameter struct {
	Ref      string `json:"$ref"`
	Name, In string
	Schema   *schema
}

type body struct {
	Ref     string `json:"$ref"`
	Content map[string]struct{ Schema *schema }
	Headers map[string]body
}

// schema is the part of JSON Schema that gives names and types.
type schema struct {
	Ref                         string `json:"$ref"`
	Type                        json.RawMessage
	Enum                        []json.RawMessage
	Properties, Definitions     map[string]*schema
	Items, AdditionalProperties *schema
	AnyOf, AllOf, OneOf         []*schema
}

// UnmarshalJSON takes the schemas true and false as naming nothing.
func (s *schema) UnmarshalJSON(text []byte) error {
	if text[0] != '{' {
		return nil
	}
	type fields schema
	return json.Unmarshal(text, (*fields)(s))
}

// lister writes a line for each place in a schema, for each type that it takes, and for each of its choices.
type lister struct {
	named map[string]*schema
	lines []string
}

func (l *lister) addBody(place string, b body) {
	for media, content := range b.Content {
		l.add(place+" "+media+" ", content.Schema, nil)
	}
	for name, header := range b.Headers {
		l.lines = append(l.lines, place+" header "+name)
		l.addBody(place+" header "+name, header)
	}
}

func (l *lister) add(place string, s *schema, within []string) {
	if s == nil || slices.Contains(within, s.Ref) {
		return
	}
	if s.Ref != "" {
		l.add(place, l.named[path.Base(s.Ref)], append(slices.Clip(within), s.Ref))
	}
	types := strings.FieldsFunc(string(s.Type), func(r rune) bool { return r < 'a' || r > 'z' })
	for _, name := range types {
		l.lines = append(l.lines, place+": "+name)
	}
	for _, choice := range s.Enum {
		l.lines = append(l.lines, place+" = "+string(choice))
	}
	for name, property := range s.Properties {
		l.lines = append(l.lines, place+"."+name)
		l.add(place+"."+name, property, within)
	}
	l.add(place+"[]", s.Items, within)
	l.add(place+".*", s.AdditionalProperties, within)
	for _, choice := range slices.Concat(s.AnyOf, s.AllOf, s.OneOf) {
		l.add(place, choice, within)
	}
}
