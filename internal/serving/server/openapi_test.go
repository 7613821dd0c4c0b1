package server

import (
	"encoding"
	"encoding/json"
	"maps"
	"mime"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/console/explore"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/replay"
)

// apiSchema is the part of JSON Schema that says how a message is laid out.
type apiSchema struct {
	Ref        string                `yaml:"$ref"`
	Type       string                `yaml:"type"`
	Required   []string              `yaml:"required"`
	Properties map[string]*apiSchema `yaml:"properties"`
	Items      *apiSchema            `yaml:"items"`
	Values     *apiSchema            `yaml:"additionalProperties"`
}

type apiBody struct {
	Ref     string                                 `yaml:"$ref"`
	Content map[string]struct{ Schema *apiSchema } `yaml:"content"`
	Headers map[string]apiBody                     `yaml:"headers"`
}

type apiOperation struct {
	Security  []map[string][]string `yaml:"security"`
	Request   apiBody               `yaml:"requestBody"`
	Responses map[string]apiBody    `yaml:"responses"`
}

type apiDescription struct {
	Paths      map[string]struct{ Get, Post, Put, Delete *apiOperation }
	Components struct {
		Schemas   map[string]*apiSchema
		Responses map[string]apiBody
	}
}

func describedAPI(t *testing.T) (api apiDescription, operations map[string]*apiOperation) {
	text, err := os.ReadFile("../../../docs/openapi.yaml")
	must.Do(t, err)
	// Through JSON, so that aliases are written out before the parts are picked.
	text, err = yaml.YAMLToJSON(text)
	must.Do(t, err)
	must.Do(t, yaml.Unmarshal(text, &api))
	operations = map[string]*apiOperation{}
	for path, item := range api.Paths {
		for method, operation := range map[string]*apiOperation{"GET": item.Get, "POST": item.Post, "PUT": item.Put, "DELETE": item.Delete} {
			if operation != nil {
				operations[method+" "+path] = operation
			}
		}
	}
	return api, operations
}

func TestOpenAPIHasEachRouteWithItsRight(t *testing.T) {
	_, operations := describedAPI(t)
	for _, route := range caughtUp(t).table() {
		if strings.Contains(route.pattern, " /console/") || route.pattern == "GET /{$}" {
			continue
		}
		operation := operations[route.pattern]
		if delete(operations, route.pattern); operation == nil {
			t.Errorf("%s is not described", route.pattern)
			continue
		}
		needs := anyone
		if len(operation.Security) > 0 {
			needs = map[string]right{"read": reader, "admin": admin}[operation.Security[0]["token"][0]]
		}
		if needs != route.needs {
			t.Errorf("%s needs the right %d, and is described with %d", route.pattern, route.needs, needs)
		}
	}
	for pattern := range operations {
		t.Errorf("%s is described, and is no route", pattern)
	}
}

