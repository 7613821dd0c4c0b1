package scaffold

import (
	"slices"

	"github.com/graphcube/graphcube/ingest"
)

const maxKinds = 8

var kindWords = newLexicon("type kind event")

// splitKinds gives a sample for each kind of record, if a field such as type tells kinds with different fields apart.
func splitKinds(s *ingest.Sample) []*ingest.Sample {
	for _, f := range s.Fields {
		if s.Table || f.List || f.Count != s.Records || !kindWords.hasLast(words(f.Path)) {
			continue
		}
		var kinds []string
		for _, values := range f.Values {
			if len(kinds) <= maxKinds && len(values) == 1 && !slices.Contains(kinds, values[0]) {
				kinds = append(kinds, values[0])
			}
		}
		if len(kinds) < 2 || len(kinds) > maxKinds {
			continue
		}
		slices.Sort(kinds)
		var parts []*ingest.Sample
		for _, kind := range kinds {
			parts = append(parts, recordsOfKind(s, f, kind))
		}
		if slices.ContainsFunc(parts, func(part *ingest.Sample) bool { return len(part.Fields) < len(s.Fields)-1 }) {
			return parts
		}
	}
	return []*ingest.Sample{s}
}

func recordsOfKind(s *ingest.Sample, kindField *ingest.SampleField, kind string) *ingest.Sample {
	part := &ingest.Sample{Source: s.Source}
	part.Source.Where = ingest.Where{kindField.Path: {kind}}
	for _, f := range s.Fields {
		own := &ingest.SampleField{Path: f.Path, List: f.List}
		for row, values := range f.Values {
			if slices.Contains(kindField.Values[row], kind) {
				own.Values, own.Count = append(own.Values, values), own.Count+len(values)
			}
		}
		part.Records = len(own.Values)
		if f != kindField && own.Count > 0 {
			// Each kind is taken to spell the field as the whole sample does.
			own.Numbers, own.Dates = f.Numbers*own.Count/f.Count, f.Dates*own.Count/f.Count
			part.Fields = append(part.Fields, own)
		}
	}
	return part
}
