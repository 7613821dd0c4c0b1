//go:build linux && (amd64 || arm64)

package powerloss

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

const sectorBytes = 512

type sector [sectorBytes]byte

// content leaves out the sectors that hold only zeros.
type content struct {
	size    int64
	sectors map[int64]sector
}

// node is a file or a folder, with what was last synced of it.
type node struct {
	// file stays open, so that it can be read once deleted, and its inode is not given out again.
	file     *os.File
	isFolder bool
	synced   content
	names    map[string]*node
	// wasSynced is set by its first sync.
	wasSynced bool
	// writesThrough is set once it has been opened with O_DSYNC.
	writesThrough bool
}

// disk has the nodes by their inodes.
type disk map[uint64]*node

// open returns nil for a path that is gone.
func (d disk) open(path string) (*node, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	inode := info.Sys().(*syscall.Stat_t).Ino
	if d[inode] != nil {
		return d[inode], file.Close()
	}
	d[inode] = &node{file: file, isFolder: info.IsDir(), names: map[string]*node{}}
	return d[inode], nil
}

func (d disk) close() (err error) {
	for _, n := range d {
		err = errors.Join(err, n.file.Close())
	}
	return err
}

// syncPath also keeps the name of a new file, as ext4, XFS and Btrfs do.
func (d disk) syncPath(path string) error {
	n, err := d.open(path)
	if n == nil {
		return err
	}
	if !n.isFolder && !n.wasSynced {
		folder, err := d.open(filepath.Dir(path))
		if folder == nil {
			return err
		}
		folder.names[filepath.Base(path)] = n
	}
	return d.sync(n)
}

func (d disk) sync(n *node) (err error) {
	n.wasSynced = true
	if n.isFolder {
		n.names, err = d.list(n)
	} else {
		n.synced, err = read(n.file)
	}
	return err
}

func (d disk) syncAll(n *node) error {
	err := d.sync(n)
	for _, child := range n.names {
		err = errors.Join(err, d.syncAll(child))
	}
	return err
}

func (d disk) list(folder *node) (map[string]*node, error) {
	path := "/proc/self/fd/" + strconv.Itoa(int(folder.file.Fd()))
	entries, err := os.ReadDir(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	names := map[string]*node{}
	for _, entry := range entries {
		child, err := d.open(filepath.Join(path, entry.Name()))
		if err != nil {
			return nil, err
		}
		if child != nil {
			names[entry.Name()] = child
		}
	}
	return names, nil
}

// read skips holes, since logs are sized far ahead.
func read(file *os.File) (c content, err error) {
	if c.size, err = file.Seek(0, io.SeekEnd); err != nil {
		return c, err
	}
	c.sectors = map[int64]sector{}
	buffer, zeros := make([]byte, 128*sectorBytes), make([]byte, sectorBytes)
	for at := int64(0); ; at += int64(len(buffer)) {
		at, err = file.Seek(at, unix.SEEK_DATA)
		if errors.Is(err, unix.ENXIO) {
			return c, nil
		}
		if err != nil {
			return c, err
		}
		at -= at % sectorBytes
		count, err := file.ReadAt(buffer, at)
		if err != nil && !errors.Is(err, io.EOF) {
			return c, err
		}
		clear(buffer[count:])
		for i := 0; i < count; i += sectorBytes {
			if !bytes.Equal(buffer[i:i+sectorBytes], zeros) {
				c.sectors[at+int64(i)] = sector(buffer[i:])
			}
		}
	}
}

// loss decides what is left of each thing that was not synced.
type loss struct {
	disk disk
	dice *rand.Rand
	// share is how much of it is lost.
	share  float64
	damage Damage
}

func (l *loss) takes(count *int) bool {
	lost := l.dice.Float64() < l.share
	if lost {
		*count++
	}
	return lost
}

// leave writes what is left of a node to each of some paths.
func (l *loss) leave(n *node, paths []string) error {
	if n.isFolder {
		return l.leaveFolder(n, paths)
	}
	left, err := read(n.file)
	if !n.writesThrough {
		left = l.mix(n.synced, left)
	}
	for _, path := range paths {
		err = errors.Join(err, left.write(path))
	}
	return err
}

func (l *loss) leaveFolder(n *node, paths []string) error {
	now, err := l.disk.list(n)
	for _, path := range paths {
		err = errors.Join(err, os.MkdirAll(path, 0o700))
	}
	for _, name := range union(now, n.names) {
		child := now[name]
		if child != n.names[name] && l.takes(&l.damage.Names) {
			child = n.names[name]
		}
		if child == nil {
			continue
		}
		var below []string
		for _, path := range paths {
			below = append(below, filepath.Join(path, name))
		}
		err = errors.Join(err, l.leave(child, below))
	}
	return err
}

func (l *loss) mix(synced, now content) content {
	left := content{size: now.size, sectors: map[int64]sector{}}
	if now.size != synced.size && l.takes(&l.damage.Sizes) {
		left.size = synced.size
	}
	for _, at := range union(now.sectors, synced.sectors) {
		old, current := synced.sectors[at], now.sectors[at]
		// To truncate a file does not blank what lay beyond.
		copy(current[min(max(now.size-at, 0), sectorBytes):], old[min(max(now.size-at, 0), sectorBytes):])
		if current != old && l.takes(&l.damage.Sectors) {
			current = old
		}
		left.sectors[at] = current
	}
	return left
}

func union[Key int64 | string, Value any](a, b map[Key]Value) []Key {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}

func (c content) write(path string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	offsets := union(c.sectors, nil)
	var run []byte
	for i, at := range offsets {
		data := c.sectors[at]
		run = append(run, data[:]...)
		end := at + sectorBytes
		if i+1 == len(offsets) || offsets[i+1] != end {
			_, failed := file.WriteAt(run, end-int64(len(run)))
			run, err = run[:0], errors.Join(err, failed)
		}
	}
	return errors.Join(err, file.Truncate(c.size), file.Close())
}
