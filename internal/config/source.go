package config

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

const (
	kafkaTimestamp = "_timestamp"
	badTopicName   = "%q is not a Kafka topic's name; use up to 249 ASCII letters, digits, dots, dashes and underscores"
)

var sourceKeys = append([]string{
	"into", "file", "topic", "fields", "columns", "time_format", "where", "others", "envelope", "schema", "key_schema",
}, fileKeys...)

var topicName = regexp.MustCompile(`^[A-Za-z0-9._-]{1,249}$`)

func isTopicName(name string) bool { return topicName.MatchString(name) && name != "." && name != ".." }

func (r *reader) readsTopic(topic string) bool {
	return slices.ContainsFunc(r.cube.Sources, func(s ingest.Source) bool { return s.Topic == topic })
}

func (r *reader) readSources(sources *value) {
	type identity struct{ into, file, sheet, topic string }
	lines := map[identity]int{}
	for _, declaration := range r.items(sources, "sources") {
		if declaration.kind == blank {
			r.fail(declaration.place, "this source is empty; fill it in, as in {into: Call, topic: calls}, or remove it")
		}
		if !r.is(declaration, mapping, "a source") {
			continue
		}
		source := r.readSource(declaration)
		id := identity{source.Into, source.File, source.FileOptions.Sheet, source.Topic}
		if line, twice := lines[id]; twice && source.Into != "" && source.Name != "" {
			r.fail(declaration.place, "%q already goes into %q on line %d, so its records would count twice; remove one",
				source.Name, source.Into, line)
		}
		lines[id] = declaration.line
		r.cube.Sources = append(r.cube.Sources, source)
	}
	r.chooseRejectingSources()
}

func (r *reader) readSource(declaration *value) ingest.Source {
	options := r.options(declaration, "a source", sourceKeys...)
	file, topic := r.text(options["file"], "file"), r.text(options["topic"], "topic")
	source := ingest.Source{Into: r.text(options["into"], "into"), Topic: topic, Name: cmp.Or(file, topic)}
	source.File = file
	if file != "" && file != ingest.StandardInput {
		source.File = r.resolve(file)
	}
	source.FileOptions = r.readFileOptions(options, source)
	switch {
	case options["file"] == nil && options["topic"] == nil:
		r.fail(declaration.place, "this source reads nothing; give it a file or a topic")
	case file != "" && topic != "":
		r.fail(options["topic"].place, "a source has a file or a topic, not both; list two sources")
	case topic != "" && !isTopicName(topic):
		r.fail(options["topic"].place, badTopicName, topic)
	case topic != "" && options["columns"] != nil:
		r.fail(options["columns"].place,
			"columns is for files without a header, and a topic holds JSON; use fields to map its names")
	}
	source.TimeFormat = r.text(options["time_format"], "time_format")
	if source.TimeFormat != "" {
		if err := ingest.CheckTimeFormat(source.TimeFormat); err != nil {
			r.fail(options["time_format"].place, "%v", err)
		}
	}
	r.readFormat(&source, options)
	if options["into"] == nil {
		r.fail(declaration.place, "this source goes nowhere; add into with a dimension or an edge type")
	}
	if source.Into == "" {
		return source
	}
	shape, known := shapeOf(r.cube.Schema, source.Into)
	if !known {
		r.fail(options["into"].place, "unknown dimension or edge type %q; %s", source.Into,
			r.remedy(source.Into, "choices", r.typeNames()))
		return source
	}
	source.Fields = r.readFields(options["fields"], shape)
	if file != "" {
		source.Columns = r.readColumns(options["columns"], shape, source.Fields)
		for _, name := range shape.names {
			if cmp.Or(source.Fields[name], name) == kafkaTimestamp {
				r.fail(options["file"].place, "_timestamp is a Kafka record's own time, and a file has none; "+
					"name the field to read, as in fields: {%s: start}", name)
			}
		}
	}
	return source
}

// shape is what a dimension or an edge type reads from each record.
type shape struct {
	names []string
	// optional is the one name that a file may lack.
	optional string
}

func shapeOf(schema *graphoid.Schema, into string) (s shape, known bool) {
	d, e := schema.Dimension(into), schema.Edge(into)
	if d != nil {
		s.names = slices.Concat(d.Levels(), d.Measures, []string{d.ValidFrom})
	} else if e != nil {
		for _, role := range e.Roles {
			s.names = append(s.names, role.Name)
		}
		for _, label := range e.Labels {
			s.names = append(s.names, label.Name)
		}
		s.names, s.optional = slices.Concat(s.names, e.Measures, []string{e.Time, e.Key, e.ValidUntil}), e.ValidUntil
	} else {
		return s, false
	}
	s.names = slices.DeleteFunc(s.names, func(name string) bool { return name == "" })
	return s, true
}

func (r *reader) typeNames() []string {
	known := r.dimensionNames()
	for _, e := range r.cube.Schema.Edges {
		known = append(known, e.Name)
	}
	return known
}

func (r *reader) readFields(v *value, s shape) map[string]string {
	entries := r.entries(v, "fields")
	if len(entries) == 0 {
		return nil
	}
	fields := map[string]string{}
	for _, e := range entries {
		name, field := e.key.text, r.text(e.value, "the field")
		switch {
		case slices.Contains(s.names, name):
			fields[name] = field
		case slices.Contains(s.names, field):
			r.fail(e.key.place, "fields maps a declared name to the record's field; turn this around, as in {%q: %q}", field,
				name)
		default:
			r.fail(e.key.place, "fields maps %q, which is not declared; %s", name, r.remedy(name, "declared names", s.names))
		}
	}
	return fields
}

func (r *reader) readColumns(v *value, s shape, fields map[string]string) []string {
	var columns []string
	counts := map[string]int{}
	for _, item := range r.items(v, "columns") {
		column := r.text(item, "a column")
		columns = append(columns, column)
		counts[column]++
	}
	if len(columns) == 0 || counts[""] > 0 {
		return nil
	}
	for _, name := range s.names {
		field := cmp.Or(fields[name], name)
		switch {
		case counts[field] > 1:
			r.fail(v.place, "columns has %q more than once; rename all but the one to read", field)
		case counts[field] == 0 && name != s.optional && field != kafkaTimestamp:
			r.fail(v.place, "columns lacks %q; list every column of the file in order, under its declared name", field)
		}
	}
	return columns
}
