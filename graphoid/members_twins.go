package graphoid

import "slices"

// WithTwins returns an empty snapshot like m, in which each group of symbols is one member.
// A record of any of them holds for them all. It serves a store that has one key in several spellings.
func (m *Members) WithTwins(groups [][]Symbol) *Members {
	empty := m.emptied()
	empty.twins = map[Symbol][]Symbol{}
	for _, group := range groups {
		sorted := slices.Sorted(slices.Values(group))
		for _, key := range sorted {
			empty.twins[key] = sorted
		}
	}
	return empty
}

// Listed reports whether [Members.All] yields a key. Of twins it yields the first that a record has named.
func (m *Members) Listed(key Symbol) bool {
	page, slot := m.place(key)
	if page == nil || !page.hasVersion(slot) {
		return false
	}
	for _, twin := range m.twins[key] {
		page, slot := m.place(twin)
		if page.unpacked[slot].named {
			return twin == key
		}
	}
	return true
}
