package stream

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	// A file may unpack to maxUnpackRatio times its size, and to freeUnpackBytes in any case.
	maxUnpackRatio  = 1000
	freeUnpackBytes = 256 << 20
	maxZstdWindow   = 128 << 20
)

// ErrUnpacksTooFar ends a stream that passes its limit.
var ErrUnpacksTooFar = fmt.Errorf("it unpacks to over %d times its size, which is the limit; "+
	"unpack it yourself if you trust it", maxUnpackRatio)

// UnpackLimit is the most that a file of this size may unpack to.
func UnpackLimit(packedBytes int64) int64 { return max(freeUnpackBytes, maxUnpackRatio*packedBytes) }

// WithUnpacked gives a file's bytes, unpacked if they are compressed.
func WithUnpacked(content *io.SectionReader, use func(io.Reader) error) error {
	start := make([]byte, 10)
	_, _ = content.ReadAt(start, 0) // A fault shows again when the rest is read.
	packed := io.NewSectionReader(content, 0, content.Size())
	stream := &unpackedStream{left: UnpackLimit(content.Size())}
	isSkippableFrame := start[0]&0xf0 == 0x50 && string(start[1:4]) == "\x2a\x4d\x18"
	switch {
	case bytes.HasPrefix(start, []byte("\x1f\x8b")):
		stream.codec = "gzip"
		from, err := gzip.NewReader(bufio.NewReader(packed))
		if err != nil {
			return stream.damaged(err)
		}
		stream.from = from
	case bytes.HasPrefix(start, []byte("\x28\xb5\x2f\xfd")), isSkippableFrame:
		stream.codec = "zstd"
		from, err := zstd.NewReader(bufio.NewReader(packed), zstd.WithDecoderConcurrency(1),
			zstd.WithDecoderMaxWindow(maxZstdWindow))
		if err != nil {
			return stream.damaged(err)
		}
		defer from.Close()
		stream.from = from
	case bytes.HasPrefix(start, []byte("BZh")) && string(start[4:]) == "1AY&SY":
		stream.codec = "bzip2"
		stream.from = bzip2.NewReader(bufio.NewReader(packed))
	default:
		return use(packed)
	}
	return use(stream)
}

// unpackedStream bounds what a codec gives, and words its errors.
type unpackedStream struct {
	codec string
	from  io.Reader
	left  int64
}

func (s *unpackedStream) Read(into []byte) (int, error) {
	n, err := s.from.Read(into)
	s.left -= int64(n)
	switch {
	case s.left < 0:
		return 0, ErrUnpacksTooFar
	case err != nil && !errors.Is(err, io.EOF):
		return n, s.damaged(err)
	}
	return n, err
}

func (s *unpackedStream) damaged(err error) error {
	if errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		return fmt.Errorf("its zstd window is past the limit of %d MiB; compress it without --long", maxZstdWindow>>20)
	}
	// The cause is not wrapped, so that nobody takes it for the end of the file.
	return fmt.Errorf("its %s data is damaged or cut short (%s); copy or export it again", s.codec, err.Error())
}

// WithZipped gives the bytes of a file in a zip archive, up to a limit.
func WithZipped(file *zip.File, limit int64, use func(io.Reader) error) error {
	stream := &unpackedStream{codec: "zip", left: limit}
	from, err := file.Open()
	if err != nil {
		return stream.damaged(err)
	}
	defer func() { _ = from.Close() }()
	stream.from = from
	return use(stream)
}
