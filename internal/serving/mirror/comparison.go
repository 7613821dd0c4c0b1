package mirror

import (
	"bytes"
	"fmt"
	"hash/maphash"
)

const (
	spillFiles = 64
	// entryBytes is about what a map takes for an entry, beside its texts.
	entryBytes = 160
)

// entry is what is known of one place. A nil value stands for no row.
type entry struct {
	held, wanted []byte
	// These tell a tombstone or a delete from no news.
	hasHeld, hasWanted bool
}

// comparison finds where a topic differs from a snapshot, in bounded memory. What does not fit is
// spread over files by key, and each file is then compared by itself, in the same way.
type comparison struct {
	folder   string
	maxBytes int
	entries  map[place]entry
	bytes    int
	seed     maphash.Seed
	files    []*spillFile
}

func newComparison(folder string, maxBytes int) *comparison {
	return &comparison{folder: folder, maxBytes: maxBytes, entries: map[place]entry{}, seed: maphash.MakeSeed()}
}

// want notes a row of the snapshot, and keeps the value.
func (c *comparison) want(at place, value []byte) error {
	return c.add(at, entry{wanted: value, hasWanted: true})
}

// hold notes the next record of the topic.
func (c *comparison) hold(at place, value []byte) error {
	return c.add(at, entry{held: bytes.Clone(value), hasHeld: true})
}

func (c *comparison) add(at place, news entry) error {
	e, known := c.entries[at]
	c.bytes -= len(e.held) + len(e.wanted)
	if !known {
		c.bytes += entryBytes + len(at.key)
	}
	if news.hasHeld {
		e.held, e.hasHeld = news.held, true
	}
	if news.hasWanted {
		e.wanted, e.hasWanted = news.wanted, true
	}
	c.entries[at] = e
	c.bytes += len(e.held) + len(e.wanted)
	// A lone entry stays whatever its size, or it would be spilled for ever.
	if c.bytes <= c.maxBytes || len(c.entries) == 1 {
		return nil
	}
	return c.spill()
}

func (c *comparison) spill() (err error) {
	if c.files == nil {
		c.files = make([]*spillFile, spillFiles)
	}
	for at, e := range c.entries {
		file := &c.files[maphash.Comparable(c.seed, at)%spillFiles]
		if *file == nil {
			*file, err = newSpillFile(c.folder)
		}
		if err == nil {
			err = (*file).write(at, e)
		}
		if err != nil {
			return fmt.Errorf("cannot compare the view with its topic on disk: %w; make room in %s", err, c.folder)
		}
	}
	clear(c.entries)
	c.bytes = 0
	return nil
}

// differences gives each place whose record must be written, with a nil value for a tombstone. It can be called once.
func (c *comparison) differences(each func(at place, value []byte) error) error {
	if c.files != nil {
		if err := c.spill(); err != nil {
			return err
		}
		c.entries = nil
	}
	for at, e := range c.entries {
		same := bytes.Equal(e.held, e.wanted) && (e.held == nil) == (e.wanted == nil)
		if !same {
			if err := each(at, e.wanted); err != nil {
				return err
			}
		}
	}
	for _, file := range c.files {
		if err := c.compareFile(file, each); err != nil {
			return err
		}
	}
	return nil
}

func (c *comparison) compareFile(file *spillFile, each func(place, []byte) error) error {
	if file == nil {
		return nil
	}
	part := newComparison(c.folder, c.maxBytes)
	defer part.discard()
	if err := file.read(part.add); err != nil {
		return fmt.Errorf("cannot compare the view with its topic in %s: %w", c.folder, err)
	}
	return part.differences(each)
}

// discard takes nil too.
func (c *comparison) discard() {
	if c == nil {
		return
	}
	for _, file := range c.files {
		if file != nil {
			file.close()
		}
	}
	c.files = nil
}
