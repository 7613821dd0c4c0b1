package scan

import (
	"bytes"
)

func AppendJSONText(json, text []byte) []byte {
	const hex = "0123456789abcdef"
	json = append(json, '"')
	for _, c := range text {
		switch {
		case c == '"' || c == '\\':
			json = append(json, '\\', c)
		case c < ' ':
			json = append(json, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			json = append(json, c)
		}
	}
	return append(json, '"')
}

func AppendJSONList(json []byte, items []Value) []byte {
	json = append(json, '[')
	for i := range items {
		if !items[i].Blank() {
			json = append(AppendJSONValue(json, &items[i]), ',')
		}
	}
	return append(bytes.TrimSuffix(json, []byte{','}), ']')
}

func AppendJSONValue(json []byte, v *Value) []byte {
	switch {
	case v.Kind == HalfCharacter:
		return append(append(append(json, '"'), v.Text...), '"')
	case v.Single():
		return AppendJSONText(json, v.Text)
	}
	return append(json, v.Text...)
}
