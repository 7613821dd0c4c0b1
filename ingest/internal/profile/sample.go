package profile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

const (
	maxSampleBytes  = 32 << 20
	maxSampleFields = 500
)

// Sample holds the first records of a source, field by field.
type Sample struct {
	// Source reads them, once it has an Into. It has the sheet and the columns that were found.
	Source  spec.Source
	Fields  []*SampleField
	Records int
	// Table is set where a list may be written as a;b.
	Table bool
}

// Sampler fills a sample, record by record.
type Sampler struct {
	*Sample
	byPath map[string]*SampleField
	bytes  int
}

// SampleField is a column, or a path into JSON.
type SampleField struct {
	Path string
	// Values holds each record's values that are not blank. Several come from an array, which sets List.
	Values [][]string
	List   bool
	// Count is how many values there are, and Numbers and Dates how many of them read as such.
	Count, Numbers, Dates int
}

// ByField arranges the records of the source's topic.
func (t TopicSample) ByField(source spec.Source) *Sample {
	s := &Sampler{Sample: &Sample{Source: source}}
	for _, object := range t.Objects {
		if !s.Full(len(t.Objects)) {
			s.AddJSON(object)
		}
	}
	return s.Sample
}

// Full reports whether the sample has so many records, or has reached its size limit.
func (s *Sampler) Full(records int) bool { return s.Records >= records || s.bytes >= maxSampleBytes }

// AddJSON takes a record that is known to be a JSON object.
func (s *Sampler) AddJSON(record []byte) {
	tokens := json.NewDecoder(bytes.NewReader(record))
	tokens.UseNumber()
	s.walk(tokens, "")
	s.EndRecord(len(record))
}

func (s *Sampler) walk(tokens *json.Decoder, path string) {
	token, err := tokens.Token()
	leaf := strings.TrimSuffix(path, "[]")
	list := strings.Contains(path, "[]")
	switch {
	case err != nil || token == nil:
	case token == json.Delim('['):
		for tokens.More() {
			s.walk(tokens, path+"[]")
		}
		_, _ = tokens.Token()
	case token == json.Delim('{'):
		for tokens.More() {
			key, _ := tokens.Token()
			s.walk(tokens, strings.TrimPrefix(fmt.Sprint(path, ".", key), "."))
		}
		_, _ = tokens.Token()
	case !strings.Contains(path, "[][]"):
		s.AddValue(leaf, fmt.Append(nil, token), list)
	}
}

// AddValue adds a value to a field of the record in hand.
func (s *Sampler) AddValue(path string, text []byte, list bool) {
	f := s.byPath[path]
	if f == nil && path != "" && len(s.Fields) < maxSampleFields {
		if s.byPath == nil {
			s.byPath = map[string]*SampleField{}
		}
		f = &SampleField{Path: path}
		s.Fields = append(s.Fields, f)
		s.byPath[path] = f
	}
	if f == nil {
		return
	}
	f.List = f.List || list
	if len(scan.TrimSpace(text)) == 0 {
		return
	}
	f.Values = append(f.Values, make([][]string, s.Records+1-len(f.Values))...)
	f.Values[s.Records] = append(f.Values[s.Records], string(text))
	f.Count++
	// Only a table's numbers may be spelled with group marks.
	readable := s.Table || notation.IsPlainNumber(text, true) || bytes.ContainsAny(text, "eE")
	if readable && notation.IsNumber(text) {
		f.Numbers++
	} else if notation.IsDate(text) {
		f.Dates++
	}
}

// EndRecord closes the record in hand, which took so many bytes.
func (s *Sampler) EndRecord(size int) {
	const fieldBytes = 24
	s.Records++
	s.bytes += size + fieldBytes*len(s.Fields)
	for _, f := range s.Fields {
		f.Values = append(f.Values, make([][]string, s.Records-len(f.Values))...)
	}
}

// TopicSample is the first records of a topic.
type TopicSample struct {
	// Objects holds each record as the JSON object that a source reads its fields from. Deletes are left out.
	Objects [][]byte
	Rejects []graphoid.Reject
	// Envelope is the one that they were taken out of.
	Envelope spec.Envelope
}
