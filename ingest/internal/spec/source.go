package spec

import (
	"maps"
)

// Source says where the records of a dimension or an edge type come from.
type Source struct {
	// Into names the dimension or edge type.
	Into string
	// File is the path to open, a pattern such as calls/*.csv, or [StandardInput]. A source has a File or a Topic.
	File  string
	Topic string
	// Name is what messages call the source: the path as the user wrote it, or the topic.
	Name string
	// Fields maps a declared name to the field that holds it. Dots lead into nested JSON.
	Fields map[string]string
	// Columns names the fields of a file that has no header.
	Columns []string
	// TimeFormat replaces the usual reading of times. See [notation.CheckTimeFormat].
	TimeFormat string
	Filter
	TopicOptions
	// FileOptions are empty for a topic.
	FileOptions FileOptions
}

// ReadingSettings gives the settings that shape a source's records, beyond Fields, Columns and TimeFormat,
// under their names in the cube file. Records stored under other values cannot serve the source.
// A setting that is not set is left out, so a new one does not outdate what is stored.
func (s Source) ReadingSettings() map[string]string {
	settings := map[string]string{
		"encoding":     s.FileOptions.Encoding,
		"separator":    s.FileOptions.Separator,
		"decimal":      s.FileOptions.Decimal,
		"sheet":        s.FileOptions.Sheet,
		"group_by":     s.FileOptions.GroupBy,
		"where":        s.Where.String(),
		"envelope":     string(s.Envelope),
		"outer fields": s.outerFields(),
	}
	maps.DeleteFunc(settings, func(_, value string) bool { return value == "" })
	return settings
}

// StandardInput is the path that stands for standard input.
const StandardInput = "-"
