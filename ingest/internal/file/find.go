package file

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// foundFile is one of the files that a path or a pattern leads to.
type foundFile struct {
	name, path string
	// copy holds what a pipe gave.
	copy *os.File
}

// findFiles takes a path as a pattern only if no file has that very name.
func findFiles(name, path string) ([]foundFile, error) {
	if isPipe(path) {
		copier, _ := pipeCopies.LoadOrStore(path, sync.OnceValues(func() (*os.File, error) { return copyPipe(path) }))
		file, err := copier.(func() (*os.File, error))()
		if path == spec.StandardInput {
			name = "standard input"
		}
		if err != nil {
			return nil, fileError(name, err)
		}
		return []foundFile{{name, path, file}}, nil
	}
	_, err := os.Stat(path)
	if err == nil || !strings.ContainsAny(name, "*?[") {
		return []foundFile{{name: name, path: path}}, nil
	}
	return matchFiles(name, path)
}

func matchFiles(name, path string) ([]foundFile, error) {
	// The folders that exist are no part of the pattern, whatever their names hold.
	folder := filepath.Dir(path)
	for !isFolder(folder) && folder != filepath.Dir(folder) {
		folder = filepath.Dir(folder)
	}
	pattern, err := filepath.Rel(folder, path)
	if err != nil {
		return nil, fileError(name, err)
	}
	matches, err := fs.Glob(os.DirFS(folder), filepath.ToSlash(pattern))
	if err != nil {
		return nil, fileError(name, err)
	}
	var found []foundFile
	for _, match := range matches {
		file := foundFile{path: filepath.Join(folder, match)}
		// Editors and exports leave such files beside the data.
		base := filepath.Base(match)
		if strings.HasPrefix(base, ".") || strings.HasPrefix(base, "~$") || isFolder(file.path) {
			continue
		}
		file.name = file.path
		if strings.HasSuffix(name, pattern) {
			file.name = strings.TrimSuffix(name, pattern) + match
		}
		found = append(found, file)
	}
	if found == nil {
		return nil, fileError(name, &fs.PathError{Path: path, Err: fs.ErrNotExist})
	}
	return found, nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// fileError names a file as the user did, rather than by its resolved path.
func fileError(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("cannot read %s: %w; check the path %s", name, pathErr.Err, pathErr.Path)
	}
	return fmt.Errorf("cannot read %s: %w", name, err)
}

func isPipe(path string) bool {
	info, err := os.Stat(path)
	return path == spec.StandardInput || err == nil && info.Mode()&fs.ModeNamedPipe != 0
}

// pipeCopies keeps what each pipe gave for as long as the process lives, since a file is read more than once.
var pipeCopies sync.Map

func (f foundFile) withContent(use func(*io.SectionReader) error) (err error) {
	file := f.copy
	if file == nil {
		if file, err = os.Open(f.path); err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.IsDir() {
		return fmt.Errorf("%s is a folder; name its files with a pattern, such as %s", f.path, filepath.Join(f.name, "*.csv"))
	}
	return use(io.NewSectionReader(file, 0, info.Size()))
}

func copyPipe(path string) (*os.File, error) {
	if path == spec.StandardInput {
		return copyToTemporary(os.Stdin)
	}
	pipe, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = pipe.Close() }()
	return copyToTemporary(pipe)
}

// copyToTemporary returns a file that has no name, and so is gone once it is closed.
func copyToTemporary(from io.Reader) (*os.File, error) {
	file, err := os.CreateTemp("", "graphcube-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // Where an open file cannot be removed, it stays in the temporary folder.
	if _, err := io.Copy(file, from); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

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
