package graphoid

import "slices"

// WithTwins returns an empty snapshot like m, in which each group of symbols is one member.
// A record of any of them holds for them all. It serves a store that has one key in several spellings.
func (m *Members) WithTwins(groups [][]Symbol) *Members {
	empty := &Members{levels: m.levels, twins: map[Symbol][]Symbol{}}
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
	if len(m.Versions(key)) == 0 {
		return false
	}
	for _, twin := range m.twins[key] {
		if m.pages[twin/memberPageSize].members[twin%memberPageSize].named {
			return twin == key
		}
	}
	return true
}

// countListed counts the members among some keys, which are distinct.
func (m *Members) countListed(keys []Symbol) (count int) {
	for _, key := range keys {
		if m.Listed(key) {
			count++
		}
	}
	return count
}
