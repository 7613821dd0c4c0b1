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
	levels int
	pages  []*memberPage
	count  int
	// twins gives, for a key that has several symbols, all of them in rising order.
	twins map[Symbol][]Symbol
	// lineages remembers what was worked out from this snapshot.
	lineages lineageCache
}

const memberPageSize = 256

type memberPage struct {
	// latest holds, level after level, each member's last value: all that a climb without history reads.
	latest  []Symbol
	members [memberPageSize]*member
}

type member struct {
	candidates []candidate
	versions   []Version
	// unsettled is set only while a new snapshot is being made.
	unsettled bool
	// named is set once a record has had this very symbol, and not only a twin of it.
	named bool
}

// candidate is an origin's last record of one version. An undated delete counts for every version.
type candidate struct {
	Version
	origin    Origin
	timestamp int64
}

// NewMembers returns a dimension's empty snapshot.
func NewMembers(d *Dimension) *Members { return &Members{levels: len(d.Levels()) - 1} }

// Len counts the members that have a version.
func (m *Members) Len() int { return m.count }

// Versions returns a member's versions, earliest first. The caller must not change them.
func (m *Members) Versions(key Symbol) []Version {
	at := int(key / memberPageSize)
	if at < len(m.pages) && m.pages[at] != nil {
		found := m.pages[at].members[key%memberPageSize]
		if found != nil {
			return found.versions
		}
	}
	return nil
}

// At returns the version that holds at a moment, or nil. [Forever] gives the last one.
func (m *Members) At(key Symbol, t Instant) *Version {
	versions := m.Versions(key)
	after := sort.Search(len(versions), func(i int) bool { return versions[i].From.Compare(t) > 0 })
	if after == 0 || versions[after-1].Deleted {
		return nil
	}
	return &versions[after-1]
}

// ClimbLatest fills climbed with each key's last value at a level above the key.
func (m *Members) ClimbLatest(climbed, keys []Symbol, level int) {
	row := (level - 1) * memberPageSize
	for i, key := range keys {
		climbed[i] = Unknown
		at := int(key / memberPageSize)
		if at < len(m.pages) && m.pages[at] != nil {
			climbed[i] = m.pages[at].latest[row+int(key%memberPageSize)]
		}
	}
}

// All yields each member that has a version.
func (m *Members) All() iter.Seq2[Symbol, []Version] {
	return func(yield func(Symbol, []Version) bool) {
		for at, page := range m.pages {
			if page == nil {
				continue
			}
			for i, found := range page.members {
				key := Symbol(at*memberPageSize + i)
				if found != nil && m.Listed(key) && !yield(key, found.versions) {
					return
				}
			}
		}
	}
}

// ChangedSince lists, in rising order, the members whose versions differ in an earlier snapshot.
func (m *Members) ChangedSince(earlier *Members) []Symbol {
	var changed []Symbol
	for at := range max(len(m.pages), len(earlier.pages)) {
		if at < min(len(m.pages), len(earlier.pages)) && m.pages[at] == earlier.pages[at] {
			continue
		}
		for i := range memberPageSize {
			key := Symbol(at*memberPageSize + i)
			same := slices.EqualFunc(m.Versions(key), earlier.Versions(key), Version.equal)
			if !same || len(m.twins) > 0 && m.Listed(key) != earlier.Listed(key) {
				changed = append(changed, key)
			}
		}
	}
	return changed
}

// With returns the snapshot that follows from these records.
func (m *Members) With(runs ...MemberRun) *Members {
	next := &Members{levels: m.levels, pages: slices.Clone(m.pages), twins: m.twins}
	// Each member is settled once, however many of its records come.
	var touched []Symbol
	add := func(key Symbol, c candidate, named bool) {
		slot := &next.ownPage(m, int(key/memberPageSize)).members[key%memberPageSize]
		if *slot == nil {
			*slot = &member{}
		} else if !(*slot).unsettled {
			*slot = &member{candidates: slices.Clone((*slot).candidates), named: (*slot).named}
		}
		if !(*slot).unsettled {
			(*slot).unsettled = true
			touched = append(touched, key)
		}
		(*slot).candidates = append((*slot).candidates, c)
		(*slot).named = (*slot).named || named
	}
	for _, run := range runs {
		for _, record := range run.Records {
			c := candidate{record.Version, run.Origin, record.StampMillis}
			add(record.Key, c, true)
			for _, twin := range m.twins[record.Key] {
				if twin != record.Key {
					add(twin, c, false)
				}
			}
		}
	}
	for _, key := range touched {
		page, slot := next.pages[key/memberPageSize], int(key%memberPageSize)
		found := page.members[slot]
		found.candidates = latestOfEach(found.candidates)
		found.versions = settle(found.candidates)
		found.unsettled = false
		last := next.At(key, Forever)
		for level := range next.levels {
			page.latest[level*memberPageSize+slot] = last.Level(level + 1)
		}
	}
	next.count = m.count - m.countListed(touched) + next.countListed(touched)
	return next
}

// latestOfEach drops each candidate that a later one of the same origin overrides.
// An origin's undated candidate must come before its dated ones that are to stay, as settle leaves them.
func latestOfEach(candidates []candidate) []candidate {
	if len(candidates) == 1 {
		return candidates
	}
	type subject struct {
		origin Origin
		from   Instant
	}
	seen := map[subject]bool{}
	kept := make([]candidate, 0, 1)
	for _, c := range slices.Backward(candidates) {
		if !seen[subject{c.origin, c.From}] && !seen[subject{c.origin, NoTime}] {
			seen[subject{c.origin, c.From}] = true
			kept = append(kept, c)
		}
	}
	slices.Reverse(kept)
	return kept
}

func (m *Members) ownPage(shared *Members, at int) *memberPage {
	for len(m.pages) <= at {
		m.pages = append(m.pages, nil)
	}
	page := m.pages[at]
	switch {
	case page == nil:
		m.pages[at] = &memberPage{latest: make([]Symbol, m.levels*memberPageSize)}
	case at < len(shared.pages) && shared.pages[at] == page:
		m.pages[at] = &memberPage{slices.Clone(page.latest), page.members}
	}
	return m.pages[at]
}

// settle lets the candidates on each version compete.
func settle(candidates []candidate) []Version {
	var undated []candidate
	for _, c := range candidates {
		if c.Deleted && c.From == NoTime {
			undated = append(undated, c)
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return a.From.Compare(b.From) })
	var versions []Version
	for rest := candidates; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].From == rest[0].From {
			n++
		}
		winner := winnerOf(rest[:n], undated)
		if !winner.Deleted || winner.From != NoTime {
			versions = append(versions, winner.Version)
		}
		rest = rest[n:]
	}
	return versions
}

func winnerOf(candidates, undatedDeletes []candidate) candidate {
	winner := candidates[0]
	for _, c := range candidates[1:] {
		if c.origin.Beats(c.timestamp, winner.origin, winner.timestamp) {
			winner = c
		}
	}
	for _, c := range undatedDeletes {
		// An origin that wrote again after its delete has withdrawn the delete for this version.
		withdrawn := slices.ContainsFunc(candidates, func(other candidate) bool { return other.origin == c.origin })
		if !withdrawn && c.origin.Beats(c.timestamp, winner.origin, winner.timestamp) {
			winner = c
		}
	}
	return winner
}
