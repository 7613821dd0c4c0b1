package spill

import (
	"encoding/binary"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/internal/plan"
)

// A journal is what happened to some cells, in order. Appending to one reads nothing, and replaying it gives the cells.
// Each entry starts with four times its cuboid's index plus its kind (uvarint).
const (
	// A row is to be added: key length (uvarint), key, weight (varint), and a value for each distinct input of the folds.
	rowEntry = iota
	// A cell replaces the one of its key. It is written as in a checkpoint.
	cellEntry
	// An expiry drops the cells from before a time: the key column (uvarint), and the time.
	expiryEntry
	// A clearing drops all cells.
	clearEntry
	entryKinds
)

func appendEntry(journal []byte, cuboid, kind int) []byte {
	return binary.AppendUvarint(journal, uint64(cuboid*entryKinds+kind))
}

func appendCellEntry(journal []byte, cuboid int, g *cells.Group, c cells.Cell) []byte {
	return g.AppendCell(appendEntry(journal, cuboid, cellEntry), c)
}

func appendExpiryEntry(journal []byte, cuboid, column int, oldestKept graphoid.Instant) []byte {
	journal = appendEntry(journal, cuboid, expiryEntry)
	journal = binary.AppendUvarint(journal, uint64(column))
	return batch.AppendInstant(journal, oldestKept)
}

// firstAlike gives, for each fold, the first that folds the same input. A sum, a min and a max mostly share one.
func firstAlike(spec *plan.Group) []int {
	inputs := make([]string, len(spec.Folds))
	first := make([]int, len(spec.Folds))
	for i := range inputs {
		for _, feed := range spec.Feeds {
			inputs[i] += feed.Columns[spec.Keys+i].String()
		}
		first[i] = slices.Index(inputs, inputs[i])
	}
	return first
}

// replayer turns journals into the cells of a view's cuboids.
type replayer struct {
	pages  *pageFile
	alike  [][]int
	groups []*cells.Group

	// The rows that are waiting are all of one cuboid. Their keys are in its group's scratch space.
	waiting int
	weights []int64
	values  []graphoid.Vector
	buffer  []byte
}

func (r *replayer) replay(journal []extent) (err error) {
	defer batch.CatchDamage(&err, batch.ErrDamagedPage)
	for _, e := range journal {
		data, err := r.pages.read(e, &r.buffer)
		for entries := batch.Unpacker(data); len(entries) > 0 && err == nil; {
			err = r.replayEntry(&entries)
		}
		if err != nil {
			return err
		}
	}
	return r.addWaiting()
}

func (r *replayer) replayEntry(entries *batch.Unpacker) error {
	head := int(entries.Uvarint())
	cuboid, kind := head/entryKinds, head%entryKinds
	joinsWaiting := kind == rowEntry && cuboid == r.waiting && len(r.weights) < batch.MaxRows
	if len(r.weights) > 0 && !joinsWaiting {
		if err := r.addWaiting(); err != nil {
			return err
		}
	}
	g := r.groups[cuboid]
	switch kind {
	case rowEntry:
		r.takeRow(cuboid, entries)
	case cellEntry:
		g.RestoreCell(entries)
	case expiryEntry:
		g.DropBefore(int(entries.Uvarint()), entries.Instant())
	default:
		g.DropCells(func(cells.Cell) bool { return true })
	}
	return nil
}

func (r *replayer) takeRow(cuboid int, entries *batch.Unpacker) {
	g := r.groups[cuboid]
	if len(r.weights) == 0 {
		r.waiting = cuboid
		g.Packed = g.Packed[:0]
		g.Ends = append(g.Ends[:0], 0)
		r.values = append(r.values, make([]graphoid.Vector, max(len(g.Folds)-len(r.values), 0))...)
	}
	g.Packed = append(g.Packed, entries.Text()...)
	g.Ends = append(g.Ends, len(g.Packed))
	r.weights = append(r.weights, entries.Varint())
	for fold, first := range r.alike[cuboid] {
		if first == fold {
			r.values[fold].Numbers = append(r.values[fold].Numbers, entries.Value())
		}
	}
}

func (r *replayer) addWaiting() error {
	if len(r.weights) == 0 {
		return nil
	}
	g := r.groups[r.waiting]
	values := make([]graphoid.Vector, len(g.Folds))
	for fold, first := range r.alike[r.waiting] {
		values[fold] = r.values[first]
	}
	g.HashKeys()
	err := g.AddPacked(r.weights, values)
	r.weights = r.weights[:0]
	for i := range r.values {
		r.values[i].Reset()
	}
	return err
}
