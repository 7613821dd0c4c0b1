package scan

import (
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// AppendJSONList writes the items that are not blank as an array.
func AppendJSONList(json []byte, items []Value) []byte {
	json = append(json, '[')
	for i := range items {
		if !items[i].Blank() {
			json = append(AppendJSONValue(json, &items[i]), ',')
		}
	}
	return transcode.Close(json, ']')
}

// AppendJSONValue writes a single value as a string, and any other as it came.
func AppendJSONValue(json []byte, v *Value) []byte {
	switch {
	case v.Kind == HalfCharacter:
		return append(append(append(json, '"'), v.Text...), '"')
	case v.Single():
		return transcode.AppendText(json, v.Text)
	}
	return append(json, v.Text...)
}
