package transcode

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// occurrence is one value of a field on the wire: a number, or bytes.
type occurrence struct {
	data   []byte
	number uint64
	// field is the index among the message's fields, and order the place among its occurrences.
	field, order int32
	wire         protowire.Type
}

// protoReader writes Protobuf's binary encoding as JSON, building no tree. Unlike the
// library's decoder it refuses a field of the wrong wire type, which betrays a wrong schema.
type protoReader struct {
	file *protoFile
	uses Uses
	out  []byte
	// stack holds the occurrences of the messages that are being written.
	stack []occurrence
}

var errWire = errors.New("it is not Protobuf, or ends too soon")

func consume(data []byte, number protowire.Number, wire protowire.Type) (o occurrence, size int) {
	o.wire = wire
	switch wire {
	case protowire.VarintType:
		o.number, size = protowire.ConsumeVarint(data)
	case protowire.Fixed32Type:
		var bits uint32
		bits, size = protowire.ConsumeFixed32(data)
		o.number = uint64(bits)
	case protowire.Fixed64Type:
		o.number, size = protowire.ConsumeFixed64(data)
	case protowire.BytesType:
		o.data, size = protowire.ConsumeBytes(data)
	case protowire.StartGroupType:
		o.data, size = protowire.ConsumeGroup(number, data)
	default:
		size = -1
	}
	return o, size
}

func wireOf(field protoreflect.FieldDescriptor) protowire.Type {
	switch field.Kind() {
	case protoreflect.StringKind, protoreflect.BytesKind, protoreflect.MessageKind:
		return protowire.BytesType
	case protoreflect.GroupKind:
		return protowire.StartGroupType
	case protoreflect.FloatKind, protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind:
		return protowire.Fixed32Type
	case protoreflect.DoubleKind, protoreflect.Fixed64Kind, protoreflect.Sfixed64Kind:
		return protowire.Fixed64Type
	}
	return protowire.VarintType
}

// protoFields is the occurrences of a message's known fields, sorted by field.
type protoFields struct {
	protoreflect.FieldDescriptors
	all []occurrence
}

// split pushes on the stack the fields of a message that may have come in several parts.
func (r *protoReader) split(message protoreflect.MessageDescriptor, parts []occurrence) (protoFields, error) {
	fields := message.Fields()
	start := len(r.stack)
	for _, part := range parts {
		for data := part.data; len(data) > 0; {
			number, wire, tagSize := protowire.ConsumeTag(data)
			if tagSize < 0 {
				return protoFields{}, errWire
			}
			o, size := consume(data[tagSize:], number, wire)
			if size < 0 {
				return protoFields{}, errWire
			}
			data = data[tagSize+size:]
			field := fields.ByNumber(number)
			if field == nil {
				continue
			}
			packed := field.IsList() && wire == protowire.BytesType && field.Message() == nil
			if wire != wireOf(field) && !packed {
				return protoFields{}, inField(string(field.Name()), fmt.Errorf("the bytes are no %s", field.Kind()))
			}
			o.field = int32(field.Index())
			o.order = int32(len(r.stack))
			r.stack = append(r.stack, o)
		}
	}
	all := r.stack[start:]
	slices.SortFunc(all,
		func(a, b occurrence) int { return cmp.Or(cmp.Compare(a.field, b.field), cmp.Compare(a.order, b.order)) })
	return protoFields{fields, all}, nil
}

func (f protoFields) every(field protoreflect.FieldDescriptor) []occurrence {
	from := func(index int) int {
		at, _ := slices.BinarySearchFunc(f.all, int32(index),
			func(o occurrence, index int32) int { return cmp.Compare(o.field, index) })
		return at
	}
	return f.all[from(field.Index()):from(field.Index()+1)]
}

// of leaves out the occurrences that a later field of the same oneof has cleared.
func (f protoFields) of(field protoreflect.FieldDescriptor) []occurrence {
	found := f.every(field)
	oneof := field.ContainingOneof()
	for i := 0; oneof != nil && len(found) > 0 && i < oneof.Fields().Len(); i++ {
		other := f.every(oneof.Fields().Get(i))
		if len(other) > 0 && other[0].field != found[0].field {
			for len(found) > 0 && found[0].order < other[len(other)-1].order {
				found = found[1:]
			}
		}
	}
	return found
}

func (r *protoReader) message(message protoreflect.MessageDescriptor, parts []occurrence, depth int) error {
	if depth > MaxDepth {
		return errTooDeep
	}
	defer r.pop(len(r.stack))
	fields, err := r.split(message, parts)
	if err != nil {
		return err
	}
	if known, err := r.wellKnown(message.FullName(), fields, depth); known {
		return err
	}
	r.out = append(r.out, '{')
	for i := range fields.Len() {
		field := fields.Get(i)
		r.out = append(AppendText(r.out, string(field.Name())), ':')
		start := len(r.out)
		if err := r.field(field, fields.of(field), depth); err != nil {
			return inField(string(field.Name()), err)
		}
		value, logical := r.out[start:], r.file.codedTexts[field.FullName()]
		r.out = r.uses.appendDecoded(append(r.out, ','), string(field.Name()), logical, value)
	}
	r.out = Close(r.out, '}')
	return nil
}

func (r *protoReader) pop(height int) { r.stack = r.stack[:height] }

