package graphoid

import (
	"cmp"
	"iter"
	"slices"
	"sort"
)

// Version is what a member was from some moment on.
type Version struct {
	// From is NoTime in a dimension without history, and in an undated delete.
	From Instant
	// Deleted marks the member's end. Levels and Measures are then nil.
	Deleted bool
	// Levels holds the value at each level above the key, in the order of [Dimension.Levels].
	Levels   []Symbol
	Measures []Number
}

// Level returns the value at a level above the key. A nil version climbs to [Unknown].
func (v *Version) Level(level int) Symbol {
	if v == nil || v.Deleted {
		return Unknown
	}
	return v.Levels[level-1]
}

// Measure returns the i-th measure. A nil version has none.
func (v *Version) Measure(i int) Number {
	if v == nil || v.Deleted {
		return Number{}
	}
	return v.Measures[i]
}

func (v Version) equal(other Version) bool {
	return v.From == other.From && v.Deleted == other.Deleted && slices.Equal(v.Levels, other.Levels) &&
		slices.EqualFunc(v.Measures, other.Measures, func(a, b Number) bool { return a.Compare(b) == 0 })
}

// MemberRecord is one record of a dimension's source.
type MemberRecord struct {
	Key Symbol
	Version
	// StampMillis is the Kafka timestamp, and 0 in a file.
	StampMillis int64
	// Whole is the record with all its fields, declared or not, as a JSON object.
	Whole []byte
}

// Origin is a file or a partition. Order counts only among the records of one origin.
type Origin struct {
	// Rank is the source's place in the cube file.
	Rank, Partition int32
}

// Beats settles which of two origins' last records of a key holds. Timestamps are in milliseconds.
func (o Origin) Beats(timestamp int64, other Origin, otherTimestamp int64) bool {
	return cmp.Or(cmp.Compare(o.Rank, other.Rank), cmp.Compare(timestamp, otherTimestamp),
		cmp.Compare(o.Partition, other.Partition)) > 0
}

// MemberRun is a stretch of records from one origin, in their order.
type MemberRun struct {
	Origin  Origin
	Records []MemberRecord
}

// Members is an immutable snapshot of a dimension's members. Snapshots share
// the pages that they do not differ in.
type Members struct {
	levels, measures int
	pages            []*memberPage
	count            int
	// twins gives, for a key that has several symbols, all of them in rising order.
	twins map[Symbol][]Symbol
	// lineages remembers what was worked out from this snapshot.
	lineages lineageCache
}

// NewMembers returns a dimension's empty snapshot.
func NewMembers(d *Dimension) *Members {
	return &Members{levels: len(d.Levels()) - 1, measures: len(d.Measures)}
}

func (m *Members) emptied() *Members {
	return &Members{levels: m.levels, measures: m.measures, twins: m.twins}
}

// Len counts the members that have a version.
func (m *Members) Len() int { return m.count }

// place returns a key's page, which may be nil, and its slot there.
func (m *Members) place(key Symbol) (*memberPage, int) {
	at, slot := int(key/memberPageSize), int(key%memberPageSize)
	if at < len(m.pages) {
		return m.pages[at], slot
	}
	return nil, slot
}

// Versions returns a member's versions, earliest first. The caller must not change them.
func (m *Members) Versions(key Symbol) []Version { return m.versionsIn(&versionBuffer{}, key) }

// At returns the version that holds at a moment, or nil. [Forever] gives the last one.
func (m *Members) At(key Symbol, t Instant) *Version { return versionAt(m.Versions(key), t) }

func versionAt(versions []Version, t Instant) *Version {
	after := sort.Search(len(versions), func(i int) bool { return versions[i].From.Compare(t) > 0 })
	if after == 0 || versions[after-1].Deleted {
		return nil
	}
	return &versions[after-1]
}

// LevelAt is At(key, t).Level(level), but allocates nothing.
func (m *Members) LevelAt(key Symbol, t Instant, level int) Symbol {
	page, slot := m.place(key)
	switch {
	case page == nil:
	case page.kinds[slot] == unpackedSlot:
		return versionAt(page.unpacked[slot].versions, t).Level(level)
	case page.holdsAt(slot, t):
		return page.level(slot, level)
	}
	return Unknown
}

