package transcode

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func write(tb testing.TB, path, text string) string {
	tb.Helper()
	must.Do(tb, os.MkdirAll(filepath.Dir(path), 0o700))
	must.Do(tb, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func load(tb testing.TB, name, text string) *Schema {
	tb.Helper()
	file, _, _ := strings.Cut(name, "#")
	schema, err := Load(write(tb, filepath.Join(tb.TempDir(), file), text) + name[len(file):])
	must.Do(tb, err)
	return schema
}

// decode also checks that whatever a schema gives is valid JSON.
func decode(tb testing.TB, r *Reader, e Encoded) (string, error) {
	tb.Helper()
	decoded, err := r.Decode(tb.Context(), new([]byte), e)
	if err == nil && decoded.BySchema && !json.Valid(decoded.Data) {
		tb.Errorf("%q gives %q, which is not JSON", e.Data, decoded.Data)
	}
	return string(decoded.Data), err
}

func wantJSON(t *testing.T, r *Reader, e Encoded, want string) {
	t.Helper()
	if got, err := decode(t, r, e); got != want || err != nil {
		t.Errorf("%q gives\n%s, %v; want\n%s", e.Data, got, err, want)
	}
}
