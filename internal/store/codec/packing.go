package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"
	"slices"

	"github.com/klauspost/compress/s2"
)

// ErrDamaged is wrapped by every error that comes of damage to the store's files.
var ErrDamaged = errors.New("the store is damaged; restore a backup with `graphcube restore`, " +
	"or read the sources again with `graphcube replay rebuild --kafka --into DIR`")

// ErrValue is the error for a stored value that cannot be read.
var ErrValue = fmt.Errorf("a stored value cannot be read, so %w", ErrDamaged)

// Castagnoli is the table of every CRC-32 that is stored.
var Castagnoli = crc32.MakeTable(crc32.Castagnoli)

// appendInts packs numbers as their least (varint), a width in bits (1 byte), and each one's distance from the least.
func appendInts(out []byte, values []int64) []byte {
	if len(values) == 0 {
		return out
	}
	least := slices.Min(values)
	width := uint(bits.Len64(uint64(slices.Max(values) - least)))
	if width > maxPackedBits {
		width = 64
	}
	out = append(binary.AppendVarint(out, least), byte(width))
	var pending uint64
	var held uint
	for _, value := range values {
		distance := uint64(value - least)
		pending |= distance << held
		held += width
		if held >= 64 {
			out = binary.LittleEndian.AppendUint64(out, pending)
			held -= 64
			pending = distance >> (width - held)
		}
	}
	return binary.LittleEndian.AppendUint64(out, pending)[:len(out)+int(held+7)/8]
}

// Up to this width, one 8-byte load holds a number wherever it starts.
const maxPackedBits = 56

// AppendText appends a text behind its length.
func AppendText[T string | []byte](out []byte, text T) []byte {
	return append(binary.AppendUvarint(out, uint64(len(text))), text...)
}

func bit(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

// Reader takes values off the front of stored bytes. Once they run out it gives zeros, and Err says so.
type Reader struct {
	Data []byte
	Err  error
}

func (r *Reader) take(n uint64) []byte {
	if n > uint64(len(r.Data)) {
		r.Data, r.Err = nil, ErrValue
		return nil
	}
	taken := r.Data[:n]
	r.Data = r.Data[n:]
	return taken
}

// Uvarint reads an unsigned number.
func (r *Reader) Uvarint() uint64 {
	value, n := binary.Uvarint(r.Data)
	if n <= 0 {
		n = len(r.Data) + 1
	}
	r.take(uint64(n))
	return value
}

func (r *Reader) varint() int64 {
	zigzag := r.Uvarint()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

// Text reads what [AppendText] wrote, without copying it.
func (r *Reader) Text() []byte { return r.take(r.Uvarint()) }

// ints reads n numbers that appendInts packed, reusing the given slice. After an error it returns none.
func (r *Reader) ints(values []int64, n int) []int64 {
	if n == 0 {
		return values[:0]
	}
	least := r.varint()
	width := r.Uvarint()
	packed := r.take((uint64(n)*width + 7) / 8)
	knownWidth := width <= maxPackedBits || width == 64
	// Equal numbers take no bytes,  so only the rows of a chunk bound them: no set holds a symbol twice.
	if r.Err != nil || !knownWidth || width == 0 && n > ChunkRows {
		r.Err = ErrValue
		return values[:0]
	}
	values = slices.Grow(values[:0], n)[:n]
	mask := uint64(1)<<width - 1
	at := uint64(0)
	for i := range values {
		var word uint64
		if rest := packed[at/8:]; len(rest) >= 8 {
			word = binary.LittleEndian.Uint64(rest)
		} else {
			for j, b := range rest {
				word |= uint64(b) << (8 * j)
			}
		}
		values[i] = least + int64(word>>(at%8)&mask)
		at += width
	}
	return values
}

// maxExpansion bounds what a block can make its reader allocate.
const maxExpansion = 256

// Compress makes an S2 block that [Decompress] takes.
func Compress(page []byte) []byte {
	packed := s2.Encode(nil, page)
	if len(page) <= maxExpansion*len(packed) {
		return packed
	}
	// Snappy's part of S2 never shrinks anything that far.
	return s2.EncodeSnappy(nil, page)
}

// Decompress returns a reader of a block's content. A block that expands too far is refused.
func Decompress(page []byte) Reader {
	size, err := s2.DecodedLen(page)
	if err != nil || size > maxExpansion*len(page) {
		return Reader{Err: ErrValue}
	}
	data, err := s2.Decode(nil, page)
	if err != nil {
		return Reader{Err: ErrValue}
	}
	return Reader{Data: data}
}
