package transcode

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"
)

var (
	errCutShort = errors.New("it ends too soon")
	errNotUTF8  = errors.New("a string is not UTF-8")
)

// avroReader writes Avro's binary encoding as JSON, building no tree. BenchmarkAvro sets it beside a general decoder.
// After its first fault it reads zeros.
type avroReader struct {
	data, out []byte
	err       error
	// name is that of the outermost record.
	name string
	uses Uses
}

func (t *avroType) appendJSON(out, data []byte, uses Uses) (_ []byte, name string, err error) {
	r := avroReader{data: data, out: out, uses: uses}
	r.value(t, 0)
	if r.err == nil && len(r.data) > 0 {
		r.err = fmt.Errorf("%d bytes are left over", len(r.data))
	}
	return r.out, r.name, r.err
}

func (r *avroReader) fail(err error) {
	r.data = nil
	if r.err == nil {
		r.err = err
	}
}

func (r *avroReader) long() int64 {
	n, size := binary.Varint(r.data)
	if size <= 0 {
		r.fail(errCutShort)
		return 0
	}
	r.data = r.data[size:]
	return n
}

func (r *avroReader) take(size int64) (taken []byte) {
	if size < 0 || size > int64(len(r.data)) {
		r.fail(errCutShort)
		return make([]byte, 8)
	}
	taken = r.data[:size]
	r.data = r.data[size:]
	return taken
}

// choice reads an index below count, or gives -1.
func (r *avroReader) choice(count int, what string) int {
	at := r.long()
	if at < 0 || at >= int64(count) {
		r.fail(fmt.Errorf("it has %s %d, and the schema has %d", what, at, count))
	} else if r.err == nil {
		return int(at)
	}
	return -1
}

func (r *avroReader) text() {
	text := r.take(r.long())
	if !utf8.Valid(text) {
		r.fail(errNotUTF8)
	}
	r.out = AppendText(r.out, text)
}

func (r *avroReader) value(t *avroType, depth int) {
	if len(r.out) > MaxBytes {
		r.fail(errTooLarge)
	}
	switch t.kind {
	case avroNull:
		r.out = append(r.out, "null"...)
	case avroBoolean:
		b := r.take(1)[0]
		r.out = strconv.AppendBool(r.out, b == 1)
		if b > 1 {
			r.fail(fmt.Errorf("a boolean is %d", b))
		}
	case avroInt, avroLong:
		n := r.long()
		r.out = r.uses.appendTime(r.out, t.time, n)
		if t.kind == avroInt && n != int64(int32(n)) {
			r.fail(fmt.Errorf("an int is %d", n))
		}
	case avroFloat:
		r.out = appendFloat(r.out, float64(math.Float32frombits(binary.LittleEndian.Uint32(r.take(4)))), 32)
	case avroDouble:
		r.out = appendFloat(r.out, math.Float64frombits(binary.LittleEndian.Uint64(r.take(8))), 64)
	case avroString:
		r.text()
	case avroBytes:
		r.binary(t, r.take(r.long()))
	case avroFixed:
		r.binary(t, r.take(t.size))
	case avroEnum:
		at := r.choice(len(t.symbols), "symbol")
		if at >= 0 {
			r.out = AppendText(r.out, t.symbols[at])
		}
	case avroUnion:
		at := r.choice(len(t.inner), "branch")
		if at >= 0 {
			r.value(t.inner[at], depth)
		}
	default:
		r.container(t, depth+1)
	}
}

func (r *avroReader) container(t *avroType, depth int) {
	switch {
	case depth > MaxDepth:
		r.fail(errTooDeep)
	case t.kind == avroArray:
		r.blocks(t, depth, "[]")
	case t.kind == avroMap:
		r.blocks(t, depth, "{}")
	case t.name == variableDecimal && len(t.fields) == 2 && t.fields[0].name == "scale":
		scale := r.long()
		r.out = appendDecimal(r.out, r.take(r.long()), scale)
	default:
		r.record(t, depth)
	}
}

func (r *avroReader) binary(t *avroType, data []byte) {
	switch {
	case t.logical == "decimal" || t.logical == connectDecimal:
		r.out = appendDecimal(r.out, data, t.scale)
	case t.logical == "big-decimal":
		inner := avroReader{data: data}
		unscaled := inner.take(inner.long())
		r.out = appendDecimal(r.out, unscaled, inner.long())
		if inner.err != nil {
			r.fail(inner.err)
		}
	case t.logical == "uuid" && len(data) == 16:
		r.out = append(appendUUID(append(r.out, '"'), data), '"')
	default:
		r.out = AppendBytes(r.out, data)
	}
}

func appendUUID(out, id []byte) []byte {
	return fmt.Appendf(out, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
}

func (r *avroReader) record(t *avroType, depth int) {
	r.out = append(r.out, '{')
	if depth == 1 {
		r.name = t.name
	}
	for i := range t.fields {
		f := &t.fields[i]
		r.out = append(AppendText(r.out, f.name), ':')
		start := len(r.out)
		r.value(f.of, depth)
		if r.err != nil {
			r.err = inField(f.name, r.err)
			return
		}
		value := r.out[start:]
		r.out = r.uses.appendDecoded(append(r.out, ','), f.name, f.codedText, value)
		// A renamed field goes by its old names too, so a cube file outlives the change.
		for _, alias := range f.aliases {
			if len(r.out) <= MaxBytes {
				r.out = append(append(AppendText(r.out, alias), ':'), value...)
				r.out = r.uses.appendDecoded(append(r.out, ','), alias, f.codedText, value)
			}
		}
	}
	r.out = Close(r.out, '}')
	if len(r.out) > MaxBytes {
		r.fail(errTooLarge)
	}
}

func (r *avroReader) blocks(t *avroType, depth int, brackets string) {
	r.out = append(r.out, brackets[0])
	for count := r.long(); count != 0; count = r.long() {
		if count < 0 {
			count = -count
			r.long() // The block's size is for those who skip it.
		}
		for ; count != 0 && r.err == nil; count-- {
			if t.kind == avroMap {
				r.text()
				r.out = append(r.out, ':')
			}
			r.value(t.inner[0], depth)
			r.out = append(r.out, ',')
		}
	}
	r.out = Close(r.out, brackets[1])
}

// fieldError names the innermost field in which reading failed.
type fieldError struct {
	field string
	error
}

func (e fieldError) Error() string { return fmt.Sprintf("in field %q, %v", e.field, e.error) }

func inField(name string, err error) error {
	_, named := errors.AsType[fieldError](err)
	if named || errors.Is(err, errTooLarge) {
		return err
	}
	return fieldError{name, err}
}
