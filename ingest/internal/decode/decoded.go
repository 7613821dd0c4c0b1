package decode

import (
	"bytes"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// decodedSlot is where the row has what a role or a time stands for.
func (d *Decoder) decodedSlot(f spec.Field) int {
	if d.DecodedSlots == nil {
		return f.Slot
	}
	slot := d.DecodedSlots[f.Slot]
	if slot == 0 || d.Values[slot].Kind == scan.Absent {
		return f.Slot
	}
	return slot
}

// openedNodes is nodes for a decoder with an opener. It leaves the row alone, since the column may be a label too.
func (d *Decoder) openedNodes(f spec.Field, list bool) []scan.Value {
	slot := d.decodedSlot(f)
	v := &d.Values[slot]
	// Without a schema, nothing marks a column as JSON.
	mayBeJSON := d.Source.Envelope != "" && !d.opener.typed && v.Kind == scan.Scalar
	switch {
	case !list && v.Kind == scan.Object:
		slot = f.Slot
	case list && mayBeJSON && bytes.HasPrefix(v.Text, []byte{'['}):
		parsed, ok := d.ScanValue(v.Text)
		if ok {
			return d.Items[parsed.First : parsed.First+parsed.Count]
		}
	}
	return d.Nodes(slot, list)
}
