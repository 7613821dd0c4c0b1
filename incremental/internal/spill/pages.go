package spill

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/graphcube/graphcube/incremental/internal/batch"
)

// Pages is described by its public twin, incremental.Pages.
type Pages interface {
	Numbers() ([]uint64, error)
	Write(first uint64, pages [][]byte) error
	Read(number uint64, buffer []byte) ([]byte, error)
	Delete(numbers []uint64) error
}

// page is a run of journal entries, in memory at first and then in the store.
type page struct {
	// held is nil once the page is stored, and only then may number be read.
	held   atomic.Pointer[[]byte]
	number uint64
	// unused belongs to the sweep.
	unused bool
}

// extent is a part of a page that begins and ends between entries.
type extent struct {
	page     *page
	from, to int
}

func bytesIn(extents []extent) (bytes int) {
	for _, e := range extents {
		bytes += e.to - e.from
	}
	return bytes
}

// pageFile numbers a view's pages, and writes them in batches.
type pageFile struct {
	pages Pages

	// writing guards next and stored. It is held across a write, so all earlier pages are stored when flush returns.
	writing sync.Mutex
	next    uint64
	stored  []*page

	mu     sync.Mutex
	queued []*page
}

func openPageFile(pages Pages) (*pageFile, error) {
	numbers, err := pages.Numbers()
	f := &pageFile{pages: pages}
	for _, number := range numbers {
		f.stored = append(f.stored, &page{number: number})
		f.next = max(f.next, number+1)
	}
	return f, err
}

// put queues a page that is complete.
func (f *pageFile) put(p *page, data []byte) extent {
	p.held.Store(&data)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.queued = append(f.queued, p)
	return extent{p, 0, len(data)}
}

func (f *pageFile) queuedBytes() (bytes int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, p := range f.queued {
		held := p.held.Load()
		if held != nil {
			bytes += len(*held)
		}
	}
	return bytes
}

// flush stores the queued pages.
func (f *pageFile) flush() error {
	f.writing.Lock()
	defer f.writing.Unlock()
	f.mu.Lock()
	queued := slices.Clone(f.queued)
	f.mu.Unlock()
	if len(queued) == 0 {
		return nil
	}
	data := make([][]byte, len(queued))
	for i, p := range queued {
		data[i] = *p.held.Load()
	}
	if err := f.pages.Write(f.next, data); err != nil {
		return err
	}
	for _, p := range queued {
		p.number = f.next
		p.held.Store(nil)
		f.next++
	}
	f.stored = append(f.stored, queued...)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.queued = slices.Delete(f.queued, 0, len(queued))
	return nil
}

// read returns an extent's bytes, which hold until the buffer is used again.
func (f *pageFile) read(e extent, buffer *[]byte) (_ []byte, err error) {
	held := e.page.held.Load()
	if held != nil {
		return (*held)[e.from:e.to], nil
	}
	*buffer, err = f.pages.Read(e.page.number, *buffer)
	switch {
	case err != nil:
		return nil, err
	case len(*buffer) < e.to:
		return nil, batch.ErrDamagedPage
	}
	return (*buffer)[e.from:e.to], nil
}

func (f *pageFile) allStored() []*page {
	f.writing.Lock()
	defer f.writing.Unlock()
	return slices.Clone(f.stored)
}

// deleteUnused deletes the pages that are marked so.
func (f *pageFile) deleteUnused() error {
	var numbers []uint64
	f.writing.Lock()
	f.stored = slices.DeleteFunc(f.stored, func(p *page) bool {
		if p.unused {
			numbers = append(numbers, p.number)
		}
		return p.unused
	})
	f.writing.Unlock()
	if numbers == nil {
		return nil
	}
	return f.pages.Delete(numbers)
}
