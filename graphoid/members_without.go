package graphoid

import "slices"

// Without returns a snapshot that has no trace of some keys, not even their deletes. It passes over those that
// have a version.
func (m *Members) Without(keys []Symbol) *Members {
	next := m.emptied()
	next.pages, next.count = slices.Clone(m.pages), m.count
	d := membersDraft{Members: next, parent: m}
	for _, key := range keys {
		held, slot := m.place(key)
		if held == nil || held.kinds[slot] == vacantSlot || held.hasVersion(slot) {
			continue
		}
		page, _ := d.ownPlace(key)
		page.kinds[slot] = vacantSlot
		*page = *m.repacked(page)
	}
	return d.finish()
}

// repacked holds just a page's members. Its columns count from values of theirs, and not from one that has gone.
func (m *Members) repacked(old *memberPage) *memberPage {
	page := m.newPage()
	page.latest = slices.Clone(old.latest)
	for slot, kind := range &old.kinds {
		switch kind {
		case packedSlot, deletedSlot:
			version := m.packedVersion(old, slot, &versionBuffer{})
			m.pack(page, slot, &candidate{version, old.origin(slot), old.columns[timestampColumn].get(slot)})
		case unpackedSlot:
			if page.unpacked == nil {
				page.unpacked = &[memberPageSize]*member{}
			}
			page.kinds[slot], page.unpacked[slot] = kind, old.unpacked[slot]
		}
	}
	return page
}
