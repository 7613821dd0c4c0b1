package spelling

import (
	"iter"
	"maps"
	"slices"
	"strings"
)

// Stored holds a store's tables. They are empty unless it was begun by a release that took JSON text as written.
type Stored struct {
	// Texts is for members' keys, nodes, levels and labels.
	Texts Table
	// EdgeKeys has a table for each keyed edge type.
	EdgeKeys map[string]Table
	// Erased holds the keys that no record may name any more, in any spelling.
	Erased *Erased
}

// Table keeps the spellings that a store holds and that are not canonical. Its cells were counted by them,
// so each stays what it is, and stands for the other spellings of its text. The zero value has none.
type Table struct {
	// held gives, for a canonical text, its stored spellings. The first stands for any other.
	held map[string][]string
	// anyASCII is set if one of those canonical texts is ASCII.
	anyASCII bool
}

// NewTable takes the stored texts, which may repeat. It goes through them twice if any is not canonical.
func NewTable(texts iter.Seq[string]) Table {
	var t Table
	for text := range texts {
		if !IsCanonical(text) {
			t.add(strings.Clone(text))
		}
	}
	if t.Empty() {
		return t
	}
	for text := range texts {
		held := t.held[text]
		if held != nil && held[0] != text {
			t.held[text] = slices.Insert(held, 0, strings.Clone(text))
		}
	}
	return t
}

func (t *Table) add(text string) {
	name := canonical(text)
	if t.held == nil {
		t.held = map[string][]string{}
	}
	if t.held[name] == nil && strings.TrimSpace(name) == "" {
		// A blank must stay blank.
		t.held[name] = []string{name}
	}
	if !slices.Contains(t.held[name], text) {
		t.held[name] = append(t.held[name], text)
	}
	t.anyASCII = t.anyASCII || IsASCII([]byte(name))
}

// Empty reports whether [Table.Of] is just [Canonical].
func (t Table) Empty() bool { return t.held == nil }

// Of returns the spelling under which a text is stored.
func (t Table) Of(text []byte) []byte {
	if !t.anyASCII && IsASCII(text) {
		return text
	}
	name := Canonical(text)
	held := t.held[string(name)]
	switch {
	case held == nil:
		return name
	case slices.Contains(held, string(text)):
		return text
	}
	return []byte(held[0])
}

// Spellings yields every text that the table holds.
func (t Table) Spellings() iter.Seq[string] {
	return slices.Values(slices.Concat(slices.Collect(maps.Values(t.held))...))
}

// Twins lists the texts that are stored in several spellings, each as those spellings.
func (t Table) Twins() [][]string {
	var twins [][]string
	for _, name := range slices.Sorted(maps.Keys(t.held)) {
		if len(t.held[name]) > 1 && strings.TrimSpace(name) != "" {
			twins = append(twins, t.held[name])
		}
	}
	return twins
}

// Export returns what a stored text is called among stores, whose tables differ. Two texts never get one name.
// Unless exact is set, the name is for [Table.Import].
func (t Table) Export(text string) (name string, exact bool) {
	if t.Empty() {
		return text, false
	}
	name = canonical(text)
	held := t.held[name]
	if len(held) == 1 && held[0] == text {
		return name, false
	}
	return text, held != nil
}

// Import undoes [Table.Export].
func (t Table) Import(name []byte) []byte {
	held := t.held[string(name)]
	if held == nil {
		return name
	}
	return []byte(held[0])
}
