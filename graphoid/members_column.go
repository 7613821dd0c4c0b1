package graphoid

import (
	"encoding/binary"
	"slices"
)

// intColumn holds a number for each slot of a page, as its distance from a base in as few bytes as all need.
// What a slot that was never set holds is of no meaning.
type intColumn struct {
	base int64
	// distances has 0, 1, 2, 4 or 8 bytes for each slot.
	distances []byte
	based     bool
}

func (c *intColumn) get(slot int) int64 {
	switch len(c.distances) / memberPageSize {
	case 0:
		return c.base
	case 1:
		return c.base + int64(int8(c.distances[slot]))
	case 2:
		return c.base + int64(int16(binary.LittleEndian.Uint16(c.distances[2*slot:])))
	case 4:
		return c.base + int64(int32(binary.LittleEndian.Uint32(c.distances[4*slot:])))
	}
	return c.base + int64(binary.LittleEndian.Uint64(c.distances[8*slot:]))
}

func (c *intColumn) set(slot int, value int64) {
	if !c.based {
		c.base, c.based = value, true
	}
	distance := value - c.base // It may wrap, and then wraps back in get.
	width := widthOf(distance)
	if width*memberPageSize > len(c.distances) {
		narrow := *c
		c.distances = make([]byte, width*memberPageSize)
		for i := range memberPageSize {
			c.put(i, narrow.get(i)-c.base)
		}
	}
	c.put(slot, distance)
}

func (c *intColumn) put(slot int, distance int64) {
	switch len(c.distances) / memberPageSize {
	case 1:
		c.distances[slot] = byte(distance)
	case 2:
		binary.LittleEndian.PutUint16(c.distances[2*slot:], uint16(distance))
	case 4:
		binary.LittleEndian.PutUint32(c.distances[4*slot:], uint32(distance))
	case 8:
		binary.LittleEndian.PutUint64(c.distances[8*slot:], uint64(distance))
	}
}

func widthOf(distance int64) int {
	switch distance {
	case 0:
		return 0
	case int64(int8(distance)):
		return 1
	case int64(int16(distance)):
		return 2
	case int64(int32(distance)):
		return 4
	}
	return 8
}

func cloneColumns(columns []intColumn) []intColumn {
	columns = slices.Clone(columns)
	for i := range columns {
		columns[i].distances = slices.Clone(columns[i].distances)
	}
	return columns
}