func (r *protoReader) field(field protoreflect.FieldDescriptor, found []occurrence, depth int) error {
	switch {
	case field.IsMap():
		return r.repeated(field, found, depth+1, "{}")
	case field.IsList():
		return r.repeated(field, found, depth+1, "[]")
	case len(found) == 0 && field.HasDefault():
		r.declaredDefault(field)
	case len(found) == 0 && field.HasPresence():
		r.out = append(r.out, "null"...)
	default:
		return r.single(field, found, depth)
	}
	return nil
}

func (r *protoReader) declaredDefault(field protoreflect.FieldDescriptor) {
	value := field.Default()
	switch field.Kind() {
	case protoreflect.EnumKind:
		r.out = AppendText(r.out, string(field.DefaultEnumValue().Name()))
	case protoreflect.StringKind:
		r.out = AppendText(r.out, value.String())
	case protoreflect.BytesKind:
		r.out = AppendBytes(r.out, value.Bytes())
	case protoreflect.FloatKind:
		r.out = appendFloat(r.out, value.Float(), 32)
	case protoreflect.DoubleKind:
		r.out = appendFloat(r.out, value.Float(), 64)
	default:
		r.out = append(r.out, value.String()...)
	}
}

func (r *protoReader) repeated(field protoreflect.FieldDescriptor, found []occurrence, depth int, brackets string,
) (err error) {
	r.out = append(r.out, brackets[0])
	wire := wireOf(field)
	for i := 0; i < len(found) && err == nil; i++ {
		switch {
		case field.IsMap():
			err = r.entry(field, found[i:i+1], depth)
		case found[i].wire == wire:
			err = r.single(field, found[i:i+1], depth)
			r.out = append(r.out, ',')
		default:
			err = r.packed(field, found[i].data)
		}
	}
	r.out = Close(r.out, brackets[1])
	return err
}

func (r *protoReader) packed(field protoreflect.FieldDescriptor, data []byte) error {
	for wire := wireOf(field); len(data) > 0; {
		o, size := consume(data, 0, wire)
		if size < 0 {
			return errWire
		}
		if err := r.scalar(field, o); err != nil {
			return err
		}
		r.out = append(r.out, ',')
		data = data[size:]
	}
	return nil
}

func (r *protoReader) entry(field protoreflect.FieldDescriptor, parts []occurrence, depth int) error {
	defer r.pop(len(r.stack))
	fields, err := r.split(field.Message(), parts)
	if err != nil {
		return err
	}
	key := field.MapKey()
	value := field.MapValue()
	start := len(r.out)
	if err = r.single(key, fields.of(key), depth); err != nil {
		return err
	}
	if r.out[start] != '"' {
		r.out = append(slices.Insert(r.out, start, '"'), '"')
	}
	r.out = append(r.out, ':')
	err = r.single(value, fields.of(value), depth)
	r.out = append(r.out, ',')
	return err
}

// single merges the occurrences of a message, and takes the last of anything else. None gives the zero value.
func (r *protoReader) single(field protoreflect.FieldDescriptor, found []occurrence, depth int) error {
	switch {
	case len(r.out) > MaxBytes:
		return errTooLarge
	case field.Message() != nil:
		return r.message(field.Message(), found, depth+1)
	}
	return r.scalar(field, last(found))
}

func last(found []occurrence) occurrence {
	if len(found) == 0 {
		return occurrence{}
	}
	return found[len(found)-1]
}

func (r *protoReader) scalar(field protoreflect.FieldDescriptor, o occurrence) error {
	n := o.number
	switch field.Kind() {
	case protoreflect.StringKind:
		r.out = AppendText(r.out, o.data)
		if !utf8.Valid(o.data) {
			return errNotUTF8
		}
	case protoreflect.BytesKind:
		r.out = AppendBytes(r.out, o.data)
	case protoreflect.BoolKind:
		r.out = strconv.AppendBool(r.out, n != 0)
	case protoreflect.FloatKind:
		r.out = appendFloat(r.out, float64(math.Float32frombits(uint32(n))), 32)
	case protoreflect.DoubleKind:
		r.out = appendFloat(r.out, math.Float64frombits(n), 64)
	case protoreflect.Uint32Kind:
		r.out = strconv.AppendUint(r.out, n&math.MaxUint32, 10)
	case protoreflect.Fixed32Kind, protoreflect.Uint64Kind, protoreflect.Fixed64Kind:
		r.out = strconv.AppendUint(r.out, n, 10)
	case protoreflect.Sint32Kind:
		r.out = strconv.AppendInt(r.out, protowire.DecodeZigZag(n&math.MaxUint32), 10)
	case protoreflect.Sint64Kind:
		r.out = strconv.AppendInt(r.out, protowire.DecodeZigZag(n), 10)
	case protoreflect.Sfixed32Kind:
		r.out = strconv.AppendInt(r.out, int64(int32(n)), 10)
	case protoreflect.Int32Kind:
		r.out = r.uses.appendTime(r.out, r.file.times[field.FullName()], int64(int32(n)))
	case protoreflect.EnumKind:
		named := field.Enum().Values().ByNumber(protoreflect.EnumNumber(n))
		if named != nil {
			r.out = AppendText(r.out, string(named.Name()))
		} else {
			r.out = strconv.AppendInt(r.out, int64(int32(n)), 10)
		}
	default:
		r.out = r.uses.appendTime(r.out, r.file.times[field.FullName()], int64(n))
	}
	if len(r.out) > MaxBytes {
		return errTooLarge
	}
	return nil
}
