package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/graphcube/graphcube/graphoid"
)

const (
	operationField = "_op"
	timestampField = "_timestamp"
)

// field ties a declared name to its place in a record. The zero field is undeclared.
type field struct {
	name, path string
	slot       int
}

func (f field) declared() bool { return f.name != "" }

// mapping says which fields a source's records are read for. It does not change once built.
type mapping struct {
	source Source
	// edge is nil if the source is a dimension's.
	edge      *graphoid.EdgeType
	parseTime timeParser
	zone      *time.Location

	paths []string
	tree  *fieldTree
	// required holds the fields that some record should have.
	required []field
	// stampSlot is the slot of the Kafka timestamp, or -1.
	stampSlot int

	// time is an edge's time or a member's valid_from.
	operation, key, time, until field
	// flatDeleted and flatOp mark a connector's delete, in a topic that is read without its envelope.
	flatDeleted, flatOp field
	// texts holds an edge's labels or a member's levels.
	roles, texts, measures []field

	where condition
	known []condition
}

func newMapping(source Source, schema *graphoid.Schema) (*mapping, error) {
	source.Name = cmp.Or(source.Name, source.File, source.Topic)
	parseTime, err := newTimeParser(source.TimeFormat, schema.Zone)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source.Name, err)
	}
	if source.Envelope != "" && source.TimeFormat == "" {
		parseTime = withoutGuessing(parseTime)
	}
	m := &mapping{source: source, edge: schema.Edge(source.Into), parseTime: parseTime, stampSlot: -1}
	m.zone = cmp.Or(schema.Zone, time.UTC)
	var texts, measures []string
	switch dimension := schema.Dimension(source.Into); {
	case m.edge != nil:
		for _, role := range m.edge.Roles {
			m.roles = append(m.roles, m.require(role.Name))
		}
		for _, label := range m.edge.Labels {
			texts = append(texts, label.Name)
		}
		m.key, m.time, m.until = m.require(m.edge.Key), m.require(m.edge.Time), m.bind(m.edge.ValidUntil)
		measures = m.edge.Measures
	case dimension != nil:
		m.key, m.time = m.require(dimension.Key), m.require(dimension.ValidFrom)
		texts, measures = dimension.Levels()[1:], dimension.Measures
	default:
		return nil, fmt.Errorf("%s: %q is neither a dimension nor an edge type; correct the source's into", source.Name, source.Into)
	}
	for _, name := range texts {
		m.texts = append(m.texts, m.require(name))
	}
	for _, name := range measures {
		m.measures = append(m.measures, m.require(name))
	}
	m.operation = m.bind(operationField)
	if source.File == "" && source.Envelope == "" {
		m.flatDeleted, m.flatOp = m.bind("__deleted"), m.bind("__op")
	}
	m.bindFilter()
	m.tree = newFieldTree(m.paths)
	if source.File == "" {
		m.stampSlot = slices.Index(m.paths, timestampField)
	}
	return m, nil
}

func (m *mapping) bind(name string) field {
	if name == "" {
		return field{}
	}
	return m.bindPath(name, cmp.Or(m.source.Fields[name], name))
}

func (m *mapping) bindPath(name, path string) field {
	if !slices.Contains(m.paths, path) {
		m.paths = append(m.paths, path)
	}
	return field{name, path, slices.Index(m.paths, path)}
}

func (m *mapping) require(name string) field { return m.requireField(m.bind(name)) }

func (m *mapping) requireField(f field) field {
	if f.declared() && !slices.ContainsFunc(m.required, func(other field) bool { return other.slot == f.slot }) {
		m.required = append(m.required, f)
	}
	return f
}

// presence tracks the required fields that no record of a file or partition has had.
type presence struct {
	unseen    []field
	anyRecord bool
}

func (m *mapping) newPresence() presence { return presence{unseen: slices.Clone(m.required)} }

func (p *presence) note(values []value) {
	p.anyRecord = true
	if len(p.unseen) > 0 {
		p.unseen = slices.DeleteFunc(p.unseen, func(f field) bool { return values[f.slot].kind != absent })
	}
}

func (p *presence) missing() []string {
	if !p.anyRecord {
		return nil
	}
	var paths []string
	for _, f := range p.unseen {
		paths = append(paths, f.path)
	}
	return paths
}
