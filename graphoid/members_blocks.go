package graphoid

import (
	"encoding/binary"
	"errors"
	"iter"
	"math"
	"math/big"
	"slices"
)

// Blocks yields the snapshot as bytes, for [Members.FromBlocks]. They hold symbols, and no text.
func (m *Members) Blocks() iter.Seq[[]byte] {
	const blockBytes = 1 << 20
	return func(yield func([]byte) bool) {
		var block []byte
		for at, page := range m.pages {
			if page != nil {
				block = page.appendTo(binary.AppendVarint(block, int64(at)))
			}
			if block == nil || len(block) < blockBytes && at < len(m.pages)-1 {
				continue
			}
			if !yield(block) {
				return
			}
			block = nil
		}
	}
}

func (p *memberPage) appendTo(out []byte) []byte {
	for _, kind := range &p.kinds {
		out = append(out, byte(kind))
	}
	out = appendVarints(out, int64(len(p.latest)))
	out = appendSymbols(out, p.latest)
	for i := range p.columns {
		column := p.liveColumn(i)
		out = appendVarints(out, column.base, int64(len(column.distances)/memberPageSize))
		out = append(out, column.distances...)
	}
	for slot, kind := range &p.kinds {
		if kind != unpackedSlot {
			continue
		}
		found := p.unpacked[slot]
		out = appendVarints(out, flagOf(found.named), int64(len(found.candidates)))
		for _, c := range found.candidates {
			out = c.appendTo(out)
		}
	}
	return out
}

// liveColumn leaves out what slots held before, so that nothing of a deleted member's measures is stored.
func (p *memberPage) liveColumn(i int) (live intColumn) {
	isCoefficient := i >= firstMeasureColumn && (i-firstMeasureColumn)%2 == 1
	for slot, kind := range &p.kinds {
		used := kind == packedSlot || kind == deletedSlot && i < firstMeasureColumn
		if used && (!isCoefficient || p.columns[i-1].get(slot) != 0) {
			live.set(slot, p.columns[i].get(slot))
		}
	}
	return live
}

// The forms of a stored number.
const (
	missingForm = iota
	narrowForm
	wideForm
)

func (c candidate) appendTo(out []byte) []byte {
	out = appendVarints(out, int64(c.origin.Rank), int64(c.origin.Partition), c.timestamp)
	out = appendVarints(out, c.From.Seconds, int64(c.From.Nanos), flagOf(c.Deleted))
	if c.Deleted {
		return out
	}
	out = appendSymbols(out, c.Levels)
	for _, n := range c.Measures {
		switch {
		case n.Missing():
			out = appendVarints(out, missingForm)
		case n.wide == nil:
			out = appendVarints(out, narrowForm, int64(n.scale), n.coefficient)
		default:
			digits := n.wide.String()
			out = append(appendVarints(out, wideForm, int64(n.scale), int64(len(digits))), digits...)
		}
	}
	return out
}

func appendVarints(out []byte, values ...int64) []byte {
	for _, value := range values {
		out = binary.AppendVarint(out, value)
	}
	return out
}

func flagOf(set bool) int64 {
	if set {
		return 1
	}
	return 0
}

var errMemberBlock = errors.New("a block of members is damaged, or of another dimension")

// FromBlocks returns the snapshot that gave these blocks. It must have had the dimension and the twins of m.
func (m *Members) FromBlocks(blocks iter.Seq[[]byte]) (*Members, error) {
	read := m.emptied()
	for block := range blocks {
		r := blockReader{data: block}
		for len(r.data) > 0 {
			at := int(r.within(int64(len(read.pages)), math.MaxUint32/memberPageSize))
			page := read.readPage(&r)
			if r.failed {
				return nil, errMemberBlock
			}
			read.pages = append(append(read.pages, make([]*memberPage, at-len(read.pages))...), page)
		}
	}
	if !read.twinsAgree() {
		return nil, errMemberBlock
	}
	for range read.listed() {
		read.count++
	}
	return read, nil
}

