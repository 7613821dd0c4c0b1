package mirror

import (
	"bufio"
	"encoding/gob"
	"errors"
	"io"
	"os"
)

// spillFile is written once, then read once. Where the system allows, it has no name, so a kill leaves nothing behind.
type spillFile struct {
	file    *os.File
	named   bool
	buffer  *bufio.Writer
	encoder *gob.Encoder
}

// spilled is an entry and its place. Gob does not tell an empty value from none, which Kafka does.
type spilled struct {
	Partition          int32
	Key                string
	Held, Wanted       []byte
	HasHeld, HeldEmpty bool
}

func newSpillFile(folder string) (*spillFile, error) {
	file, err := os.CreateTemp(folder, "topic-*.tmp")
	if err != nil {
		return nil, err
	}
	buffer := bufio.NewWriterSize(file, 32<<10)
	return &spillFile{file: file, named: os.Remove(file.Name()) != nil, buffer: buffer, encoder: gob.NewEncoder(buffer)}, nil
}

func (f *spillFile) write(at place, e entry) error {
	return f.encoder.Encode(&spilled{at.partition, at.key, e.held, e.wanted, e.hasHeld, e.held != nil && len(e.held) == 0})
}

func (f *spillFile) read(each func(place, entry) error) error {
	if err := f.buffer.Flush(); err != nil {
		return err
	}
	if _, err := f.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	for decoder := gob.NewDecoder(f.file); ; {
		var s spilled
		if err := decoder.Decode(&s); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if s.HeldEmpty {
			s.Held = []byte{}
		}
		if err := each(place{s.Partition, s.Key}, entry{s.Held, s.Wanted, s.HasHeld}); err != nil {
			return err
		}
	}
}

// close ignores failure, since nothing in the file is wanted any more.
func (f *spillFile) close() {
	if _ = f.file.Close(); f.named {
		_ = os.Remove(f.file.Name())
	}
}
