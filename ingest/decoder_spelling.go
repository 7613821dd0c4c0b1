package ingest

import "github.com/graphcube/graphcube/internal/spelling"

// spell gives each single value the spelling under which its text is stored.
func (d *decoder) spell(values []value) {
	if d.ascii && d.spellings.Empty() {
		return
	}
	for i := range values {
		if values[i].single() {
			values[i].text = d.spellings.Of(values[i].text)
		}
	}
}

// spellKey leaves the row alone, since an edge's key may also be a node or a label, and be stored otherwise there.
func (d *decoder) spellKey(key []byte) []byte {
	if d.ascii && d.keySpellings.Empty() {
		return key
	}
	return d.keySpellings.Of(key)
}

func (d *decoder) useSpellings(stored spelling.Stored) {
	d.spellings, d.keySpellings = stored.Texts, stored.Texts
	if d.edge != nil {
		d.keySpellings = stored.EdgeKeys[d.edge.Name]
	}
}
