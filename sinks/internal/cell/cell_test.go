package cell

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"
)

func FuzzElementsAgreeWithEncodingJSON(f *testing.F) {
	for _, seed := range []string{`[]`, `[ ]`, `[1,"a",null]`, `[ [1,"],["] , {"a":[2,3]} ]`, `["\\","\",",""]`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		got := AppendElements(nil, bytes.TrimSpace(data))
		var want []json.RawMessage
		if json.Unmarshal(data, &want) == nil &&
			!slices.EqualFunc(got, want, func(a, b json.RawMessage) bool { return bytes.Equal(a, b) }) {
			t.Errorf("%s gives %q, want %q", data, got, want)
		}
	})
}
