package file

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// DigestFile returns a text that changes whenever the records stored from a source's files can no longer serve it.
// The error wraps [fs.ErrNotExist] if there is no such file.
func DigestFile(source spec.Source, schema *graphoid.Schema) (string, error) {
	r, err := requestFor(source, schema)
	if err != nil {
		return "", err
	}
	if isPipe(r.path) {
		return "", fmt.Errorf("the file %q is a pipe, which a server could not read again after a restart; "+
			"save it to a file, or send it to a topic with `graphcube produce`", r.name)
	}
	files, err := findFiles(r.name, r.path)
	if err != nil {
		return "", err
	}
	digest := sha256.New()
	for _, file := range files {
		err := file.withContent(func(content *io.SectionReader) error {
			if len(files) > 1 {
				_, _ = fmt.Fprintln(digest, file.name, content.Size())
			}
			_, err := io.Copy(digest, content)
			return err
		})
		if err != nil {
			return "", fileError(file.name, err)
		}
	}
	if schema.Dimension(source.Into) != nil {
		err = r.eachFile(func(f *recordFile) error {
			_, _ = io.WriteString(digest, f.adjustedFields())
			return f.err()
		})
	}
	return hex.EncodeToString(digest.Sum(nil)), err
}

// adjustedFields names the wanted fields that a member's stored record has only if they were declared when it was read.
func (f *recordFile) adjustedFields() string {
	if !f.tabular {
		return ""
	}
	adjusted := make([]string, len(f.columnOf))
	for f.next() {
		for slot, column := range f.columnOf {
			path := f.request.paths[slot]
			if column < 0 || f.record.Fault != nil || adjusted[slot] != "" {
				continue
			}
			if f.columns[column] != path || f.isSpelledNumber(column) {
				adjusted[slot] = fmt.Sprintln(path, slices.Contains(f.request.measures, slot))
			}
		}
	}
	return strings.Join(adjusted, "")
}
