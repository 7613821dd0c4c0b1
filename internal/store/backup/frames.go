package backup

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/graphcube/graphcube/internal/store/codec"
)

// A backup is backupMagic, its version in one byte, then frames. A frame is its length and its checksum
// (4 bytes each, big-endian), then that many bytes in S2's block format. Each checksum goes on from
// the one before, so that a frame which is lost, repeated or moved is noticed too.
const (
	backupMagic   = "graphcube backup\n"
	backupVersion = 1
	// A frame is cut at frameBytes, after the value that passes it.
	frameBytes    = 1 << 20
	maxFrameBytes = 256 << 20
)

type frameWriter struct {
	to       io.Writer
	checksum uint32
}

func (w *frameWriter) write(content []byte) error {
	packed := codec.Compress(content)
	w.checksum = crc32.Update(w.checksum, codec.Castagnoli, packed)
	head := binary.BigEndian.AppendUint32(nil, uint32(len(packed)))
	head = binary.BigEndian.AppendUint32(head, w.checksum)
	if _, err := w.to.Write(head); err != nil {
		return err
	}
	_, err := w.to.Write(packed)
	return err
}

type frameReader struct {
	from     io.Reader
	offset   int64
	checksum uint32
	packed   bytes.Buffer
}

// take reuses its memory, and adds to it only as bytes come.
func (r *frameReader) take(size int) ([]byte, error) {
	r.packed.Reset()
	n, err := io.CopyN(&r.packed, r.from, int64(size))
	r.offset += n
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = fmt.Errorf("the backup is cut short after %d bytes; copy or make it again", r.offset)
	}
	return r.packed.Bytes(), err
}

func (r *frameReader) start() error {
	head, err := r.take(len(backupMagic) + 1)
	n := min(len(head), len(backupMagic))
	switch {
	case string(head[:n]) != backupMagic[:n]:
		return errors.New("this is not a graphcube backup; name a file that `graphcube backup` wrote")
	case err == nil && head[n] != backupVersion:
		return fmt.Errorf(
			"the backup has version %d, and this graphcube reads version %d; use the release that wrote it, or a later one",
			head[n], backupVersion)
	}
	return err
}

func (r *frameReader) damaged() error {
	return fmt.Errorf("the backup is damaged within its first %d bytes; use another copy, or make it again", r.offset)
}

// next returns a frame's content, which the caller owns.
func (r *frameReader) next() ([]byte, error) {
	head, err := r.take(8)
	if err != nil {
		return nil, err
	}
	size, checksum := binary.BigEndian.Uint32(head), binary.BigEndian.Uint32(head[4:])
	if size > maxFrameBytes {
		return nil, r.damaged()
	}
	packed, err := r.take(int(size))
	if err != nil {
		return nil, err
	}
	r.checksum = crc32.Update(r.checksum, codec.Castagnoli, packed)
	if r.checksum != checksum {
		return nil, r.damaged()
	}
	content := codec.Decompress(packed)
	if content.Err != nil {
		return nil, r.damaged()
	}
	return content.Data, nil
}

// finish makes sure that nothing follows.
func (r *frameReader) finish() error {
	n, err := io.ReadFull(r.from, make([]byte, 1))
	switch {
	case n > 0:
		return fmt.Errorf("the backup ends after %d bytes, but more follows; use another copy, or make it again", r.offset)
	case errors.Is(err, io.EOF):
		return nil
	}
	return err
}
