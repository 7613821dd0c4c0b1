package kv

import (
	"encoding/binary"
	"hash/crc32"
	"os"
	"slices"

	"github.com/graphcube/graphcube/internal/store/codec"
)

// The manifest is 8 bytes of magic, then changes, each behind its length and its CRC. Badger passes over a last change
// that is cut short, but not over one of which a power cut has left a sector unwritten.
const (
	manifestMagicBytes = 8
	changeHeaderBytes  = 8
	sectorBytes        = 512
)

// dropTornChange cuts such a change off. Nothing was built on it, since it was never synced.
func dropTornChange(path string) error {
	manifest, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	end := manifestMagicBytes
	for at := end; at < len(manifest); {
		length, sound := changeAt(manifest, at)
		if !sound {
			break
		}
		at += changeHeaderBytes + length
		if length > 0 {
			end = at
		}
	}
	if !isTorn(manifest, end) {
		return nil
	}
	return os.Truncate(path, int64(end))
}

// changeAt takes zeros for an empty change, as Badger does.
func changeAt(manifest []byte, at int) (length int, sound bool) {
	if at+changeHeaderBytes > len(manifest) {
		return 0, false
	}
	declared, body := binary.BigEndian.Uint32(manifest[at:]), manifest[at+changeHeaderBytes:]
	if int64(declared) > int64(len(body)) {
		return 0, false
	}
	return int(declared), crc32.Checksum(body[:declared], codec.Castagnoli) == binary.BigEndian.Uint32(manifest[at+4:])
}

// isTorn reports whether the rest of a manifest lacks a sector, and has no whole change. Other damage is left to be
// found.
func isTorn(manifest []byte, from int) (torn bool) {
	for at := from; at < len(manifest); at++ {
		length, sound := changeAt(manifest, at)
		if sound && length > 0 {
			return false
		}
		if at == from || at%sectorBytes == 0 {
			piece := manifest[at:min(at-at%sectorBytes+sectorBytes, len(manifest))]
			torn = torn || !slices.ContainsFunc(piece, func(b byte) bool { return b != 0 })
		}
	}
	return torn
}