func TestOpenAPIDescribesEachMessageFieldForField(t *testing.T) {
	type messages struct{ request, answer reflect.Type }
	views, events := reflect.TypeFor[[]engine.ViewStatus](), reflect.TypeFor[event]()
	byRoute := map[string]messages{
		"GET /readyz": {nil, reflect.TypeFor[string]()}, "GET /metrics": {nil, reflect.TypeFor[string]()},
		"POST /v1/query":                   {reflect.TypeFor[QueryRequest](), nil},
		"POST /v1/check":                   {reflect.TypeFor[checkRequest](), reflect.TypeFor[explore.Shape]()},
		"GET /v1/schema":                   {nil, reflect.TypeFor[schemaInfo]()},
		"GET /v1/status":                   {nil, reflect.TypeFor[Status]()},
		"GET /v1/views":                    {nil, views},
		"POST /v1/views":                   {reflect.TypeFor[ViewRequest](), views},
		"PUT /v1/views/{name}":             {reflect.TypeFor[ViewRequest](), views},
		"DELETE /v1/views/{name}":          {nil, views},
		"DELETE /v1/views/{name}/backfill": {nil, views},
		"GET /v1/suggestions":              {nil, reflect.TypeFor[[]engine.Suggestion]()},
		"GET /v1/rejects":                  {nil, reflect.TypeFor[Reject]()},
		"GET /v1/rejects/{id}":             {nil, reflect.TypeFor[Reject]()},
		"POST /v1/rejects/retry":           {reflect.TypeFor[engine.Retry](), reflect.TypeFor[engine.Retried]()},
		"POST /v1/rejects/drop":            {reflect.TypeFor[engine.RejectChoice](), reflect.TypeFor[Dropped]()},
		"POST /v1/sources/resume":          {reflect.TypeFor[engine.Resume](), reflect.TypeFor[[]engine.Restart]()},
		"POST /v1/erase":                   {reflect.TypeFor[engine.Erasure](), reflect.TypeFor[engine.ErasureReport]()},
		"GET /v1/epochs":                   {nil, reflect.TypeFor[replay.Epochs]()},
		"POST /v1/replay":                  {reflect.TypeFor[showRequest](), events},
		"POST /v1/verify":                  {reflect.TypeFor[verifyRequest](), events},
	}
	api, operations := describedAPI(t)
	for pattern, operation := range operations {
		api.compareBody(t, pattern+" request", operation.Request, byRoute[pattern].request)
		for code, response := range operation.Responses {
			if code == "default" {
				api.compareBody(t, pattern+" failure", response, reflect.TypeFor[failure]())
			} else {
				api.compareBody(t, pattern+" answer", response, byRoute[pattern].answer)
			}
		}
	}
	rows := operations["POST /v1/query"].Responses["200"]
	api.compareBody(t, resultHeader, rows.Headers[resultHeader], reflect.TypeFor[ResultInfo]())
	for _, format := range sink.FormatNames(false) {
		described, _ := sink.LookupFormat(format)
		contentType := described.ContentType
		kind, _, _ := mime.ParseMediaType(contentType)
		if _, described := rows.Content[kind]; !described {
			t.Errorf("the format %s is sent as %s, which is not described", format, kind)
		}
	}
}

func (api apiDescription) compareBody(t *testing.T, place string, body apiBody, message reflect.Type) {
	if body.Ref != "" {
		body = api.Components.Responses[strings.TrimPrefix(body.Ref, "#/components/responses/")]
	}
	var schema *apiSchema
	for _, content := range body.Content {
		schema = content.Schema
	}
	if schema != nil || message != nil {
		api.compare(t, place, schema, message)
	}
}

func (api apiDescription) compare(t *testing.T, place string, schema *apiSchema, message reflect.Type) {
	if schema != nil && schema.Ref != "" {
		schema = api.Components.Schemas[strings.TrimPrefix(schema.Ref, "#/components/schemas/")]
	}
	if schema == nil || message == nil {
		t.Errorf("%s is %v in Go, and described as %+v", place, message, schema)
		return
	}
	if message.Kind() == reflect.Pointer {
		message = message.Elem()
	}
	switch want := jsonTypeOf(message); {
	case schema.Type != want:
		t.Errorf("%s is of type %q, and described as %q", place, want, schema.Type)
	case want == "array":
		api.compare(t, place+"[]", schema.Items, message.Elem())
	case message.Kind() == reflect.Map:
		api.compare(t, place+"{}", schema.Values, message.Elem())
	case want == "object":
		unmet := maps.Clone(schema.Properties)
		for _, field := range reflect.VisibleFields(message) {
			name, omission, _ := strings.Cut(field.Tag.Get("json"), ",")
			if field.Anonymous || !field.IsExported() || name == "-" {
				continue
			}
			if always := omission == ""; always != slices.Contains(schema.Required, name) {
				t.Errorf("%s.%s: always there is %t, and the description says otherwise", place, name, always)
			}
			api.compare(t, place+"."+name, unmet[name], field.Type)
			delete(unmet, name)
		}
		for name := range unmet {
			t.Errorf("%s.%s is described, and is no field", place, name)
		}
	}
}

// jsonTypeOf is empty for a value of any type.
func jsonTypeOf(message reflect.Type) string {
	switch kind := message.Kind(); {
	case message == reflect.TypeFor[json.RawMessage]():
		return ""
	case kind == reflect.String,
		message == reflect.TypeFor[[]byte](),
		message.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return "string"
	case kind == reflect.Bool:
		return "boolean"
	case kind == reflect.Float64:
		return "number"
	case kind == reflect.Slice:
		return "array"
	case kind == reflect.Struct, kind == reflect.Map:
		return "object"
	}
	return "integer"
}
