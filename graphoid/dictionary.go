package graphoid

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/graphcube/graphcube/internal/spelling"
)

// Symbol stands for a text: a key, a level's value or a label.
type Symbol uint32

// The symbols that every dictionary starts with.
const (
	Unknown Symbol = iota // "(unknown)"
	Mixed                 // "(mixed)"
)

// Dictionary numbers texts in order of arrival. It is safe for concurrent use.
type Dictionary struct {
	// Spellings belongs to the store, which sets it before anything is read. Leave it as it is.
	Spellings spelling.Stored

	mu    sync.RWMutex
	slots []dictionarySlot
	texts []string
	// published lets Text go without the lock.
	published atomic.Pointer[[]string]
	seed      maphash.Seed
	salt      [2]uint64
}

// fingerprint holds a short text whole, so that finding it touches one cache line.
// For a longer text it holds a hash. It is never zero in its second word.
type fingerprint [2]uint64

const (
	maxInlineBytes = 15
	longTextMark   = 0xff << 56
)

type dictionarySlot struct {
	mark   fingerprint
	symbol Symbol
}

// NewDictionary returns a dictionary that holds [Unknown] and [Mixed].
func NewDictionary() *Dictionary {
	d := &Dictionary{
		slots: make([]dictionarySlot, 64),
		seed:  maphash.MakeSeed(),
		salt:  [2]uint64{rand.Uint64(), rand.Uint64()},
	}
	d.Intern("(unknown)")
	d.Intern("(mixed)")
	return d
}

// Texts returns every text so far, indexed by symbol. The caller must not change it.
func (d *Dictionary) Texts() []string { return *d.published.Load() }

// Text returns the text of a symbol.
func (d *Dictionary) Text(symbol Symbol) string { return d.Texts()[symbol] }

// Find returns the symbol of a text, if it has one.
func (d *Dictionary) Find(text string) (symbol Symbol, found bool) {
	d.mu.RLock()
	defer d.mu.RUnlock()
	slot := d.find(d.fingerprint([]byte(text)), []byte(text))
	return slot.symbol, slot.mark[1] != 0
}

// Intern returns the symbol of a text, adding it if it is new.
func (d *Dictionary) Intern(text string) Symbol {
	return d.InternAll(nil, []byte(text), []uint32{uint32(len(text))})[0]
}

// InternAll appends to symbols the symbol of each text. The texts lie end to end
// in packed, and ends says where each one stops.
func (d *Dictionary) InternAll(symbols []Symbol, packed []byte, ends []uint32) []Symbol {
	const absent = ^Symbol(0)
	first := len(symbols)
	missed := false

	d.mu.RLock()
	start := uint32(0)
	// Loading a block's slots in a loop without branches lets their cache misses overlap.
	const block = 64
	var marks [block]fingerprint
	var homes [block]int
	var loaded [block]dictionarySlot
	for rest := ends; len(rest) > 0; rest = rest[min(block, len(rest)):] {
		some := rest[:min(block, len(rest))]
		at := start
		for i, end := range some {
			marks[i] = d.fingerprint(packed[at:end])
			at = end
			homes[i] = d.home(marks[i])
		}
		for i := range some {
			loaded[i] = d.slots[homes[i]]
		}
		for i, end := range some {
			slot := &loaded[i]
			if slot.mark != marks[i] || marks[i][1] == longTextMark {
				slot = d.find(marks[i], packed[start:end])
			}
			symbol := slot.symbol
			if slot.mark[1] == 0 {
				symbol = absent
				missed = true
			}
			symbols = append(symbols, symbol)
			start = end
		}
	}
	d.mu.RUnlock()
	if !missed {
		return symbols
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	start = 0
	for i, end := range ends {
		if symbols[first+i] == absent {
			symbols[first+i] = d.add(packed[start:end])
		}
		start = end
	}
	texts := d.texts
	d.published.Store(&texts)
	return symbols
}

func (d *Dictionary) fingerprint(text []byte) fingerprint {
	n := len(text)
	length := uint64(n+1) << 56
	switch {
	case n > maxInlineBytes:
		return fingerprint{maphash.Bytes(d.seed, text), longTextMark}
	case n >= 8:
		// The two loads overlap; the shift drops what the first already holds.
		tail := binary.LittleEndian.Uint64(text[n-8:]) >> (8 * (16 - n))
		return fingerprint{binary.LittleEndian.Uint64(text), tail | length}
	case n >= 4:
		head := binary.LittleEndian.Uint32(text)
		tail := binary.LittleEndian.Uint32(text[n-4:])
		return fingerprint{uint64(head) | uint64(tail)<<32, length}
	}
	var head uint64
	for _, b := range text {
		head = head<<8 | uint64(b)
	}
	return fingerprint{head, length}
}

func (d *Dictionary) home(mark fingerprint) int {
	hi, lo := bits.Mul64(mark[0]^d.salt[0], mark[1]^d.salt[1])
	hi, lo = bits.Mul64(hi^lo, 0x9e3779b97f4a7c15)
	return int((hi ^ lo) & uint64(len(d.slots)-1))
}

// find returns the text's slot, or the empty one where it belongs.
func (d *Dictionary) find(mark fingerprint, text []byte) *dictionarySlot {
	for i := d.home(mark); ; i = (i + 1) & (len(d.slots) - 1) {
		slot := &d.slots[i]
		if slot.mark[1] == 0 ||
			slot.mark == mark && (mark[1] != longTextMark || d.texts[slot.symbol] == string(text)) {
			return slot
		}
	}
}

func (d *Dictionary) add(text []byte) Symbol {
	if 3*len(d.texts) >= 2*len(d.slots) {
		d.grow()
	}
	mark := d.fingerprint(text)
	slot := d.find(mark, text)
	if slot.mark[1] == 0 {
		*slot = dictionarySlot{mark, Symbol(len(d.texts))}
		d.texts = append(d.texts, string(text))
	}
	return slot.symbol
}

func (d *Dictionary) grow() {
	old := d.slots
	d.slots = make([]dictionarySlot, 2*len(old))
	for _, slot := range old {
		if slot.mark[1] == 0 {
			continue
		}
		i := d.home(slot.mark)
		for d.slots[i].mark[1] != 0 {
			i = (i + 1) & (len(d.slots) - 1)
		}
		d.slots[i] = slot
	}
}
