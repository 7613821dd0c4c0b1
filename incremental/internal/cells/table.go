package cells

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"iter"
	"math/bits"
	"slices"
)

// Table maps packed keys to cells. Cells lie end to end in large chunks without pointers, so a
// lookup touches two cache lines, and the garbage collector has nothing to trace.
type Table struct {
	// stateBytes is the length of a cell before its key.
	stateBytes int
	chunks     [][]byte
	// Slots are open-addressed. Each holds the top of a hash, then a cell's place plus one.
	// A hash's top bits are also its home, so the table grows in one pass, without a look at any key.
	Slots []uint64
	shift uint8
	Cells int
}

// Place is a chunk's number, then an offset in it in units of 8 bytes.
type Place uint64

const (
	chunkBytes = 1 << 20
	offsetBits = 17
	placeBits  = 34
	placeMask  = 1<<placeBits - 1
	// Within these bounds, both a home and a place fit a slot.
	maxCells  = 1 << (63 - placeBits)
	maxChunks = 1 << (placeBits - offsetBits - 1)
)

var tableSeed = maphash.MakeSeed()

// Cell is a view of a table's bytes from a cell's start, valid until the next insert:
// key length (4 bytes), flags (4), rows (8), 16 bytes for each accumulator, then the key.
type Cell []byte

const (
	cellHeaderBytes  = 16
	accumulatorBytes = 16
)

// The flags of a cell say which of its group's lists it is on.
const (
	ChangedFlag = 1 << iota
	UnsavedFlag
	StaleFlag
)

// Flags says which of its group's lists the cell is on.
func (c Cell) Flags() byte { return c[4] }

// SetFlags replaces all flags.
func (c Cell) SetFlags(flags byte) { c[4] = flags }

// Rows is the sum of the weights of the cell's rows.
func (c Cell) Rows() int64        { return int64(binary.LittleEndian.Uint64(c[8:16])) }
func (c Cell) setRows(rows int64) { binary.LittleEndian.PutUint64(c[8:16], uint64(rows)) }

// Accumulator returns a fold's state.
func (c Cell) Accumulator(fold int) *Accumulator {
	return (*Accumulator)(c[cellHeaderBytes+accumulatorBytes*fold:])
}

// NewTable returns an empty table whose cells have so many accumulators.
func NewTable(accumulators int) Table {
	return Table{stateBytes: cellHeaderBytes + accumulatorBytes*accumulators, Slots: make([]uint64, 8), shift: 64 - 3}
}

// Reserve gives an empty table the slots for so many cells, up to a size at which growing costs little more.
func (t *Table) Reserve(cells int) {
	const mostCells = 1 << 20
	size := bits.Len(uint(3 * min(cells, mostCells) / 2))
	if size > 3 {
		t.Slots = make([]uint64, 1<<size)
		t.shift = uint8(64 - size)
		t.chunks = [][]byte{make([]byte, 0, min(cells*t.cellBytes(8), chunkBytes))}
	}
}

// At returns the cell at a place.
func (t *Table) At(p Place) Cell { return t.chunks[p>>offsetBits][(p&(1<<offsetBits-1))*8:] }

// Key returns a cell's packed key.
func (t *Table) Key(c Cell) []byte {
	return c[t.stateBytes : t.stateBytes+int(binary.LittleEndian.Uint32(c))]
}

func (t *Table) cellBytes(keyBytes int) int { return (t.stateBytes + keyBytes + 7) &^ 7 }

// Bytes is the memory that the table holds.
func (t *Table) Bytes() int {
	if len(t.chunks) == 0 {
		return 0
	}
	return 8*len(t.Slots) + (len(t.chunks)-1)*chunkBytes + cap(t.chunks[len(t.chunks)-1])
}

// HashKey gives the hash by which tables find a key. It differs from one process to the next.
func HashKey(key []byte) uint64 { return maphash.Bytes(tableSeed, key) }

// sameKey spares the usual short key a call.
func sameKey(a, b []byte) bool {
	n := len(a)
	if n == len(b) && n >= 8 && n <= 16 {
		order := binary.LittleEndian
		return order.Uint64(a) == order.Uint64(b) && order.Uint64(a[n-8:]) == order.Uint64(b[n-8:])
	}
	return bytes.Equal(a, b)
}

