package scaffold

import (
	"cmp"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest"
)

// table is a file or topic, or several files that are parts of one.
type table struct {
	sources []ingest.Source
	stem    []string
	columns []*column
	// isTable is set if names match whatever their case.
	isTable bool
	// key identifies the records, if something does. With since, it does so at each time.
	key, since *column
	// keyedByUse is set if the key was chosen for what refers to it, so its name need not say what the records are.
	keyedByUse bool
	// deletes counts the records that need have nothing but their key.
	deletes int
}

func newTables(samples []*ingest.Sample) (tables []*table) {
	var merged []*ingest.Sample
	for _, s := range samples {
		t := &table{
			sources: []ingest.Source{s.Source},
			stem:    stemOf(cmp.Or(s.Source.FileOptions.Sheet, s.Source.Name)),
			isTable: s.Table,
		}
		if s.Source.Topic != "" {
			t.stem = stemOf(lastPart(s.Source.Topic))
		}
		for _, kinds := range s.Source.Where {
			t.stem = words(kinds[0])
		}
		at := slices.IndexFunc(tables, func(other *table) bool { return slices.Equal(other.stem, t.stem) })
		if at < 0 ||
			!slices.EqualFunc(merged[at].Fields, s.Fields, func(a, b *ingest.SampleField) bool { return a.Path == b.Path }) {
			tables, merged = append(tables, t), append(merged, s)
			continue
		}
		tables[at].sources = append(tables[at].sources, s.Source)
		for i, f := range merged[at].Fields {
			more := s.Fields[i]
			f.Values, f.List = append(f.Values, more.Values...), f.List || more.List
			f.Count, f.Numbers, f.Dates = f.Count+more.Count, f.Numbers+more.Numbers, f.Dates+more.Dates
		}
	}
	for i, t := range tables {
		for _, f := range merged[i].Fields {
			c := newColumn(f, t.isTable, t.sources[0].TimeFormat != "")
			switch {
			case f.Path == "_op":
				t.deletes = c.set["delete"]
			case !strings.HasPrefix(f.Path, "__") || t.sources[0].Envelope == "": // Connectors add such fields.
				t.columns = append(t.columns, c)
			}
		}
		t.findKey()
	}
	for _, t := range tables {
		t.preferUsedKey(tables)
	}
	return tables
}

// lastPart gives orders for shop.public.orders.
func lastPart(topic string) string {
	for i := len(topic) - 2; i > 0; i-- {
		if topic[i] == '.' && len(words(topic[i:])) > 0 && len(topic)-i > 3 {
			return topic[i+1:]
		}
	}
	return topic
}

func (t *table) find(test func(*column) bool) *column {
	at := slices.IndexFunc(t.columns, test)
	if at >= 0 {
		return t.columns[at]
	}
	return nil
}

func (t *table) has(test func(*column) bool) bool { return slices.ContainsFunc(t.columns, test) }

func (t *table) hasTime() bool { return t.has(func(c *column) bool { return c.time }) }

// refersTo reports whether a field other than the table's key holds the keys of another table.
func (t *table) refersTo(keys *column, keyNames []string) bool {
	return t.has(func(c *column) bool { return c != t.key && c.refersTo(keys, keyNames) > 0 })
}

func (t *table) holdsChanges() bool { return t.sources[0].Envelope == ingest.DebeziumEnvelope }

func (t *table) mostlyHas(c *column) bool { return 20*c.filled >= 19*(len(c.rows)-t.deletes) }

// namesOwn reports whether a field is named as the table's own key would be: id, or phone_id in phones.csv.
func (t *table) namesOwn(c *column) bool {
	return len(c.words) == 1 && plainKeys.hasAny(c.words) ||
		c.subject() != "" && len(t.stem) > 0 && singular(c.subject()) == singular(t.stem[len(t.stem)-1])
}

