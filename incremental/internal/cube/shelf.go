package cube

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/graphcube/graphcube/incremental/internal/batch"
)

// Pages is where one view keeps what does not stay in memory. The store fills it. It is safe for concurrent use.
type Pages interface {
	// Numbers lists the pages that are stored.
	Numbers() ([]uint64, error)
	// Write stores pages under the numbers from first on.
	Write(first uint64, pages [][]byte) error
	// Read may return the page in the buffer.
	Read(number uint64, buffer []byte) ([]byte, error)
	Delete(numbers []uint64) error
}

// page is a run of journal entries, in memory at first and then in the store.
type page struct {
	// held is nil once the page is stored, and only then may number be read.
	held   atomic.Pointer[[]byte]
	number uint64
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

// shelf stores a view's pages, and deletes each once nothing refers to it. Queries and
// subscribers read old states for as long as they like, so the garbage collector does the counting.
type shelf struct {
	pages Pages

	// writing is held across a write, so that whoever returns from store knows that all earlier pages are stored.
	writing sync.Mutex
	next    uint64
	stored  map[uint64]weak.Pointer[page]

	mu       sync.Mutex
	unstored []*page
}

// openShelf also returns the pages that are there already. Those that the caller lets go of are deleted.
func openShelf(pages Pages) (*shelf, map[uint64]*page, error) {
	numbers, err := pages.Numbers()
	s, found := &shelf{pages: pages, stored: map[uint64]weak.Pointer[page]{}}, map[uint64]*page{}
	for _, number := range numbers {
		found[number] = &page{number: number}
		s.stored[number], s.next = weak.Make(found[number]), max(s.next, number+1)
	}
	return s, found, err
}

// put queues a page that is complete.
func (s *shelf) put(p *page, data []byte) extent {
	p.held.Store(&data)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unstored = append(s.unstored, p)
	return extent{p, 0, len(data)}
}

func (s *shelf) unstoredBytes() (bytes int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.unstored {
		if held := p.held.Load(); held != nil {
			bytes += len(*held)
		}
	}
	return bytes
}

func (s *shelf) store() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	s.mu.Lock()
	queued := slices.Clone(s.unstored)
	s.mu.Unlock()
	if len(queued) == 0 {
		return nil
	}
	data := make([][]byte, len(queued))
	for i, p := range queued {
		data[i] = *p.held.Load()
	}
	if err := s.pages.Write(s.next, data); err != nil {
		return err
	}
	for _, p := range queued {
		p.number, s.stored[s.next] = s.next, weak.Make(p)
		p.held.Store(nil)
		s.next++
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unstored = slices.Delete(s.unstored, 0, len(queued))
	return nil
}

// read returns an extent's bytes, which hold until the buffer is used again.
func (s *shelf) read(e extent, buffer *[]byte) (_ []byte, err error) {
	if held := e.page.held.Load(); held != nil {
		return (*held)[e.from:e.to], nil
	}
	*buffer, err = s.pages.Read(e.page.number, *buffer)
	runtime.KeepAlive(e.page)
	switch {
	case err != nil:
		return nil, err
	case len(*buffer) < e.to:
		return nil, batch.ErrDamagedPage
	}
	return (*buffer)[e.from:e.to], nil
}

func (s *shelf) sweep() error {
	var unused []uint64
	s.writing.Lock()
	for number, p := range s.stored {
		if p.Value() == nil {
			unused = append(unused, number)
			delete(s.stored, number)
		}
	}
	s.writing.Unlock()
	if unused == nil {
		return nil
	}
	return s.pages.Delete(unused)
}