// probe returns the key's slot, or the empty one where it belongs.
func (t *Table) probe(key []byte, hash uint64) *uint64 {
	mask := uint64(len(t.Slots) - 1)
	for i := hash >> t.shift; ; i = (i + 1) & mask {
		slot := &t.Slots[i]
		if *slot == 0 {
			return slot
		}
		sameHash := (*slot^hash)>>placeBits == 0
		if sameHash && sameKey(t.Key(t.At(Place(*slot&placeMask-1))), key) {
			return slot
		}
	}
}

func (t *Table) find(key []byte, hash uint64) (p Place, found bool) {
	slot := *t.probe(key, hash)
	return Place(slot&placeMask - 1), slot != 0
}

// FindOrAdd returns the key's cell. A new one is all zeros.
func (t *Table) FindOrAdd(key []byte, hash uint64) Place {
	slot := t.probe(key, hash)
	if *slot != 0 {
		return Place(*slot&placeMask - 1)
	}
	p := t.append(key)
	*slot = hash&^placeMask | uint64(p+1)
	t.Cells++
	if 3*t.Cells > 2*len(t.Slots) {
		t.grow()
	}
	return p
}

func (t *Table) append(key []byte) Place {
	size, last := t.cellBytes(len(key)), len(t.chunks)-1
	if last < 0 {
		t.chunks = [][]byte{nil}
		last = 0 // The first chunk grows by steps, which keeps small tables small.
	}
	used := len(t.chunks[last])
	if used > 0 && used+size > chunkBytes {
		t.chunks = append(t.chunks, make([]byte, 0, chunkBytes))
		last++
	}
	offset := len(t.chunks[last])
	t.chunks[last] = append(t.chunks[last], make([]byte, size)...)
	binary.LittleEndian.PutUint32(t.chunks[last][offset:], uint32(len(key)))
	copy(t.chunks[last][offset+t.stateBytes:], key)
	return Place(last<<offsetBits | offset/8)
}

func (t *Table) grow() {
	old := t.Slots
	t.Slots = make([]uint64, 2*len(old))
	t.shift--
	mask := uint64(len(t.Slots) - 1)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		i := slot >> t.shift
		for t.Slots[i] != 0 {
			i = (i + 1) & mask
		}
		t.Slots[i] = slot
	}
}

// warm loads the slots and cells that some lookups will want. A lookup waits for each of its loads
// in turn, while in these loops nothing depends on them, so their cache misses overlap.
func (t *Table) warm(hashes []uint64) (unused byte) {
	const fitsCacheCells = 2048
	if t.Cells < fitsCacheCells || len(hashes) < 4 {
		return 0
	}
	return t.load(hashes)
}

// load is a function of its own since its frame is large, and growing a stack costs more than a small epoch.
func (t *Table) load(hashes []uint64) (unused byte) {
	var homes [warmRows]uint64
	var lines [warmRows][2]*byte
	for i, hash := range hashes {
		homes[i] = t.Slots[hash>>t.shift]
	}
	for i, hash := range hashes {
		slot := homes[i]
		if (slot^hash)>>placeBits != 0 {
			slot = t.Slots[(hash>>t.shift+1)&uint64(len(t.Slots)-1)]
		}
		// A slot of another key counts as the first cell, which is in the cache.
		if (slot^hash)>>placeBits != 0 {
			slot = 0
		}
		c := t.At(Place(max(slot&placeMask, 1) - 1))
		lines[i] = [2]*byte{&c[0], &c[min(t.stateBytes+8, len(c)-1)]}
	}
	for _, line := range lines[:len(hashes)] {
		unused += *line[0] + *line[1]
	}
	return unused
}

const warmRows = 256

// All yields the cells in order of arrival.
func (t *Table) All() iter.Seq2[Place, Cell] {
	return func(yield func(Place, Cell) bool) {
		for number, chunk := range t.chunks {
			for offset := 0; offset < len(chunk); {
				if !yield(Place(number<<offsetBits|offset/8), chunk[offset:]) {
					return
				}
				keyBytes := int(binary.LittleEndian.Uint32(chunk[offset:]))
				offset += t.cellBytes(keyBytes)
			}
		}
	}
}

// copyCells returns a table that can be walked, but not searched.
func (t *Table) copyCells() Table {
	copied := Table{stateBytes: t.stateBytes, Cells: t.Cells}
	for _, chunk := range t.chunks {
		copied.chunks = append(copied.chunks, slices.Clone(chunk))
	}
	return copied
}
