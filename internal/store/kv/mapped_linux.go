package kv

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// valueMaps lists the maps that have been emptied.
type valueMaps struct{ emptied []addressRange }

type addressRange struct{ start, end uintptr }

// emptyAround drops the pages of the map that a value lies in, if that is a shared map of a file of values.
// A shared map loses nothing by that, even what is not yet written to the disk.
func (m *valueMaps) emptyAround(value []byte) error {
	at := uintptr(unsafe.Pointer(unsafe.SliceData(value)))
	holds := func(r addressRange) bool { return r.start <= at && at < r.end }
	if len(value) == 0 || slices.ContainsFunc(m.emptied, holds) {
		return nil
	}
	maps, err := os.ReadFile("/proc/self/maps")
	for line := range strings.Lines(string(maps)) {
		if !strings.HasSuffix(line, ".vlog\n") {
			continue
		}
		var r addressRange
		var rights string
		_, err := fmt.Sscanf(line, "%x-%x %s", &r.start, &r.end, &rights)
		if err == nil && holds(r) && strings.HasSuffix(rights, "s") {
			m.emptied = append(m.emptied, r)
			start := (*byte)(unsafe.Add(unsafe.Pointer(&value[0]), -int(at-r.start)))
			return unix.Madvise(unsafe.Slice(start, r.end-r.start), unix.MADV_DONTNEED)
		}
	}
	return err
}
