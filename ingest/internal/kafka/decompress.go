package kafka

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/segmentio/kafka-go/compress"
)

const (
	maxUnpackedBytes = 128 << 20
	// usualUnpackedBytes is what each decompressor may hold without the lock for large batches.
	usualUnpackedBytes = 8 << 20
)

var (
	errUnpackedTooLarge = fmt.Errorf("it is past the limit of %d MiB when decompressed", maxUnpackedBytes>>20)
	errSnappyFrame      = errors.New("a snappy frame is cut short")
)

// decompressor holds one decompressed batch at a time.
type decompressor struct {
	// large is shared, so that many cores do not mean many large batches in memory.
	large      *sync.Mutex
	holdsLarge bool
	buffer     []byte
	zstd       *zstd.Decoder
}

// release must follow each decompress, once its result is no longer needed.
func (d *decompressor) release() {
	if d.holdsLarge {
		d.buffer = nil
		d.zstd = nil
		d.holdsLarge = false
		d.large.Unlock()
	}
}

func (d *decompressor) lockIfLarge(size uint64) {
	if size > usualUnpackedBytes && !d.holdsLarge {
		d.large.Lock()
		d.holdsLarge = true
	}
}

// reserve makes space for n more bytes.
func (d *decompressor) reserve(n int) {
	d.lockIfLarge(uint64(len(d.buffer) + n))
	d.buffer = slices.Grow(d.buffer, n)
}

func (d *decompressor) decompress(compression compress.Compression, packed []byte) (_ []byte, err error) {
	d.buffer = d.buffer[:0]
	switch compression {
	case compress.None:
		return packed, nil
	case compress.Snappy:
		err = d.readSnappy(packed)
	case compress.Zstd:
		err = d.readZstd(packed)
	case compress.Gzip, compress.Lz4:
		reader := compression.Codec().NewReader(bytes.NewReader(packed))
		err = d.readAll(reader)
		_ = reader.Close() // Reading has met any fault.
	default:
		err = fmt.Errorf("its codec %d is unknown", compression)
	}
	return d.buffer, err
}

func (d *decompressor) readAll(reader io.Reader) error {
	for len(d.buffer) <= maxUnpackedBytes {
		if len(d.buffer) == cap(d.buffer) {
			d.reserve(min(max(len(d.buffer), 64<<10), maxUnpackedBytes+1-len(d.buffer)))
		}
		n, err := reader.Read(d.buffer[len(d.buffer):cap(d.buffer)])
		d.buffer = d.buffer[:len(d.buffer)+n]
		ended := errors.Is(err, io.EOF)
		if ended && len(d.buffer) <= maxUnpackedBytes {
			return nil
		}
		if err != nil && !ended {
			return err
		}
	}
	return errUnpackedTooLarge
}

func (d *decompressor) readZstd(packed []byte) (err error) {
	// The decoder allocates the window that a frame asks for.
	var header zstd.Header
	if err := header.Decode(packed); err == nil {
		if header.FrameContentSize > maxUnpackedBytes {
			return errUnpackedTooLarge
		}
		d.lockIfLarge(max(header.WindowSize, header.FrameContentSize))
	}
	if d.zstd == nil {
		d.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxUnpackedBytes))
		if err != nil {
			return err
		}
	}
	if err := d.zstd.Reset(bytes.NewReader(packed)); err != nil {
		return err
	}
	return d.readAll(d.zstd)
}

// readSnappy takes one block, or the Java client's frames. kafka-go's reader would allocate whatever length these
// declare.
func (d *decompressor) readSnappy(packed []byte) error {
	const framedStart, headerBytes, lengthBytes = "\x82SNAPPY\x00", 16, 4
	if len(packed) < headerBytes || !bytes.HasPrefix(packed, []byte(framedStart)) {
		return d.readSnappyBlock(packed)
	}
	for rest := packed[headerBytes:]; len(rest) > 0; {
		if len(rest) < lengthBytes || int64(binary.BigEndian.Uint32(rest)) > int64(len(rest)-lengthBytes) {
			return errSnappyFrame
		}
		end := lengthBytes + int(binary.BigEndian.Uint32(rest))
		if err := d.readSnappyBlock(rest[lengthBytes:end]); err != nil {
			return err
		}
		rest = rest[end:]
	}
	return nil
}

func (d *decompressor) readSnappyBlock(block []byte) error {
	size, err := snappy.DecodedLen(block)
	if err != nil {
		return err
	}
	start := len(d.buffer)
	if size > maxUnpackedBytes-start {
		return errUnpackedTooLarge
	}
	d.reserve(size)
	d.buffer = d.buffer[:start+size]
	_, err = snappy.Decode(d.buffer[start:], block)
	return err
}
