package decode

import (
	"bytes"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// decodedSlot is where the row has what a role or a time stands for.
func (o *opener) decodedSlot(f spec.Field) int {
	if o.DecodedSlots == nil {
		return f.Slot
	}
	slot := o.DecodedSlots[f.Slot]
	if slot == 0 || o.Values[slot].Kind == scan.Absent {
		return f.Slot
	}
	return slot
}

// openedNodes is nodes for a decoder with an opener. It leaves the row alone, since the column may be a label too.
func (o *opener) openedNodes(f spec.Field, list bool) []scan.Value {
	slot := o.decodedSlot(f)
	v := &o.Values[slot]
	// Without a schema, nothing marks a column as JSON.
	mayBeJSON := o.Source.Envelope != "" && !o.typed && v.Kind == scan.Scalar
	switch {
	case !list && v.Kind == scan.Object:
		slot = f.Slot
	case list && mayBeJSON && bytes.HasPrefix(v.Text, []byte{'['}):
		parsed, ok := o.ScanValue(v.Text)
		if ok {
			return o.Elements(&parsed)
		}
	}
	return o.Nodes(slot, list)
}
