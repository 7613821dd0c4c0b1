package codec

// Location orders records: the epoch, then 12 bits for a chunk in it, then 12 for a row of the chunk.
type Location uint64

const (
	rowBits   = 12
	chunkBits = 12
	// ChunkRows bounds the records of a chunk.
	ChunkRows = 1 << rowBits
)

// Locate returns the location of a chunk's first row.
func Locate(epoch uint64, chunk int) Location {
	return Location(epoch<<(chunkBits+rowBits) | uint64(chunk)<<rowBits)
}

// Epoch returns the epoch that stored the record.
func (l Location) Epoch() uint64 { return uint64(l) >> (chunkBits + rowBits) }

// Chunk returns the location of the first row of the record's chunk.
func (l Location) Chunk() Location { return l &^ (ChunkRows - 1) }

// Row returns the record's place in its chunk.
func (l Location) Row() int32 { return int32(l - l.Chunk()) }
