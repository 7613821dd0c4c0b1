package scaffold

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// page is the text of a cube file that is being written.
type page struct{ bytes.Buffer }

// line writes a line, with its comment in a column of their own.
func (p *page) line(text, comment string) {
	const commentColumn = 44
	if comment != "" {
		text += strings.Repeat(" ", max(commentColumn-utf8.RuneCountInString(text), 2)) + "# " + comment
	}
	p.WriteString(text + "\n")
}

var plainText = regexp.MustCompile(`^[\pL\pN_./][\pL\pN_./-]*$`)

// scalar writes a user's text so that neither YAML nor the environment gives it a meaning.
func scalar(text string) string {
	if plainText.MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	return strconv.Quote(strings.ReplaceAll(text, "${", "$${"))
}

func list(texts []string) string {
	scalars := make([]string, len(texts))
	for i, text := range texts {
		scalars[i] = scalar(text)
	}
	return "[" + strings.Join(scalars, ", ") + "]"
}

func braced(entries []string) string { return "{" + strings.Join(entries, ", ") + "}" }

func (c *cube) render(views []view) []byte {
	p := &page{}
	p.line("# Drafted by `graphcube init` from a sample of the data. Change whatever it has guessed wrong.", "")
	p.line("dimensions:", "the types of node")
	for _, d := range c.dimensions {
		p.dimension(d)
	}
	if c.edges != nil {
		p.line("edges:", "the types of event, each joining nodes")
	}
	for _, e := range c.edges {
		p.edge(e)
	}
	p.line("sources:", "fields maps a name to the field that holds it")
	for _, d := range c.dimensions {
		if d.table != nil {
			p.sources(d.name, d.table, slices.Concat([]field{d.key}, d.levels, d.measures), d.since != nil, nil)
		}
	}
	for _, e := range c.edges {
		p.sources(e.name, e.table, e.fields(), e.time != nil, e.group)
	}
	p.line("views:", "kept live by `graphcube run`")
	for _, v := range views {
		p.line("  # "+v.comment, "")
		p.line(fmt.Sprintf("  %s: %s", scalar(v.name), v.query), "")
	}
	p.line("timezone: UTC", "for calendar levels, and for times written without a zone")
	return p.Bytes()
}

func (p *page) dimension(d *dimension) {
	if d.table == nil {
		p.line("  "+scalar(d.name)+": {}", "only keys; a source of members would give it levels")
		return
	}
	p.line("  "+scalar(d.name)+":", "")
	p.line("    key: "+scalar(d.key.name), "")
	if d.hierarchies != nil {
		p.line("    hierarchies:", "from fine to coarse, as they nest in the sample")
	}
	for _, hierarchy := range d.hierarchies {
		var counts []string
		for _, name := range hierarchy {
			counts = append(counts, strconv.Itoa(len(d.levels[slices.Index(namesOf(d.levels), name)].set)))
		}
		p.line("      - "+list(hierarchy), "values: "+strings.Join(counts, ", "))
	}
	if d.measures != nil {
		p.line("    measures: "+list(namesOf(d.measures)), "")
	}
	if d.since != nil {
		p.line("    valid_from: "+scalar(d.since.path), "keys come again at other times, so members keep their history")
	}
	p.unused(d.unused)
}

func (p *page) edge(e *edge) {
	p.line("  "+scalar(e.name)+":", "")
	for _, side := range []string{"from", "to"} {
		var roles []string
		comment := ""
		for _, r := range e.roles {
			switch {
			case r.from != (side == "from"):
			case r.many:
				roles = append(roles, scalar(r.name)+": "+list([]string{r.dimension.name}))
				comment = "[..] holds any number of nodes"
			default:
				roles = append(roles, scalar(r.name)+": "+scalar(r.dimension.name))
			}
		}
		if roles != nil {
			p.line("    "+side+": "+braced(roles), comment)
		}
	}
	switch {
	case e.time != nil && e.time.numeric:
		p.line("    time: "+scalar(e.time.path), "a Unix time, unless the source has a time_format")
	case e.time != nil:
		p.line("    time: "+scalar(e.time.path), "")
	case e.table.sources[0].Topic != "":
		p.line("    time: _timestamp", "the Kafka record's own")
	}
	if e.until != nil {
		p.line("    valid_until: "+scalar(e.until.path), "the edge lasts until then")
	}
	var labels []string
	for _, label := range e.labels {
		labels = append(labels, scalar(label.name)+": text")
	}
	if labels != nil {
		p.line("    labels: "+braced(labels), "")
	}
	if e.measures != nil {
		p.line("    measures: "+list(namesOf(e.measures)), "")
	}
	changes := e.table.holdsChanges()
	switch {
	case e.id == nil && changes:
		p.line("    key: _key", "the table's primary key, which updates and deletes need")
	case e.id != nil && e.id.unique() && !changes:
		p.line("    # key: "+scalar(e.id.path), "would let a later record replace or delete this one")
	case e.id != nil:
		p.line("    key: "+scalar(e.id.path), "a later record with the same key replaces the earlier")
	}
	p.unused(e.unused)
}

func (p *page) unused(columns []*column) {
	var paths []string
	for _, c := range columns {
		paths = append(paths, scalar(c.path))
	}
	if paths != nil {
		p.line("    # Not used: "+strings.Join(paths, ", "), "")
	}
}

func (p *page) sources(into string, t *table, fields []field, timed bool, group *column) {
	var mapped []string
	for _, f := range fields {
		if f.name != f.path {
			mapped = append(mapped, scalar(f.name)+": "+scalar(f.path))
		}
	}
	for _, s := range t.sources {
		entries, comment, o := []string{"into: " + scalar(into)}, "", s.FileOptions
		set := func(key, value string) {
			if value != "" {
				entries = append(entries, key+": "+scalar(value))
			}
		}
		if s.Topic != "" {
			set("topic", s.Topic)
		} else {
			set("file", s.Name)
		}
		set("envelope", string(s.Envelope))
		set("schema", s.Schema)
		for path, kinds := range s.Where {
			entries = append(entries, "where: "+braced([]string{scalar(path) + ": " + scalar(kinds[0])}))
		}
		set("sheet", o.Sheet)
		if t.isTable {
			set("separator", o.Separator)
			set("decimal", o.Decimal)
		}
		set("encoding", o.Encoding)
		if timed {
			set("time_format", s.TimeFormat)
		}
		if group != nil {
			set("group_by", group.path)
			comment = "each participant has a row"
		}
		if s.Columns != nil {
			entries, comment = append(entries, "columns: "+list(s.Columns)), "the file has no header"
		}
		if mapped != nil {
			entries = append(entries, "fields: "+braced(mapped))
		}
		p.line("  - "+braced(entries), comment)
	}
}
