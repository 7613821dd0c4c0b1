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
	HasHeld, HasWanted bool
	HeldEmpty          bool
}

func newSpillFile(folder string) (*spillFile, error) {
	file, err := os.CreateTemp(folder, "topic-*.tmp")
	if err != nil {
		return nil, err
	}
	buffer := bufio.NewWriterSize(file, 32<<10)
	named := os.Remove(file.Name()) != nil
	return &spillFile{file: file, named: named, buffer: buffer, encoder: gob.NewEncoder(buffer)}, nil
}

func (f *spillFile) write(at place, e entry) error {
	heldEmpty := e.held != nil && len(e.held) == 0
	return f.encoder.Encode(&spilled{at.partition, at.key, e.held, e.wanted, e.hasHeld, e.hasWanted, heldEmpty})
}

func (f *spillFile) read(each func(place, entry) error) error {
	if err := f.buffer.Flush(); err != nil {
		return err
	}
	if _, err := f.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	decoder := gob.NewDecoder(f.file)
	for {
		var s spilled
		if err := decoder.Decode(&s); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if s.HeldEmpty {
			s.Held = []byte{}
		}
		if err := each(place{s.Partition, s.Key}, entry{s.Held, s.Wanted, s.HasHeld, s.HasWanted}); err != nil {
			return err
		}
	}
}

// close ignores failure, since nothing in the file is wanted any more.
func (f *spillFile) close() {
	_ = f.file.Close()
	if f.named {
		_ = os.Remove(f.file.Name())
	}
}
