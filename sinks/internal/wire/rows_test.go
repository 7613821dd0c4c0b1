package wire

import (
	"errors"
	"net/url"
	"strings"
	"testing"
)

func TestMalformedMessagesAreRefused(t *testing.T) {
	for _, text := range []string{`{"rows":[`, `{"rows":7}`, `{"rows":[7]}`, `{"rows":[[1]]}`, `{"rows":[["1","a"]]}`, `{"rows":[[-1,"a"]]}`} {
		m, err := Decode([]byte(text))
		if err == nil {
			_, err = m.SplitRows(1)
		}
		if !errors.Is(err, ErrMalformed) {
			t.Errorf("%s gives %v", text, err)
		}
	}
}

func FuzzViewTokenIsOneLiteral(f *testing.F) {
	f.Add("año.* >%41")
	f.Fuzz(func(t *testing.T, view string) {
		token, err := ViewToken(view)
		if err != nil {
			return
		}
		if name, err := url.PathUnescape(token); err != nil || name != view || strings.ContainsAny(token, ".*> \t\r\n") {
			t.Errorf("%q becomes %q", view, token)
		}
	})
}
