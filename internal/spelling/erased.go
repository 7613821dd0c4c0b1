package spelling

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
)

// SaltBytes is the length of the salt of an [ErasedKeys].
const SaltBytes = 32

const hintBits = 20

// Digest stands for an erased key, in any spelling: a hint that is quick to work out, then a part of its HMAC.
type Digest [4 + 16]byte

// ErasedKeys holds the digests of one dimension's erased keys. It does not change once shared, and nil has none.
type ErasedKeys struct {
	dimension string
	salt      []byte
	digests   map[Digest]bool
	// hints has a bit for each digest's hint, which spares nearly all other texts the HMAC.
	hints [1 << hintBits / 64]uint64
}

// DigestOf returns that of a dimension's key. Stores hold it, so it must stay as it is.
func DigestOf(salt []byte, dimension string, key []byte) (digest Digest) {
	key = Canonical(key)
	binary.BigEndian.PutUint32(digest[:], hintOf(salt, key))
	mac := hmac.New(sha256.New, salt)
	mac.Write(append([]byte(dimension), 0))
	mac.Write(key)
	copy(digest[4:], mac.Sum(nil))
	return digest
}

func hintOf(salt, key []byte) uint32 {
	return uint32((xxhash.Sum64(key) ^ binary.BigEndian.Uint64(salt)) * 0x9e3779b97f4a7c15 >> (64 - hintBits))
}

// Has reports whether a text spells an erased key.
func (k *ErasedKeys) Has(text []byte) bool {
	if k == nil {
		return false
	}
	hint := hintOf(k.salt, Canonical(text))
	return k.hints[hint/64]>>(hint%64)&1 != 0 && k.digests[DigestOf(k.salt, k.dimension, text)]
}

// ErasedSet holds the erased keys by dimension. It does not change once shared.
type ErasedSet map[string]*ErasedKeys

// Len counts the keys. It only ever rises, so it also tells one state of a store from another.
func (s ErasedSet) Len() (count int) {
	for _, keys := range s {
		count += len(keys.digests)
	}
	return count
}

// HasAnywhere reports whether a text spells an erased key of any dimension.
func (s ErasedSet) HasAnywhere(text []byte) bool {
	for _, keys := range s {
		if keys.Has(text) {
			return true
		}
	}
	return false
}

// Erased holds a store's erased keys. It is safe for concurrent use by one writer and many readers. Nil has none.
type Erased struct{ set atomic.Pointer[ErasedSet] }

// Now returns the keys so far.
func (e *Erased) Now() ErasedSet {
	if e == nil || e.set.Load() == nil {
		return nil
	}
	return *e.set.Load()
}

// Add takes more keys of a dimension.
func (e *Erased) Add(salt []byte, dimension string, digests []Digest) {
	set := ErasedSet{}
	maps.Copy(set, e.Now())
	keys := &ErasedKeys{dimension: dimension, salt: salt, digests: map[Digest]bool{}}
	if was := set[dimension]; was != nil {
		keys.digests, keys.hints = maps.Clone(was.digests), was.hints
	}
	for _, digest := range digests {
		hint := binary.BigEndian.Uint32(digest[:]) % (1 << hintBits)
		keys.hints[hint/64] |= 1 << (hint % 64)
		keys.digests[digest] = true
	}
	set[dimension] = keys
	e.set.Store(&set)
}
