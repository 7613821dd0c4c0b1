package config

import (
	"regexp"
	"slices"
	"strings"
)

// No message quotes what stands under these keys, however badly it is written.
var (
	secretKeys   = []string{"tokens", "read", "admin", "token", "password", "url"}
	secretInLine = regexp.MustCompile(`\b(` + strings.Join(secretKeys, "|") + `)["']?\s*:`)
)

func isSecretKey(key string) bool { return slices.Contains(secretKeys, key) }

// nearSecret reports whether a line may hold a secret. It may if it has such a key, or if the
// nearest line above it that is no list item has one.
func nearSecret(lines []string, line int) bool {
	for i := min(line, len(lines)) - 1; i >= 0; i-- {
		if secretInLine.MatchString(lines[i]) {
			return true
		}
		text := strings.TrimSpace(lines[i])
		if i < line-1 && text != "" && text[0] != '-' && text[0] != '#' {
			break
		}
	}
	return false
}

// readFile returns the content and path of the file that v names, or nil. Its message leaves
// the path out, since a key or a credential is often put where its file's name belongs.
func (r *reader) readFile(v *value, what, wanted string) (content []byte, path string) {
	const maxBytes = 4 << 20
	path = r.text(v, what)
	if path == "" {
		return nil, ""
	}
	path = r.resolve(path)
	content, err := readAtMost(path, maxBytes)
	if err != nil {
		r.fail(v.place, "cannot read the file of %s: %v; give the path of %s", what, err, wanted)
		return nil, ""
	}
	return content, path
}
