package cells

import (
	"encoding/binary"

	"github.com/graphcube/graphcube/graphoid"
)

// Accumulator is a fold's state inside a cell: a 64-bit word, a 16-bit form and a 48-bit count.
// The count is of a sum's values, or of the copies of an extreme.
type Accumulator [accumulatorBytes]byte

// The form says what the word is.
const (
	emptyForm = 0
	// pooledForm marks an index into the group's wide numbers, or its bags.
	pooledForm = 1
	// From firstScaleForm on, the word is a coefficient and the form gives its scale.
	firstScaleForm = 2
	formMask       = 1<<16 - 1
)

// Word is the coefficient of a number that is not wide.
func (a *Accumulator) Word() int64  { return int64(binary.LittleEndian.Uint64(a[:8])) }
func (a *Accumulator) tail() int64  { return int64(binary.LittleEndian.Uint64(a[8:])) }
func (a *Accumulator) form() int64  { return a.tail() & formMask }
func (a *Accumulator) count() int64 { return a.tail() >> 16 }

func (a *Accumulator) set(word, form, count int64) {
	binary.LittleEndian.PutUint64(a[:8], uint64(word))
	binary.LittleEndian.PutUint64(a[8:], uint64(count<<16|form))
}

// pool keeps what does not fit an accumulator.
type pool[T any] struct {
	items []T
	free  []int64
}

func (p *pool[T]) put(item T) int64 {
	if len(p.free) == 0 {
		p.items = append(p.items, item)
		return int64(len(p.items) - 1)
	}
	at := p.free[len(p.free)-1]
	p.items[at], p.free = item, p.free[:len(p.free)-1]
	return at
}

func (p *pool[T]) release(at int64) {
	var none T
	p.items[at], p.free = none, append(p.free, at)
}

// wideNumbers reads and writes the number in an accumulator.
type wideNumbers struct{ pool[graphoid.Number] }

func (w *wideNumbers) Load(a *Accumulator) graphoid.Number {
	switch form := a.form(); form {
	case emptyForm:
		return graphoid.Number{}
	case pooledForm:
		return w.items[a.Word()]
	default:
		return graphoid.Decimal(a.Word(), int32(form-firstScaleForm))
	}
}

func (w *wideNumbers) store(a *Accumulator, n graphoid.Number, count int64) {
	if a.form() == pooledForm {
		w.release(a.Word())
	}
	switch coefficient, scale, ok := n.Parts(); {
	case n.Missing():
		a.set(0, emptyForm, count)
	case ok && scale <= formMask-firstScaleForm:
		a.set(coefficient, int64(scale)+firstScaleForm, count)
	default:
		a.set(w.put(n), pooledForm, count)
	}
}
