package sinks

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"testing"
)

func FuzzElementsAgreeWithEncodingJSON(f *testing.F) {
	for _, seed := range []string{`[]`, `[ ]`, `[1,"a",null]`, `[ [1,"],["] , {"a":[2,3]} ]`, `["\\","\",",""]`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		got := appendElements(nil, bytes.TrimSpace(data))
		var want []json.RawMessage
		if json.Unmarshal(data, &want) == nil && !slices.EqualFunc(got, want, func(a, b json.RawMessage) bool { return bytes.Equal(a, b) }) {
			t.Errorf("%s gives %q, want %q", data, got, want)
		}
	})
}

func TestMalformedMessagesAreRefused(t *testing.T) {
	for _, text := range []string{`{"rows":[`, `{"rows":7}`, `{"rows":[7]}`, `{"rows":[[1]]}`, `{"rows":[["1","a"]]}`, `{"rows":[[-1,"a"]]}`} {
		m, err := decodeMessage([]byte(text))
		if err == nil {
			_, err = m.batch(1)
		}
		if !errors.Is(err, errMalformed) {
			t.Errorf("%s gives %v", text, err)
		}
	}
}
