package cube

import (
	"encoding/binary"
	"fmt"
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

func appendEntry(journal []byte, index, kind int) []byte {
	return binary.AppendUvarint(journal, uint64(index*entryKinds+kind))
}

// firstAlike gives, for each fold, the first that folds the same input. A sum, a min and a max mostly share one.
func firstAlike(spec *plan.Group) []int {
	inputs, first := make([]string, len(spec.Folds)), make([]int, len(spec.Folds))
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
	shelf  *shelf
	alike  [][]int
	groups []*cells.Group

	// The rows that are waiting are all of one cuboid. Their keys are in its group's scratch space.
	waiting int
	weights []int64
	values  []graphoid.Vector
	buffer  []byte
}

func (r *replayer) replay(journal []extent) (err error) {
	// Pages are checksummed, so the readers trust them, and running off the end is how damage shows.
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%w: %v", batch.ErrDamagedPage, fault)
		}
	}()
	for _, e := range journal {
		data, err := r.shelf.read(e, &r.buffer)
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
	index, kind := head/entryKinds, head%entryKinds
	if len(r.weights) > 0 && (kind != rowEntry || index != r.waiting || len(r.weights) == batch.MaxRows) {
		if err := r.addWaiting(); err != nil {
			return err
		}
	}
	switch g := r.groups[index]; kind {
	case rowEntry:
		r.takeRow(index, entries)
	case cellEntry:
		g.RestoreCell(entries)
	case expiryEntry:
		g.DropBefore(int(entries.Uvarint()), entries.Instant())
	default:
		g.DropCells(func(cells.Cell) bool { return true })
	}
	return nil
}

func (r *replayer) takeRow(index int, entries *batch.Unpacker) {
	g := r.groups[index]
	if len(r.weights) == 0 {
		r.waiting, g.Packed, g.Ends = index, g.Packed[:0], append(g.Ends[:0], 0)
		r.values = append(r.values, make([]graphoid.Vector, max(len(g.Folds)-len(r.values), 0))...)
	}
	g.Packed = append(g.Packed, entries.Take(int(entries.Uvarint()))...)
	g.Ends, r.weights = append(g.Ends, len(g.Packed)), append(r.weights, entries.Varint())
	for fold, first := range r.alike[index] {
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
