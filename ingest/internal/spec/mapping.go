package spec

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

const (
	operationField = "_op"
	// TimestampField holds the Kafka timestamp.
	TimestampField = "_timestamp"
)

// Field ties a declared name to its place in a record. The zero field is undeclared.
type Field struct {
	Name, Path string
	Slot       int
}

// Declared reports whether the cube has the field.
func (f Field) Declared() bool { return f.Name != "" }

// Mapping says which fields a source's records are read for. It does not change once built.
type Mapping struct {
	Source Source
	// Edge is nil if the source is a dimension's.
	Edge      *graphoid.EdgeType
	ParseTime notation.TimeParser
	Zone      *time.Location

	// Paths gives the path of each slot of a row.
	Paths []string
	Tree  *scan.Tree
	// Required holds the fields that some record should have.
	Required []Field
	// TimestampSlot is the slot of the Kafka timestamp, or -1.
	TimestampSlot int
	// DecodedSlots gives the second slot of a role or a time, or 0. It is nil unless records may have schemas.
	DecodedSlots []int

	// Time is an edge's time or a member's valid_from.
	Operation, Key, Time, Until Field
	// FlatDeleted and FlatOp mark a connector's delete, in a topic that is read without its envelope.
	FlatDeleted, FlatOp Field
	// Texts holds an edge's labels or a member's levels.
	Roles, Texts, Measures []Field
	// Kept holds the fields of a member that are stored, or is nil for all.
	Kept []Field

	Where Condition
	Known []Condition
}

// NewMapping binds the names that the schema declares for the source.
func NewMapping(source Source, schema *graphoid.Schema) (*Mapping, error) {
	source.Name = cmp.Or(source.Name, source.File, source.Topic)
	parseTime, err := notation.NewTimeParser(source.TimeFormat, schema.Zone)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source.Name, err)
	}
	if source.Envelope == DebeziumEnvelope && source.TimeFormat == "" {
		parseTime = notation.WithoutGuessing(parseTime)
	}
	m := &Mapping{Source: source, Edge: schema.Edge(source.Into), ParseTime: parseTime, TimestampSlot: -1}
	m.Zone = cmp.Or(schema.Zone, time.UTC)
	var texts, measures []string
	dimension := schema.Dimension(source.Into)
	switch {
	case m.Edge != nil:
		for _, role := range m.Edge.Roles {
			m.Roles = append(m.Roles, m.require(role.Name))
		}
		for _, label := range m.Edge.Labels {
			texts = append(texts, label.Name)
		}
		m.Key = m.require(m.Edge.Key)
		m.Time = m.require(m.Edge.Time)
		m.Until = m.bind(m.Edge.ValidUntil)
		measures = m.Edge.Measures
	case dimension != nil:
		m.Key = m.require(dimension.Key)
		m.Time = m.require(dimension.ValidFrom)
		texts = dimension.Levels()[1:]
		measures = dimension.Measures
	default:
		return nil, fmt.Errorf("%s: %q is neither a dimension nor an edge type; correct the source's into",
			source.Name, source.Into)
	}
	for _, name := range texts {
		m.Texts = append(m.Texts, m.require(name))
	}
	for _, name := range measures {
		m.Measures = append(m.Measures, m.require(name))
	}
	if m.Edge == nil && dimension.DeclaredOnly {
		m.Kept = slices.Clone(m.Required)
	}
	m.Operation = m.bind(operationField)
	if source.File == "" && source.Envelope == "" {
		m.FlatDeleted = m.bind("__deleted")
		m.FlatOp = m.bind("__op")
	}
	m.bindFilter()
	hasSchemas := source.File == "" && source.TopicOptions != TopicOptions{}
	if hasSchemas {
		m.bindDecoded()
	}
	m.Tree = scan.NewTree(m.Paths)
	if hasSchemas {
		m.Tree.LeadIntoDecoded()
	}
	if source.File == "" {
		m.TimestampSlot = slices.Index(m.Paths, TimestampField)
	}
	return m, nil
}

func (m *Mapping) bind(name string) Field {
	if name == "" {
		return Field{}
	}
	return m.bindPath(name, cmp.Or(m.Source.Fields[name], name))
}

func (m *Mapping) bindPath(name, path string) Field {
	if !slices.Contains(m.Paths, path) {
		m.Paths = append(m.Paths, path)
	}
	return Field{name, path, slices.Index(m.Paths, path)}
}

func (m *Mapping) require(name string) Field { return m.requireField(m.bind(name)) }

func (m *Mapping) requireField(f Field) Field {
	if f.Declared() && !slices.ContainsFunc(m.Required, func(other Field) bool { return other.Slot == f.Slot }) {
		m.Required = append(m.Required, f)
	}
	return f
}

// Presence tracks the required fields that no record of a file or partition has had.
type Presence struct {
	Unseen    []Field
	AnyRecord bool
}

// NewPresence starts with every required field unseen.
func (m *Mapping) NewPresence() Presence { return Presence{Unseen: slices.Clone(m.Required)} }

// Note takes the row of one more record.
func (p *Presence) Note(values []scan.Value) {
	p.AnyRecord = true
	if len(p.Unseen) > 0 {
		p.Unseen = slices.DeleteFunc(p.Unseen, func(f Field) bool { return values[f.Slot].Kind != scan.Absent })
	}
}

// Missing lists the paths that no record has had. It is nil before the first record.
func (p *Presence) Missing() []string {
	if !p.AnyRecord {
		return nil
	}
	var paths []string
	for _, f := range p.Unseen {
		paths = append(paths, f.Path)
	}
	return paths
}

var pathSeparators = regexp.MustCompile(`\[[^\]]*\]|\.`)

// bindDecoded gives roles and times a second slot, for what a coded text such as Debezium's Json stands for.
// Other fields keep the text, even of the same column.
func (m *Mapping) bindDecoded() {
	m.DecodedSlots = make([]int, len(m.Paths))
	for _, f := range slices.Concat(m.Roles, []Field{m.Time, m.Until}) {
		if f.Declared() && !strings.HasSuffix(f.Path, "]") {
			m.DecodedSlots[f.Slot] = m.bindPath(f.Name, f.Path+transcode.DecodedSuffix).Slot
		}
	}
}

// DecodedNames lists the names that a path leads through, and those that a role or a time ends at.
func (m *Mapping) DecodedNames() map[string]bool {
	names := map[string]bool{}
	for _, path := range m.Paths {
		path, wanted := strings.CutSuffix(path, transcode.DecodedSuffix)
		parts := pathSeparators.Split(path, -1)
		if !wanted {
			parts = parts[:len(parts)-1]
		}
		for _, name := range parts {
			names[name] = true
		}
	}
	return names
}
