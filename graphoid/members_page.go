package graphoid

import "slices"

const memberPageSize = 256

// slotKind says how a page holds a member.
type slotKind uint8

const (
	vacantSlot slotKind = iota
	// packedSlot is the usual member, of one record that is no delete. The columns hold all of it.
	packedSlot
	// deletedSlot has one record, a delete. It stays because it may yet beat a record of another origin.
	deletedSlot
	// unpackedSlot has several versions, origins or spellings, or a number that fits no column.
	unpackedSlot
)

// The columns of a page. Each measure then has two: 0 if it is missing or else its scale plus 1, and its coefficient.
const (
	rankColumn = iota
	partitionColumn
	timestampColumn
	secondsColumn
	nanosColumn
	firstMeasureColumn
)

// memberPage holds the members among consecutive symbols.
type memberPage struct {
	// latest holds, level after level, each member's last value: all that a climb without history reads.
	// It is nil while the page has only deletes.
	latest  []Symbol
	columns []intColumn
	// unpacked is nil while no slot is.
	unpacked *[memberPageSize]*member
	kinds    [memberPageSize]slotKind
}

// member is one that is unpacked.
type member struct {
	candidates []candidate
	versions   []Version
	// unsettled is set only while a new snapshot is being made.
	unsettled bool
	// named is set once a record has had this very symbol, and not only a twin of it.
	named bool
}

func (m *Members) newPage() *memberPage {
	return &memberPage{columns: make([]intColumn, firstMeasureColumn+2*m.measures)}
}

func (p *memberPage) clone() *memberPage {
	own := &memberPage{latest: slices.Clone(p.latest), columns: cloneColumns(p.columns), kinds: p.kinds}
	if p.unpacked != nil {
		own.unpacked = new(*p.unpacked)
	}
	return own
}

func (p *memberPage) origin(slot int) Origin {
	return Origin{int32(p.columns[rankColumn].get(slot)), int32(p.columns[partitionColumn].get(slot))}
}

func (p *memberPage) from(slot int) Instant {
	return Instant{p.columns[secondsColumn].get(slot), int32(p.columns[nanosColumn].get(slot))}
}

func (p *memberPage) level(slot, level int) Symbol { return p.latest[(level-1)*memberPageSize+slot] }

func (p *memberPage) measure(slot, i int) Number {
	form := p.columns[firstMeasureColumn+2*i].get(slot)
	if form == 0 {
		return Number{}
	}
	return Decimal(p.columns[firstMeasureColumn+2*i+1].get(slot), int32(form-1))
}

// holdsAt reports whether a slot is packed, and its version has begun by a moment.
func (p *memberPage) holdsAt(slot int, t Instant) bool {
	return p.kinds[slot] == packedSlot && p.from(slot).Compare(t) <= 0
}

func (p *memberPage) hasVersion(slot int) bool {
	switch p.kinds[slot] {
	case packedSlot:
		return true
	case deletedSlot:
		return p.from(slot) != NoTime
	case unpackedSlot:
		return len(p.unpacked[slot].versions) > 0
	}
	return false
}

// yieldsTo reports whether a candidate would be a slot's only one.
func (p *memberPage) yieldsTo(slot int, c *candidate) bool {
	switch p.kinds[slot] {
	case vacantSlot:
		return true
	case unpackedSlot:
		return false
	}
	return p.origin(slot) == c.origin && (c.From == NoTime || c.From == p.from(slot))
}

// packs reports whether the columns can give a candidate back as it is.
func (m *Members) packs(c *candidate) bool {
	if c.Deleted {
		return true
	}
	isWide := func(n Number) bool { return n.wide != nil }
	return len(c.Levels) == m.levels && len(c.Measures) == m.measures && !slices.ContainsFunc(c.Measures, isWide)
}

// pack makes a candidate a slot's only one.
func (m *Members) pack(p *memberPage, slot int, c *candidate) {
	if p.unpacked != nil {
		p.unpacked[slot] = nil
	}
	p.columns[rankColumn].set(slot, int64(c.origin.Rank))
	p.columns[partitionColumn].set(slot, int64(c.origin.Partition))
	p.columns[timestampColumn].set(slot, c.timestamp)
	p.columns[secondsColumn].set(slot, c.From.Seconds)
	p.columns[nanosColumn].set(slot, int64(c.From.Nanos))
	m.setLatest(p, slot, &c.Version)
	if c.Deleted {
		p.kinds[slot] = deletedSlot
		return
	}
	p.kinds[slot] = packedSlot
	for i, n := range c.Measures {
		if n.Missing() {
			p.columns[firstMeasureColumn+2*i].set(slot, 0)
			continue
		}
		p.columns[firstMeasureColumn+2*i].set(slot, int64(n.scale)+1)
		p.columns[firstMeasureColumn+2*i+1].set(slot, n.coefficient)
	}
}

