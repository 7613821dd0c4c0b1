package codec

import (
	"encoding/binary"
	"slices"
)

// KeyDigest stands for the key of an edge. At 96 bits, two keys among a billion share one with odds below 1e-11.
type KeyDigest [3]uint32

// Before orders digests as the pages of a run do.
func (d *KeyDigest) Before(other *KeyDigest) bool {
	switch {
	case d[0] != other[0]:
		return d[0] < other[0]
	case d[1] != other[1]:
		return d[1] < other[1]
	}
	return d[2] < other[2]
}

// KeyEntry is an origin's last record of a key. Its fields are so ordered that it takes 32 bytes.
type KeyEntry struct {
	Digest KeyDigest
	// Tag is twice the origin's number, plus 1 for a delete.
	Tag       uint32
	At        Location
	Timestamp int64
}

const digestBytes = 12

// KeyPageCodec packs the pages of a run of keys. It reuses its buffer, and so serves one goroutine.
type KeyPageCodec struct{ ints []int64 }

// Encode writes the count, the digests, and then ints of the tags, the locations and the timestamps.
func (c *KeyPageCodec) Encode(entries []KeyEntry) []byte {
	page := binary.AppendUvarint(make([]byte, 0, 24*len(entries)), uint64(len(entries)))
	n := len(entries)
	c.ints = slices.Grow(c.ints[:0], 3*n)[:3*n]
	for i, entry := range entries {
		for _, word := range entry.Digest {
			page = binary.LittleEndian.AppendUint32(page, word)
		}
		c.ints[i], c.ints[n+i], c.ints[2*n+i] = int64(entry.Tag), int64(entry.At), entry.Timestamp
	}
	for column := range 3 {
		page = appendInts(page, c.ints[column*n:][:n])
	}
	return page
}

// Decode reads what Encode wrote, reusing the given slice.
func (c *KeyPageCodec) Decode(entries []KeyEntry, page []byte) ([]KeyEntry, error) {
	r := Reader{Data: page}
	count := r.Uvarint()
	if count > uint64(len(r.Data))/digestBytes {
		return nil, ErrValue
	}
	n := int(count)
	entries = slices.Grow(entries[:0], n)[:n]
	digests := r.take(count * digestBytes)
	for i := range entries {
		for word := range entries[i].Digest {
			entries[i].Digest[word] = binary.LittleEndian.Uint32(digests[i*digestBytes+4*word:])
		}
	}
	c.ints = r.ints(c.ints, n)
	for i, tag := range c.ints {
		entries[i].Tag = uint32(tag)
	}
	c.ints = r.ints(c.ints, n)
	for i, at := range c.ints {
		entries[i].At = Location(at)
	}
	c.ints = r.ints(c.ints, n)
	for i, timestamp := range c.ints {
		entries[i].Timestamp = timestamp
	}
	return entries, r.Err
}

// Toggle is an epoch in which a row stopped counting, or began to again.
type Toggle struct {
	At    Location
	Epoch uint64
}

// EncodeToggles writes up to [ChunkRows] toggles of the source that has a rank.
func EncodeToggles(rank int32, toggles []Toggle) []byte {
	var locations, epochs []int64
	for _, toggle := range toggles {
		locations, epochs = append(locations, int64(toggle.At)), append(epochs, int64(toggle.Epoch))
	}
	page := binary.AppendUvarint(binary.AppendUvarint(nil, uint64(rank)), uint64(len(toggles)))
	return appendInts(appendInts(page, locations), epochs)
}

// DecodeToggles reads what [EncodeToggles] wrote.
func DecodeToggles(page []byte) (rank uint64, toggles []Toggle, err error) {
	r := Reader{Data: page}
	rank = r.Uvarint()
	count := r.Uvarint()
	if count > ChunkRows {
		return 0, nil, ErrValue
	}
	locations, epochs := r.ints(nil, int(count)), r.ints(nil, int(count))
	if r.Err != nil {
		return 0, nil, r.Err
	}
	for i, at := range locations {
		toggles = append(toggles, Toggle{Location(at), uint64(epochs[i])})
	}
	return rank, toggles, nil
}
