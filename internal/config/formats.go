package config

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest"
)

func (r *reader) readFormat(source *ingest.Source, options map[string]*value) {
	source.Where = r.readWhere(options["where"])
	others := r.text(options["others"], "others")
	if others != "" && others != "ignore" && others != "reject" {
		r.fail(options["others"].place, "others is %q; write ignore or reject, for the records that no source takes", others)
	} else if others != "" && options["where"] == nil {
		r.fail(options["others"].place,
			"with no where, this source takes every record; add one, as in where: {type: call}, or remove others")
	} else if others != "ignore" && source.Where != nil {
		// The source is willing to reject the others. chooseRejectingSources settles which source does.
		source.Known = []ingest.Where{source.Where}
	}
	for _, key := range []string{"envelope", "schema", "key_schema"} {
		if options[key] != nil && options["file"] != nil {
			r.fail(options[key].place, "%s is for a topic's messages; remove it from this file's source", key)
			return
		}
	}
	source.Envelope = ingest.Envelope(r.text(options["envelope"], "envelope"))
	if !slices.Contains([]ingest.Envelope{"", ingest.ConnectEnvelope, ingest.DebeziumEnvelope}, source.Envelope) {
		r.fail(options["envelope"].place, "envelope is %q; write debezium for change events, "+
			"or connect for Kafka Connect's schema and payload", source.Envelope)
	}
	source.Schema = r.schemaPath(options["schema"], "schema")
	source.KeySchema = r.schemaPath(options["key_schema"], "key_schema")
}

func (r *reader) schemaPath(v *value, what string) string {
	path := r.text(v, what)
	if path == "" {
		return ""
	}
	path = r.resolve(path)
	if err := ingest.CheckSchema(path); err != nil {
		r.fail(v.place, "%v", err)
	}
	return path
}

func (r *reader) readWhere(v *value) ingest.Where {
	entries := r.entries(v, "where")
	if len(entries) == 0 {
		if v != nil && (v.kind == mapping || v.kind == blank) {
			r.fail(v.place, "where is empty; write it like {type: call} or {type: [call, video]}, or remove it")
		}
		return nil
	}
	where := ingest.Where{}
	for _, e := range entries {
		for _, item := range r.oneOrMore(e.value, "no record can have one of no values; list some, as in [call, video]") {
			where[e.key.text] = append(where[e.key.text], strings.TrimSpace(r.text(item, "a value of where")))
		}
	}
	return where
}

// chooseRejectingSources picks, for each topic or file, the source that rejects the records which no source takes.
// There is none if a source takes or ignores them all. One with a key is preferred, as it can take the tombstones.
func (r *reader) chooseRejectingSources() {
	groups := map[[3]string][]*ingest.Source{}
	for i := range r.cube.Sources {
		s := &r.cube.Sources[i]
		from := [3]string{s.File, s.FileOptions.Sheet, s.Topic}
		groups[from] = append(groups[from], s)
	}
	for _, sources := range groups {
		var known []ingest.Where
		var keyed *ingest.Source
		rejecting := true
		for _, s := range sources {
			known = append(known, s.Where)
			rejecting = rejecting && s.Known != nil
			s.Known = nil
			edge := r.cube.Schema.Edge(s.Into)
			if edge == nil || edge.Key != "" {
				keyed = cmp.Or(keyed, s)
			}
		}
		if rejecting {
			cmp.Or(keyed, sources[0]).Known = known
		}
	}
}

// readRegistry takes a url, or a map with one. It quotes nothing, since a url can hold a password.
func (r *reader) readRegistry(v *value) {
	if v == nil || v.kind == broken {
		return
	}
	options := map[string]*value{"url": v}
	if v.kind == mapping {
		options = r.options(v, "schema_registry", "url", "username", "password", "tls")
		if options["url"] == nil {
			r.fail(v.place, "schema_registry has no url; write it like {url: \"http://127.0.0.1:8081\"}")
			return
		}
	}
	registry := &ingest.SchemaRegistry{
		Username: r.text(options["username"], "username"),
		Password: r.text(options["password"], "password"),
		TLS:      r.clientTLS(options["tls"]),
	}
	if registry.Username == "" && registry.Password != "" {
		r.fail(v.place, "schema_registry has a password and no username; add one")
	}
	urls := r.text(options["url"], "the url of schema_registry")
	for text := range strings.FieldsFuncSeq(urls, func(c rune) bool { return c == ',' }) {
		address, err := url.Parse(strings.TrimSpace(text))
		switch {
		case err != nil || address.Host == "" || address.Scheme != "http" && address.Scheme != "https":
			r.fail(options["url"].place,
				"this is not a registry's url; write it like http://127.0.0.1:8081, with commas between several")
		case strings.ContainsAny(text, "@?#"):
			r.fail(options["url"].place,
				"a registry's url takes no login or query; write {url: URL, username: NAME, password: ${REGISTRY_PASSWORD}}")
		case registry.TLS != nil && address.Scheme == "http":
			r.fail(options["url"].place, "schema_registry has tls, and this url would not use it; start it with https://")
		default:
			registry.URLs = append(registry.URLs, address.String())
			continue
		}
		return
	}
	for i := range r.cube.Sources {
		s := &r.cube.Sources[i]
		if s.Topic != "" {
			s.Registry = registry
		}
	}
}