// twinsAgree reports whether the twins of each key are all unpacked, or all vacant.
func (m *Members) twinsAgree() bool {
	kindOf := func(key Symbol) slotKind {
		page, slot := m.place(key)
		if page == nil {
			return vacantSlot
		}
		return page.kinds[slot]
	}
	for key, twins := range m.twins {
		kind := kindOf(key)
		if kind != kindOf(twins[0]) || kind != vacantSlot && kind != unpackedSlot {
			return false
		}
	}
	return true
}

func (m *Members) readPage(r *blockReader) *memberPage {
	page := m.newPage()
	for slot, kind := range r.take(memberPageSize) {
		page.kinds[slot] = slotKind(kind)
		r.require(page.kinds[slot] <= unpackedSlot)
	}
	page.latest = r.symbols(int(r.within(0, int64(m.levels*memberPageSize))))
	hasPacked := slices.Contains(page.kinds[:], packedSlot)
	r.require(len(page.latest) == m.levels*memberPageSize || page.latest == nil && !hasPacked)
	for i := range page.columns {
		base, width := r.varint(), r.within(0, 8)
		r.require(width&(width-1) == 0)
		page.columns[i] = intColumn{base: base, based: true}
		if width > 0 {
			page.columns[i].distances = slices.Clone(r.take(int(width) * memberPageSize))
		}
	}
	for slot, kind := range &page.kinds {
		if kind != unpackedSlot {
			continue
		}
		if page.unpacked == nil {
			page.unpacked = &[memberPageSize]*member{}
		}
		page.unpacked[slot] = m.readMember(r)
	}
	return page
}

func (m *Members) readMember(r *blockReader) *member {
	found := &member{named: r.varint() != 0}
	for n := r.within(1, math.MaxInt32); n > 0 && !r.failed; n-- {
		c := candidate{origin: Origin{int32(r.varint()), int32(r.varint())}, timestamp: r.varint()}
		c.From, c.Deleted = Instant{r.varint(), int32(r.varint())}, r.varint() != 0
		if !c.Deleted {
			c.Levels = r.symbols(m.levels)
			for range m.measures {
				c.Measures = append(c.Measures, r.number())
			}
		}
		found.candidates = append(found.candidates, c)
	}
	found.versions = settle(found.candidates)
	return found
}

// blockReader takes values off the front of a block. Once it has failed it gives zeros.
type blockReader struct {
	data   []byte
	failed bool
}

func (r *blockReader) require(holds bool) {
	if !holds {
		r.data, r.failed = nil, true
	}
}

func (r *blockReader) take(n int) []byte {
	r.require(n <= len(r.data))
	if r.failed {
		return nil
	}
	taken := r.data[:n]
	r.data = r.data[n:]
	return taken
}

func (r *blockReader) varint() int64 {
	value, n := binary.Varint(r.data)
	r.require(n > 0)
	r.take(n)
	return value
}

func (r *blockReader) within(least, greatest int64) int64 {
	value := r.varint()
	r.require(least <= value && value <= greatest)
	if r.failed {
		return 0
	}
	return value
}

func (r *blockReader) symbols(n int) []Symbol {
	packed := r.take(4 * n)
	if len(packed) == 0 {
		return nil
	}
	symbols := make([]Symbol, n)
	for i := range symbols {
		symbols[i] = Symbol(binary.LittleEndian.Uint32(packed[4*i:]))
	}
	return symbols
}

func (r *blockReader) number() Number {
	form := r.within(missingForm, wideForm)
	if form == missingForm {
		return Number{}
	}
	scale := int32(r.within(0, math.MaxInt32))
	if form == narrowForm {
		return Decimal(r.varint(), scale)
	}
	wide, valid := new(big.Int).SetString(string(r.take(int(r.within(1, math.MaxInt32)))), 10)
	r.require(valid)
	if r.failed {
		return Number{}
	}
	return wideDecimal(wide, scale)
}
