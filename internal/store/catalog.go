package store

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/graphcube/graphcube/graphoid"
)

// Source is a source as the cube file declares it now.
type Source struct {
	Into, Name string
	// Content is a file's digest, and empty for a topic. A file that is gone has Gone set instead.
	Content string
	Gone    bool
	// Fields maps declared names to the fields that they are read from, where those differ.
	Fields     map[string]string
	Columns    []string
	TimeFormat string
	// Settings holds, by name, any further settings that shape the records. One that is not set is left out.
	Settings map[string]string
}

func (s Source) isFile() bool { return s.Content != "" || s.Gone }

func (s Source) field(name string) string { return cmp.Or(s.Fields[name], name) }

// catalog lists every source that the store has records of, also those that the cube file has since dropped.
type catalog struct {
	NextID  uint32         `json:"next_id"`
	Sources []storedSource `json:"sources"`
	// Lineups says, for each type, which sources the cube file last listed.
	Lineups map[string]lineup `json:"lineups"`
	// OldestEpoch is the earliest that can still be read as it stood.
	OldestEpoch uint64 `json:"oldest_epoch,omitempty"`
	// AsWritten is nil in a store that has only known releases which take texts as written.
	AsWritten *asWritten `json:"as_written,omitempty"`
}

type lineup struct {
	Sources []uint32 `json:"sources"`
	// Generation rises when the sources change in a way that views cannot follow as a correction.
	Generation int `json:"generation"`
}

type storedSource struct {
	ID      uint32 `json:"id"`
	Into    string `json:"into"`
	Name    string `json:"name"`
	Content string `json:"content,omitempty"`
	// Reading holds the settings that shaped the stored records, and so cannot change.
	Reading reading `json:"reading"`
	// Layouts says which columns the segments have, from each epoch on.
	Layouts []layout `json:"layouts,omitempty"`
	// Earlier lists what a file of members held before, oldest first. Views that are
	// checkpointed from then need it, to take the new content as a correction.
	Earlier []earlierContent `json:"earlier,omitempty"`
}

type earlierContent struct {
	ID        uint32 `json:"id"`
	LastEpoch uint64 `json:"last_epoch"`
}

// idAt is the number that the source's records had at an epoch.
func (stored storedSource) idAt(epoch uint64) uint32 {
	for _, earlier := range stored.Earlier {
		if epoch <= earlier.LastEpoch {
			return earlier.ID
		}
	}
	return stored.ID
}

func (stored storedSource) owns(id uint32) bool {
	return stored.ID == id || slices.ContainsFunc(stored.Earlier, func(earlier earlierContent) bool { return earlier.ID == id })
}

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

// source is a stored source that the cube file lists.
type source struct {
	storedSource
	rank int32
	// edge is nil for a dimension's source.
	edge *graphoid.EdgeType
	// places says, for each layout, where the edge type's columns are in it.
	places [][]int
	// flips lists, for a segment, each time that one of its rows was removed or came back.
	flips  map[location][]flip
	blocks []block
	// expired gives about how many edges each segment had that is gone, while its keys are still known.
	expired   map[location]int
	forgotten forgottenKeys
	tally     atomic.Pointer[RejectTally]
}

// hasExpired needs the store's mu or resolving.
func (s *source) hasExpired(chunk location) bool {
	_, expired := s.expired[chunk]
	return expired
}

func (s *source) placesAt(epoch uint64) []int {
	at := len(s.Layouts) - 1
	for s.Layouts[at].FromEpoch > epoch {
		at--
	}
	return s.places[at]
}