func (m *Members) setLatest(p *memberPage, slot int, last *Version) {
	if p.latest == nil {
		if last == nil || last.Deleted {
			return
		}
		p.latest = make([]Symbol, m.levels*memberPageSize)
	}
	for level := range m.levels {
		p.latest[level*memberPageSize+slot] = last.Level(level + 1)
	}
}

// unpack returns a slot's member as one that the snapshot being made may change.
func (m *Members) unpack(p *memberPage, slot int) *member {
	own := &member{unsettled: true}
	switch p.kinds[slot] {
	case unpackedSlot:
		own.candidates, own.named = slices.Clone(p.unpacked[slot].candidates), p.unpacked[slot].named
	case packedSlot, deletedSlot:
		version := m.packedVersion(p, slot, &versionBuffer{})
		own.candidates = []candidate{{version, p.origin(slot), p.columns[timestampColumn].get(slot)}}
	}
	if p.unpacked == nil {
		p.unpacked = &[memberPageSize]*member{}
	}
	p.kinds[slot], p.unpacked[slot] = unpackedSlot, own
	return own
}

// trim lets go of what no slot uses any longer.
func (p *memberPage) trim() {
	if slices.Contains(p.kinds[:], unpackedSlot) {
		return
	}
	p.unpacked = nil
	if !slices.Contains(p.kinds[:], packedSlot) {
		p.latest = nil
		clear(p.columns[firstMeasureColumn:])
	}
}

// versionBuffer holds the versions of packed members while they are read.
type versionBuffer struct {
	versions []Version
	levels   []Symbol
	measures []Number
}

func (b *versionBuffer) reset() {
	b.versions, b.levels, b.measures = b.versions[:0], b.levels[:0], b.measures[:0]
}

func (m *Members) packedVersion(p *memberPage, slot int, b *versionBuffer) Version {
	version := Version{From: p.from(slot), Deleted: p.kinds[slot] == deletedSlot}
	if version.Deleted {
		return version
	}
	b.levels, b.measures = slices.Grow(b.levels, m.levels), slices.Grow(b.measures, m.measures)
	for level := range m.levels {
		b.levels = append(b.levels, p.level(slot, level+1))
	}
	for i := range m.measures {
		b.measures = append(b.measures, p.measure(slot, i))
	}
	version.Levels, version.Measures = lastOf(b.levels, m.levels), lastOf(b.measures, m.measures)
	return version
}

func lastOf[T any](all []T, n int) []T {
	if n == 0 {
		return nil
	}
	return slices.Clip(all[len(all)-n:])
}

// versionsIn returns a member's versions, which last until the buffer is reset.
func (m *Members) versionsIn(b *versionBuffer, key Symbol) []Version {
	page, slot := m.place(key)
	switch {
	case page == nil || !page.hasVersion(slot):
		return nil
	case page.kinds[slot] == unpackedSlot:
		return page.unpacked[slot].versions
	}
	b.versions = append(b.versions, m.packedVersion(page, slot, b))
	return lastOf(b.versions, 1)
}

// holdsAlike reports whether two pages plainly hold the same in a slot. They may do so even if it says no.
func (p *memberPage) holdsAlike(other *memberPage, slot int) bool {
	kind := p.kinds[slot]
	switch {
	case kind != other.kinds[slot]:
		return false
	case kind == vacantSlot:
		return true
	case kind == unpackedSlot:
		return p.unpacked[slot] == other.unpacked[slot]
	case kind == deletedSlot:
		return p.from(slot) == other.from(slot)
	}
	for i := slot; i < len(p.latest); i += memberPageSize {
		if p.latest[i] != other.latest[i] {
			return false
		}
	}
	for i := secondsColumn; i < len(p.columns); i++ {
		if p.columns[i].get(slot) != other.columns[i].get(slot) {
			return false
		}
	}
	return true
}
