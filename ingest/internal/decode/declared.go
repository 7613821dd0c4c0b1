package decode

import (
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// declaredFields writes the row in hand as an object of just the fields that the dimension declares, each under its
// whole path. The result holds until the next call.
func (d *Decoder) declaredFields() []byte {
	object := append(d.declared[:0], '{')
	for _, f := range d.Kept {
		if v := &d.Values[f.Slot]; v.Kind != scan.Absent {
			object = append(transcode.AppendText(object, []byte(f.Path)), ':')
			object = append(scan.AppendJSONValue(object, v), ',')
		}
	}
	d.declared = transcode.Close(object, '}')
	return d.declared
}