func (t *table) findKey() {
	fits := func(c *column) bool { return c.couldBeNodes() && !c.list && c.filled == len(c.rows) && !c.roleNamed() }
	t.key = cmp.Or(
		t.find(func(c *column) bool { return fits(c) && c.idNamed() && t.namesOwn(c) }),
		t.find(func(c *column) bool { return fits(c) && c.nearlyUnique() && t.namesOwn(c) }),
		t.find(func(c *column) bool { return fits(c) && c.nearlyUnique() && (c == t.columns[0] || c.idNamed()) }),
	)
	if t.key != nil && !t.key.unique() && !t.holdsChanges() {
		t.since = t.find(func(c *column) bool { return c.time && t.mostlyHas(c) && !t.key.determines(c) })
	}
}

// preferUsedKey takes the field that other tables refer to, where several would do: an airport has a code and a name.
func (t *table) preferUsedKey(tables []*table) {
	used := func(key *column) bool {
		return slices.ContainsFunc(tables, func(other *table) bool { return other != t && other.refersTo(key, t.keyNames()) })
	}
	if t.key == nil || !t.key.unique() || t.holdsChanges() || t.deletes > 0 || used(t.key) {
		return
	}
	key := t.find(func(c *column) bool {
		return c.couldBeNodes() && !c.numeric && !c.roleNamed() && c.unique() && c.filled == len(c.rows) && used(c)
	})
	if key != nil {
		t.key, t.keyedByUse = key, true
	}
}

// keyNames are the words by which other tables may refer to this one.
func (t *table) keyNames() []string {
	if len(t.key.words) == 1 && plainKeys.hasAny(t.key.words) {
		return t.stem
	}
	return slices.Concat(t.stem, t.key.words)
}

// holdsMembers tells a table of nodes from one of edges, which may have a key too.
func (t *table) holdsMembers(tables []*table) bool {
	if t.key == nil || t.sources[0].FileOptions.GroupBy != "" && t.has(t.isGroupedBy) {
		return false
	}
	roles, references, referred := 0, 0, false
	for _, c := range t.columns {
		if c != t.key && c.couldBeNodes() && c.roleNamed() {
			roles++
		}
	}
	for _, other := range tables {
		if other == t {
			continue
		}
		if other.key != nil && t.refersTo(other.key, other.keyNames()) {
			references++
		}
		referred = referred || other.refersTo(t.key, t.keyNames())
	}
	own := t.namesOwn(t.key) || t.keyedByUse
	peers := t.has(func(c *column) bool {
		return (c != t.key || !own) &&
			t.has(func(other *column) bool { return other != c && (other != t.key || !own) && c.peerOf(other) })
	})
	timed, listed := t.hasTime(), t.has(func(c *column) bool { return c.list })
	switch {
	case roles >= 2:
		return false
	case referred && own:
		return true
	case peers, listed, references >= 2, references == 1 && (timed || !own && !referred):
		return false
	}
	// With nothing that refers to it, what has a time and a measure is taken for events.
	return referred || t.since != nil || !timed || !t.has((*column).isMeasure)
}

func (t *table) isGroupedBy(c *column) bool {
	return slices.Equal(c.words, words(t.sources[0].FileOptions.GroupBy))
}

// findGroups looks for one row per participant: an id that fixes the time and all else but one field, the participant.
func (t *table) findGroups() (id, participant *column) {
	for _, id := range t.columns {
		named := t.sources[0].FileOptions.GroupBy != "" && t.isGroupedBy(id)
		if !named && (!id.idNamed() || id.roleNamed() || id.unique() || t.sources[0].Topic != "" || len(t.columns) < 4) {
			continue
		}
		varying := slices.DeleteFunc(slices.Clone(t.columns),
			func(c *column) bool { return len(c.set) == 0 || id.determines(c) })
		if len(varying) == 1 && varying[0].couldBeNodes() && (named || t.hasTime()) {
			return id, varying[0]
		}
		at := slices.IndexFunc(varying, (*column).couldBeNodes)
		if named && at >= 0 {
			return id, varying[at]
		}
	}
	return nil, nil
}
