package catalog

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
)

type reading struct {
	Members    bool   `json:"members,omitempty"`
	Key        string `json:"key,omitempty"`
	Time       string `json:"time,omitempty"`
	Until      string `json:"until,omitempty"`
	TimeFormat string `json:"time_format,omitempty"`
	Zone       string `json:"zone,omitempty"`
	Header     string `json:"header,omitempty"`

	Settings map[string]string `json:"settings,omitempty"`
}

type layout struct {
	FromEpoch uint64   `json:"from_epoch"`
	Columns   []string `json:"columns"`
}

// placeOf finds a column, or gives -1. What a single role held serves a list role too.
func (l layout) placeOf(column string) int {
	if at := slices.Index(l.Columns, column); at >= 0 {
		return at
	}
	return slices.Index(l.Columns, strings.TrimPrefix(column, "list "))
}

// SymbolColumnsAt counts the roles and labels, which come first, in the segments of an epoch.
func (stored Stored) SymbolColumnsAt(epoch uint64) (count int) {
	for _, held := range stored.Layouts {
		if held.FromEpoch <= epoch {
			count = slices.Index(held.Columns, "time")
		}
	}
	return count
}

func readingOf(schema *graphoid.Schema, s Source) reading {
	r := reading{Settings: s.Settings}
	if edge := schema.Edge(s.Into); edge != nil {
		r.Key, r.Time, r.Until = s.field(edge.Key), s.field(edge.Time), s.field(edge.ValidUntil)
	} else {
		dimension := schema.Dimension(s.Into)
		r.Members = true
		r.Key, r.Time = s.field(dimension.Key), s.field(dimension.ValidFrom)
	}
	if r.Time != "" {
		r.TimeFormat, r.Zone = s.TimeFormat, schema.Zone.String()
	}
	if s.Columns != nil {
		r.Header = fmt.Sprintf("%q", s.Columns)
	}
	return r
}

// columnsOf names an edge type's columns by what they are read from, so that renaming one changes nothing.
func columnsOf(edge *graphoid.EdgeType, s Source) []string {
	var columns []string
	for _, role := range edge.Roles {
		kind := "role"
		if role.List {
			kind = "list role"
		}
		columns = append(columns, kind+" "+s.field(role.Name))
	}
	for _, label := range edge.Labels {
		columns = append(columns, "label "+s.field(label.Name))
	}
	columns = append(columns, "time", "end")
	for _, measure := range edge.Measures {
		columns = append(columns, "measure "+s.field(measure))
	}
	return columns
}

// conflict says why a source's stored records cannot serve as it is declared now, or "".
func (stored Stored) conflict(schema *graphoid.Schema, s Source) string {
	conflict := stored.readingConflict(schema, s)
	if conflict != "" || len(stored.Layouts) == 0 {
		return conflict
	}
	// What earlier layouts lack has been accepted as missing.
	held := stored.Layouts[len(stored.Layouts)-1]
	for _, column := range columnsOf(schema.Edge(s.Into), s) {
		// In a table, a list role reads a;b differently.
		if held.placeOf(column) < 0 || s.isFile() && !slices.Contains(held.Columns, column) {
			return "they were stored without the " + column
		}
	}
	return ""
}

// readingConflict is conflict for all but the columns of edges.
func (stored Stored) readingConflict(schema *graphoid.Schema, s Source) string {
	was, now := stored.Reading, readingOf(schema, s)
	settings := [][3]string{
		{"key", was.Key, now.Key},
		{"time field", was.Time, now.Time},
		{"valid_until", was.Until, now.Until},
		{"time_format", was.TimeFormat, now.TimeFormat},
		{"timezone", was.Zone, now.Zone},
		{"columns", was.Header, now.Header},
	}
	names := slices.Concat(slices.Sorted(maps.Keys(was.Settings)), slices.Sorted(maps.Keys(now.Settings)))
	for _, name := range names {
		settings = append(settings, [3]string{name, was.Settings[name], now.Settings[name]})
	}
	for _, setting := range settings {
		if setting[1] != setting[2] {
			return fmt.Sprintf("they were read with the %s %q, and it is now %q", setting[0], setting[1], setting[2])
		}
	}
	if was.Members != now.Members {
		return "they were stored as members and are now edges, or the other way round"
	}
	return stored.lacksField(schema, s)
}

// useColumns notes the columns of the segments to come, and finds them in those of each layout.
func (stored *Stored) useColumns(columns []string, fromEpoch uint64) (places [][]int) {
	if len(stored.Layouts) == 0 || !slices.Equal(stored.Layouts[len(stored.Layouts)-1].Columns, columns) {
		stored.Layouts = append(stored.Layouts, layout{fromEpoch, columns})
	}
	for _, held := range stored.Layouts {
		var found []int
		for _, column := range columns {
			found = append(found, held.placeOf(column))
		}
		places = append(places, found)
	}
	return places
}