// MeasureAt is At(key, t).Measure(i), but allocates nothing.
func (m *Members) MeasureAt(key Symbol, t Instant, i int) Number {
	page, slot := m.place(key)
	switch {
	case page == nil:
	case page.kinds[slot] == unpackedSlot:
		return versionAt(page.unpacked[slot].versions, t).Measure(i)
	case page.holdsAt(slot, t):
		return page.measure(slot, i)
	}
	return Number{}
}

// ClimbLatest fills climbed with each key's last value at a level above the key.
func (m *Members) ClimbLatest(climbed, keys []Symbol, level int) {
	row := (level - 1) * memberPageSize
	for i, key := range keys {
		climbed[i] = Unknown
		page, slot := m.place(key)
		if page != nil && row+slot < len(page.latest) {
			climbed[i] = page.latest[row+slot]
		}
	}
}

// All yields each member that has a version.
func (m *Members) All() iter.Seq2[Symbol, []Version] {
	return func(yield func(Symbol, []Version) bool) {
		var buffer versionBuffer
		for key := range m.listed() {
			// The caller may keep what it is given, so a full buffer is left to it.
			if len(buffer.versions) == cap(buffer.versions) {
				n := min(m.count, memberPageSize)
				buffer.versions = make([]Version, 0, n)
				buffer.levels = make([]Symbol, 0, n*m.levels)
				buffer.measures = make([]Number, 0, n*m.measures)
			}
			if !yield(key, m.versionsIn(&buffer, key)) {
				return
			}
		}
	}
}

// held yields each key that has had a record, in rising order.
func (m *Members) held() iter.Seq[Symbol] {
	return func(yield func(Symbol) bool) {
		for at, page := range m.pages {
			if page == nil {
				continue
			}
			for slot, kind := range &page.kinds {
				if kind != vacantSlot && !yield(Symbol(at*memberPageSize+slot)) {
					return
				}
			}
		}
	}
}

func (m *Members) listed() iter.Seq[Symbol] {
	return func(yield func(Symbol) bool) {
		for key := range m.held() {
			if m.Listed(key) && !yield(key) {
				return
			}
		}
	}
}

// Symbols yields, with repeats, every symbol that the snapshot holds: also the keys of deleted members,
// and the levels of records that another origin has beaten.
func (m *Members) Symbols() iter.Seq[Symbol] {
	return func(yield func(Symbol) bool) {
		var symbols []Symbol
		for key := range m.held() {
			symbols = append(symbols[:0], key)
			page, slot := m.place(key)
			switch page.kinds[slot] {
			case packedSlot:
				for level := range m.levels {
					symbols = append(symbols, page.level(slot, level+1))
				}
			case unpackedSlot:
				for _, c := range page.unpacked[slot].candidates {
					symbols = append(symbols, c.Levels...)
				}
			}
			for _, symbol := range symbols {
				if !yield(symbol) {
					return
				}
			}
		}
	}
}

// ChangedSince lists, in rising order, the members whose versions differ in an earlier snapshot.
func (m *Members) ChangedSince(earlier *Members) []Symbol {
	var changed []Symbol
	var buffer versionBuffer
	for at := range max(len(m.pages), len(earlier.pages)) {
		first := Symbol(at * memberPageSize)
		now, _ := m.place(first)
		was, _ := earlier.place(first)
		if now == was {
			continue
		}
		for slot := range memberPageSize {
			key := first + Symbol(slot)
			same := now != nil && was != nil && now.holdsAlike(was, slot)
			if !same {
				buffer.reset()
				same = slices.EqualFunc(m.versionsIn(&buffer, key), earlier.versionsIn(&buffer, key), Version.equal)
			}
			if !same || len(m.twins) > 0 && m.Listed(key) != earlier.Listed(key) {
				changed = append(changed, key)
			}
		}
	}
	return changed
}
