package scenario

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

// setting is a line of a dimension or an edge type, left out if there is nothing between its brackets.
func setting(name, open, value, shut string) string {
	if value == "" {
		return ""
	}
	return "    " + name + ": " + open + value + shut + "\n"
}

// SchemaYAML is the timezone, dimensions and edges of the cube file.
func (s *Scenario) SchemaYAML() string {
	lines := []string{"timezone: " + s.Cube.Zone.String() + "\ndimensions:\n"}
	for _, d := range s.Cube.Dimensions {
		var hierarchies []string
		for _, hierarchy := range d.Hierarchies {
			hierarchies = append(hierarchies, "["+commas(hierarchy)+"]")
		}
		lines = append(lines, "  "+d.Name+":\n", setting("key", "", d.Key, ""),
			setting("hierarchies", "[", commas(hierarchies), "]"), setting("measures", "[", commas(d.Measures), "]"),
			setting("valid_from", "", d.ValidFrom, ""))
	}
	lines = append(lines, "edges:\n")
	for _, e := range s.Cube.Edges {
		lines = append(lines, "  "+e.Name+":\n", setting("from", "{", rolesYAML(e, false), "}"),
			setting("to", "{", rolesYAML(e, true), "}"), setting("time", "", e.Time, ""),
			setting("labels", "{", labelsYAML(e), "}"), setting("measures", "[", commas(e.Measures), "]"),
			setting("key", "", e.Key, ""), setting("valid_until", "", e.ValidUntil, ""))
	}
	return strings.Join(lines, "")
}

func rolesYAML(e naive.EdgeType, to bool) string {
	var roles []string
	for _, role := range filter(e.Roles, func(r naive.Role) bool { return r.To == to }) {
		if role.List {
			role.Dimension = "[" + role.Dimension + "]"
		}
		roles = append(roles, role.Name+": "+role.Dimension)
	}
	return commas(roles)
}

func labelsYAML(e naive.EdgeType) string {
	var labels []string
	for _, label := range e.Labels {
		if label.Dimension == "" {
			label.Dimension = "text"
		}
		labels = append(labels, label.Name+": "+label.Dimension)
	}
	return commas(labels)
}

// TopicsYAML is the sources section for topics that bear the sources' names. It suits any scenario.
func (s *Scenario) TopicsYAML() string {
	return s.sourcesYAML(func(source Source) string { return "topic: " + source.Name })
}

// FilesYAML is the sources section for the files that WriteFiles writes.
func (s *Scenario) FilesYAML() string {
	return s.sourcesYAML(func(source Source) string { return "file: " + source.fileName() })
}

func (s *Scenario) sourcesYAML(place func(Source) string) string {
	lines := []string{"sources:\n"}
	for _, source := range s.Sources {
		lines = append(lines, fmt.Sprintf("  - {into: %s, %s}\n", source.Into, place(source)))
	}
	return strings.Join(lines, "")
}

// ViewsYAML is the views section, or "" if there are none.
func (s *Scenario) ViewsYAML() string {
	if len(s.Views) == 0 {
		return ""
	}
	lines := []string{"views:\n"}
	for _, view := range s.Views {
		lines = append(lines, "  "+view.Name+": "+strconv.Quote(view.Query)+"\n")
	}
	return strings.Join(lines, "")
}

// WriteFiles writes the sources and a complete cube file into the folder, and returns that file's path.
func (s *Scenario) WriteFiles(dir string) (string, error) {
	if s.has(Topics) {
		return "", errors.New("files cannot hold partitions or tombstones: make the scenario without Topics")
	}
	for _, source := range s.Sources {
		content, err := source.fileContent()
		if err != nil {
			return "", fmt.Errorf("%s: %w", source.fileName(), err)
		}
		if err := os.WriteFile(filepath.Join(dir, source.fileName()), content, 0o600); err != nil {
			return "", err
		}
	}
	path := filepath.Join(dir, "cube.yaml")
	return path, os.WriteFile(path, []byte(s.SchemaYAML()+s.FilesYAML()+s.ViewsYAML()), 0o600)
}

func (s Source) fileName() string {
	if s.CSV {
		return s.Name + ".csv"
	}
	return s.Name + ".jsonl"
}

func (s Source) fileContent() ([]byte, error) {
	if s.CSV {
		return s.csvContent()
	}
	var content []byte
	for _, record := range s.Records {
		content = append(append(content, record.Value...), '\n')
	}
	return content, nil
}

func (s Source) csvContent() ([]byte, error) {
	records := make([]map[string]json.RawMessage, len(s.Records))
	// With _op there are two columns at least, so that a record of blanks is not an empty line.
	names := map[string]json.RawMessage{"_op": nil}
	for i, record := range s.Records {
		if err := json.Unmarshal(record.Value, &records[i]); err != nil {
			return nil, err
		}
		maps.Copy(names, records[i])
	}
	rows := [][]string{slices.Sorted(maps.Keys(names))}
	for _, record := range records {
		var row []string
		for _, name := range rows[0] {
			row = append(row, csvCell(record[name]))
		}
		rows = append(rows, row)
	}
	var content bytes.Buffer
	err := csv.NewWriter(&content).WriteAll(rows)
	return content.Bytes(), err
}

func csvCell(value json.RawMessage) string {
	var text string
	if json.Unmarshal(value, &text) == nil {
		return text
	}
	var items []json.RawMessage
	if json.Unmarshal(value, &items) != nil {
		return string(value)
	}
	var cells []string
	for _, item := range items {
		cells = append(cells, csvCell(item))
	}
	return strings.Join(cells, ";")
}
