package intern

import (
	"sync/atomic"
	"unsafe"
)

const pageTexts = 1024

// Freed is the text of a number that is not in use. Only a fault can show it.
const Freed = "(freed)"

// page holds the texts of consecutive numbers. Its bytes are never written over, so strings can share them.
// It is read without a lock: a text is put before its entry, and any other change makes a new page.
type page struct {
	// An entry is 0 for a free number, longEntry, or else the text's start in data times 256, plus its length plus 1.
	entries [pageTexts]atomic.Uint32
	data    []byte
	long    *[pageTexts]string

	usedBytes, count int
}

const longEntry = 0xff

func isLong(length int) bool { return length+1 >= longEntry }

func (p *page) has(i uint32) bool { return p != nil && p.entries[i].Load() != 0 }

func (p *page) text(i uint32) string {
	if p == nil {
		return Freed
	}
	entry := p.entries[i].Load()
	switch entry {
	case 0:
		return Freed
	case longEntry:
		return p.long[i]
	}
	text := p.data[entry>>8:][:entry&0xff-1]
	return unsafe.String(unsafe.SliceData(text), len(text))
}

// put returns the page that has the text, which is a new one if p lacked the space.
func (p *page) put(i uint32, text []byte) *page {
	switch {
	case isLong(len(text)) && p.long == nil:
		p = p.copied(len(p.data), nil)
		p.long = new([pageTexts]string)
	case !isLong(len(text)) && p.usedBytes+len(text) > len(p.data):
		// The texts to come are likely as long as those so far.
		expected := (p.usedBytes + len(text)) * pageTexts / (p.count + 1)
		p = p.copied(min(expected+expected/16, 16*(p.usedBytes+len(text)))+64, nil)
	}
	p.count++
	if isLong(len(text)) {
		p.long[i] = string(text)
		p.entries[i].Store(longEntry)
		return p
	}
	copy(p.data[p.usedBytes:], text)
	p.entries[i].Store(uint32(p.usedBytes<<8 | (len(text) + 1)))
	p.usedBytes += len(text)
	return p
}

// copied returns a page with space for so many bytes, without the texts that are to go. Goes may be nil.
func (p *page) copied(bytes int, goes *[pageTexts]bool) *page {
	next := &page{data: make([]byte, bytes)}
	if p.long != nil {
		next.long = new([pageTexts]string)
	}
	for i := uint32(0); i < pageTexts && p.count > 0; i++ {
		entry := p.entries[i].Load()
		if entry == 0 || goes != nil && goes[i] {
			continue
		}
		next.count++
		if entry == longEntry {
			next.long[i] = p.long[i]
		} else {
			entry = uint32(next.usedBytes<<8) | entry&0xff
			next.usedBytes += copy(next.data[next.usedBytes:], p.text(i))
		}
		next.entries[i].Store(entry)
	}
	return next
}

// without returns a page that keeps no byte of some texts, or nil if no other is left.
func (p *page) without(goes *[pageTexts]bool) *page {
	bytes, count := 0, 0
	for i := range uint32(pageTexts) {
		if !p.has(i) || goes[i] {
			continue
		}
		count++
		if length := len(p.text(i)); !isLong(length) {
			bytes += length
		}
	}
	if count == 0 {
		return nil
	}
	return p.copied(bytes, goes)
}

// texts leads from numbers to texts. It may be read beside its one writer.
type texts struct {
	pages atomic.Pointer[[]atomic.Pointer[page]]
}

func (t *texts) page(index uint32) *page {
	pages := *t.pages.Load()
	if int(index) >= len(pages) {
		return nil
	}
	return pages[index].Load()
}

func (t *texts) has(number uint32) bool { return t.page(number / pageTexts).has(number % pageTexts) }

func (t *texts) text(number uint32) string {
	return t.page(number / pageTexts).text(number % pageTexts)
}

func (t *texts) put(number uint32, text []byte) {
	index := number / pageTexts
	was := t.page(index)
	now := was
	if now == nil {
		now = &page{}
	}
	now = now.put(number%pageTexts, text)
	if now != was {
		t.setPage(index, now)
	}
}

func (t *texts) setPage(index uint32, p *page) {
	pages := *t.pages.Load()
	if int(index) >= len(pages) {
		longer := make([]atomic.Pointer[page], 2*index+1)
		for i := range pages {
			longer[i].Store(pages[i].Load())
		}
		t.pages.Store(&longer)
		pages = longer
	}
	pages[index].Store(p)
}

// firstFree returns the least free number from one on.
func (t *texts) firstFree(number uint32) uint32 {
	for {
		p := t.page(number / pageTexts)
		switch {
		case p != nil && p.count == pageTexts:
			number += pageTexts - number%pageTexts
		case p.has(number % pageTexts):
			number++
		default:
			return number
		}
	}
}

// limitBelow returns one more than the greatest number in use below a limit.
func (t *texts) limitBelow(limit uint32) uint32 {
	for limit > 0 && !t.has(limit-1) {
		limit--
		if t.page(limit/pageTexts) == nil {
			limit -= limit % pageTexts
		}
	}
	return limit
}