func readingOf(schema *graphoid.Schema, s Source) reading {
	r := reading{Settings: s.Settings}
	if edge := schema.Edge(s.Into); edge != nil {
		r.Key, r.Time, r.Until = s.field(edge.Key), s.field(edge.Time), s.field(edge.ValidUntil)
	} else {
		dimension := schema.Dimension(s.Into)
		r.Members, r.Key, r.Time = true, s.field(dimension.Key), s.field(dimension.ValidFrom)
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
func (stored storedSource) conflict(schema *graphoid.Schema, s Source) string {
	was, now := stored.Reading, readingOf(schema, s)
	settings := [][3]string{
		{"key", was.Key, now.Key}, {"time field", was.Time, now.Time}, {"valid_until", was.Until, now.Until},
		{"time_format", was.TimeFormat, now.TimeFormat}, {"timezone", was.Zone, now.Zone}, {"columns", was.Header, now.Header},
	}
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(was.Settings)), slices.Sorted(maps.Keys(now.Settings))) {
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
	for _, held := range stored.Layouts {
		for _, column := range columnsOf(schema.Edge(s.Into), s) {
			// In a table, a list role reads a;b differently.
			if held.placeOf(column) < 0 || s.isFile() && !slices.Contains(held.Columns, column) {
				return "they were stored without the " + column
			}
		}
	}
	return ""
}

// Binding is what Bind is about to do. Nothing is written until it is applied.
type Binding struct {
	store   *Store
	catalog catalog
	// Notices tell of the sources that were replaced or are left out.
	Notices []string
}

// Bind matches the cube file's sources to the stored ones. From then on a source is known by its
// index in the list. It refuses a change that the stored records cannot honour, and writes nothing.
func (s *Store) Bind(schema *graphoid.Schema, declared []Source) (*Binding, error) {
	b := &Binding{store: s}
	if err := getJSON(s, []byte{catalogKind}, &b.catalog); err != nil {
		return nil, err
	}
	s.schema, s.sources = schema, nil
	s.asWritten = b.catalog.AsWritten
	firstNewID := b.catalog.NextID
	for rank, d := range declared {
		stored, err := b.match(schema, d)
		if err != nil {
			return nil, err
		}
		bound := &source{rank: int32(rank), edge: schema.Edge(d.Into), flips: map[location][]flip{}, expired: map[location]int{}}
		tally, err := s.tallyOf(stored.ID)
		if err != nil {
			return nil, err
		}
		if bound.tally.Store(&tally); bound.edge != nil {
			bound.places = stored.useColumns(columnsOf(bound.edge, d), s.head.Epoch+1)
		}
		bound.storedSource, s.sources = *stored, append(s.sources, bound)
	}
	for _, stored := range b.catalog.Sources {
		if !slices.ContainsFunc(s.sources, func(bound *source) bool { return bound.ID == stored.ID }) {
			b.Notices = append(b.Notices, fmt.Sprintf("%s is no longer a source of %s: its records stay stored, and count again if it is put back",
				stored.Name, stored.Into))
		}
	}
	b.updateLineups(firstNewID)
	s.lineups, s.oldestEpoch = b.catalog.Lineups, b.catalog.OldestEpoch
	return b, nil
}

// updateLineups lets a type's views go on if it has only gained sources, or had files of members replaced.
func (b *Binding) updateLineups(firstNewID uint32) {
	bound, lineups := map[string][]*source{}, map[string]lineup{}
	for into := range b.catalog.Lineups {
		bound[into] = nil
	}
	for _, s := range b.store.sources {
		bound[s.Into] = append(bound[s.Into], s)
	}
	for into, sources := range bound {
		was := b.catalog.Lineups[into]
		now := lineup{Generation: was.Generation}
		for _, s := range sources {
			now.Sources = append(now.Sources, s.ID)
		}
		known := slices.DeleteFunc(sources, func(s *source) bool { return s.ID >= firstNewID && s.Earlier == nil })
		if !slices.EqualFunc(known, was.Sources, (*source).owns) {
			now.Generation++
			b.catalog.OldestEpoch = b.store.head.Epoch + 1
		}
		lineups[into] = now
	}
	b.catalog.Lineups = lineups
}

func (b *Binding) match(schema *graphoid.Schema, d Source) (*storedSource, error) {
	c := &b.catalog
	var earlier []earlierContent
	at := slices.IndexFunc(c.Sources, func(s storedSource) bool {
		return s.Into == d.Into && s.Name == d.Name && (s.Content != "") == d.isFile()
	})
	if at >= 0 {
		stored := &c.Sources[at]
		positions, err := b.store.positionsOf(stored.ID)
		if err != nil {
			return nil, err
		}
		tally, err := b.store.tallyOf(stored.ID)
		if err != nil {
			return nil, err
		}
		read := slices.ContainsFunc(positions, func(p Position) bool { return p.Records > 0 })
		switch conflict := stored.conflict(schema, d); {
		case d.Gone && (conflict != "" || len(positions) == 0 || !positions[0].Finished):
		case conflict == "" && (d.Gone || d.Content == stored.Content):
			return stored, nil
		case d.isFile():
			b.Notices = append(b.Notices, d.Name+" or its settings have changed: what it holds now replaces what it held")
			if stored.Reading.Members && conflict == "" {
				earlier = append(stored.Earlier, earlierContent{stored.ID, b.store.head.Epoch})
			}
		case read:
			return nil, fmt.Errorf("the stored records of the topic %s cannot serve this cube file: %s. Nothing was changed. "+
				"Undo that change, or build a new data directory with `graphcube replay rebuild --into DIR`: a new timezone can come from the log, and anything else needs --kafka", d.Name, conflict)
		case tally.Kept > 0 && tally.Lost == 0 && stored.Reading.Members == readingOf(schema, d).Members && stored.Reading.Settings["where"] == "":
			// The store has all that was read, which Kafka may not: none was let go or passed over. Otherwise the topic is read again.
			stored.Reading, stored.Layouts = readingOf(schema, d), nil
			return stored, nil
		}
		c.Sources = slices.Delete(c.Sources, at, at+1)
	}
	if d.Gone {
		return nil, fmt.Errorf("%s does not exist, and the store does not hold it; put it back, or correct the source's file", d.Name)
	}
	c.Sources = append(c.Sources, storedSource{
		ID: c.NextID, Into: d.Into, Name: d.Name, Content: d.Content, Reading: readingOf(schema, d), Earlier: earlier,
	})
	c.NextID++
	return &c.Sources[len(c.Sources)-1], nil
}

// useColumns notes the columns of the segments to come, and finds them in those of each layout.
func (stored *storedSource) useColumns(columns []string, fromEpoch uint64) (places [][]int) {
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

// Apply stores the catalog, removes the records of replaced files, and loads the indexes.
// It keeps what files of members held at neededEpoch and later.
func (b *Binding) Apply(neededEpoch uint64) error {
	s := b.store
	for i := range b.catalog.Sources {
		stored := &b.catalog.Sources[i]
		for len(stored.Earlier) > 0 && stored.Earlier[0].LastEpoch < neededEpoch {
			b.catalog.OldestEpoch, stored.Earlier = max(b.catalog.OldestEpoch, stored.Earlier[0].LastEpoch+1), stored.Earlier[1:]
		}
	}
	s.oldestEpoch = b.catalog.OldestEpoch
	b.catalog.AsWritten = s.asWritten
	if err := s.update(WriteCatalog, func(txn *transaction) error { return setJSON(txn, []byte{catalogKind}, b.catalog) }); err != nil {
		return err
	}
	for id := range b.catalog.NextID {
		if slices.ContainsFunc(b.catalog.Sources, func(stored storedSource) bool { return stored.owns(id) }) {
			continue
		}
		for _, kind := range sourceKinds {
			if err := s.sweep(sourceKey(kind, id), func([]byte) bool { return true }); err != nil {
				return err
			}
		}
	}
	if err := s.loadBlocks(); err != nil {
		return err
	}
	return s.loadKeys()
}

// OldestEpoch is the earliest that can be read as it stood. Before it, the sources were others, or held other records.
func (s *Store) OldestEpoch() uint64 { return s.oldestEpoch }

// Provenance changes whenever cells that were counted from the named types can no longer be carried on.
func (s *Store) Provenance(types []string) string {
	digest := sha256.New()
	for _, name := range types {
		_, _ = fmt.Fprintln(digest, name, s.lineups[name].Generation)
		for _, bound := range s.sources {
			if bound.Into == name && len(bound.Layouts) > 1 {
				_, _ = fmt.Fprintf(digest, "%d %q", bound.ID, bound.Layouts[len(bound.Layouts)-1].Columns)
			}
		}
	}
	return hex.EncodeToString(digest.Sum(nil))
}
