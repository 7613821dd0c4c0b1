package keyindex

import "math/bits"

// filter is a Bloom filter that keeps the bits of a key within one block, so that a test costs one cache miss.
// It does not change once it is shared.
type filter []byte

const (
	blockBytes = 64
	probes     = 6
	// mostBitsPerKey lets about one in 700 absent keys pass.
	mostBitsPerKey = 16
)

// newFilter rounds its blocks down to a number that can be halved often.
func newFilter(bytes int64) filter {
	blocks := uint64(max(bytes/blockBytes, 1))
	low := max(bits.Len64(blocks)-4, 0)
	return make(filter, blocks>>low<<low*blockBytes)
}

// shareOf spreads digests evenly, and in their order, over n shares.
func shareOf(digest keyDigest, n int) int { return int(uint64(digest[0]) * uint64(n) >> 32) }

func (f filter) blockOf(digest keyDigest) (block *[blockBytes]byte, places uint64) {
	at := shareOf(digest, len(f)/blockBytes) * blockBytes
	return (*[blockBytes]byte)(f[at:]), uint64(digest[1])<<32 | uint64(digest[2])
}

func (f filter) add(digest keyDigest) {
	block, places := f.blockOf(digest)
	for range probes {
		block[places>>3%blockBytes] |= 1 << (places % 8)
		places >>= 9
	}
}

// mayHold does not branch, which lets the misses of a chunk's tests overlap.
func (f filter) mayHold(digest keyDigest) bool {
	block, places := f.blockOf(digest)
	all := byte(1)
	for range probes {
		all &= block[places>>3%blockBytes] >> (places % 8)
		places >>= 9
	}
	return all != 0
}

func (f filter) canHalve() bool { return len(f)%(2*blockBytes) == 0 }

// halved lets more absent keys pass.
func (f filter) halved() filter {
	half := make(filter, len(f)/2)
	for i := range half {
		at := i + i/blockBytes*blockBytes
		half[i] = f[at] | f[at+blockBytes]
	}
	return half
}
