package naive

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/goccy/go-yaml"
)

type cubeFile struct {
	Timezone   string
	Dimensions map[string]struct {
		Key         string
		Hierarchies [][]string
		Measures    []string
		ValidFrom   string `yaml:"valid_from"`
	}
	Edges map[string]struct {
		From, To, Labels yaml.MapSlice
		Time, Key        string
		Measures         []string
		ValidUntil       string `yaml:"valid_until"`
	}
	Sources []struct {
		Into, File string
		Fields     map[string]string
		Columns    []string
	}
	Views map[string]string
}

// Open loads a valid cube file whose sources are comma-separated or JSON Lines files.
func Open(path string) (*Data, error) {
	text, err := os.ReadFile(filepath.Clean(path))
	if err != nil {
		return nil, err
	}
	var file cubeFile
	if err := yaml.Unmarshal(text, &file); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	cube, err := file.cube()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var sources []Source
	for _, s := range file.Sources {
		content, err := os.ReadFile(filepath.Join(filepath.Dir(path), s.File))
		if err != nil {
			return nil, err
		}
		source := Source{Into: s.Into, Fields: s.Fields, CSV: filepath.Ext(s.File) == ".csv"}
		if !source.CSV {
			source.Records = lineRecords(content)
		} else if source.Records, err = csvRecords(content, s.Columns); err != nil {
			return nil, fmt.Errorf("%s: %w", s.File, err)
		}
		sources = append(sources, source)
	}
	return Load(cube, sources)
}

func (file cubeFile) cube() (Cube, error) {
	zone, err := time.LoadLocation(file.Timezone)
	cube := Cube{Zone: zone, Views: file.Views}
	for name, d := range file.Dimensions {
		cube.Dimensions = append(
			cube.Dimensions,
			Dimension{name, cmp.Or(d.Key, "id"), d.Hierarchies, d.Measures, d.ValidFrom},
		)
	}
	for name, e := range file.Edges {
		edgeType := EdgeType{Name: name, Measures: e.Measures, Time: e.Time, Key: e.Key, ValidUntil: e.ValidUntil}
		edgeType.Roles = append(declaredRoles(e.From, false), declaredRoles(e.To, true)...)
		for _, item := range e.Labels {
			label := Label{Name: fmt.Sprint(item.Key)}
			if item.Value != "text" {
				label.Dimension = fmt.Sprint(item.Value)
			}
			edgeType.Labels = append(edgeType.Labels, label)
		}
		cube.Edges = append(cube.Edges, edgeType)
	}
	return cube, err
}

func declaredRoles(side yaml.MapSlice, to bool) []Role {
	var roles []Role
	for _, item := range side {
		role := Role{Name: fmt.Sprint(item.Key), Dimension: fmt.Sprint(item.Value), To: to}
		if list, ok := item.Value.([]any); ok && len(list) == 1 {
			role.Dimension, role.List = fmt.Sprint(list[0]), true
		}
		roles = append(roles, role)
	}
	return roles
}

func lineRecords(content []byte) []Record {
	var records []Record
	for line := range bytes.Lines(content) {
		if line = bytes.TrimSpace(line); len(line) > 0 {
			records = append(records, Record{Value: line})
		}
	}
	return records
}

func csvRecords(content []byte, columns []string) ([]Record, error) {
	rows, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
	if err != nil {
		return nil, err
	}
	if columns == nil && len(rows) > 0 {
		columns, rows = rows[0], rows[1:]
	}
	var records []Record
	for _, row := range rows {
		values := map[string]string{}
		for i := range min(len(row), len(columns)) {
			values[columns[i]] = row[i]
		}
		value, err := json.Marshal(values)
		if err != nil {
			return nil, err
		}
		records = append(records, Record{Value: value})
	}
	return records, nil
}
