package transcode

import (
	"fmt"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"
)

func (f protoFields) last(number protoreflect.FieldNumber) occurrence {
	field := f.ByNumber(number)
	if field != nil {
		return last(f.every(field))
	}
	return occurrence{}
}

func (f protoFields) int32(number protoreflect.FieldNumber) int64 {
	return int64(int32(f.last(number).number))
}

// wellKnown writes the messages that stand for one value, and reports whether this is one.
func (r *protoReader) wellKnown(name protoreflect.FullName, f protoFields, depth int) (bool, error) {
	switch name {
	case "google.protobuf.Timestamp":
		r.out = appendTime(r.out, int64(f.last(1).number), f.int32(2), time.RFC3339Nano)
	case "google.protobuf.Duration":
		seconds := int64(f.last(1).number)
		nanos := f.int32(2)
		if seconds < 0 || nanos < 0 {
			r.out = append(r.out, '-')
			seconds = -seconds
			nanos = -nanos
		}
		if seconds < 0 || nanos < 0 || nanos >= 1e9 {
			return true, fmt.Errorf("a duration has %d seconds and %d nanoseconds", int64(f.last(1).number), f.int32(2))
		}
		r.out = trimFraction(fmt.Appendf(r.out, "%d.%09d", seconds, nanos))
	case "google.type.Date":
		r.out = fmt.Appendf(r.out, `"%04d-%02d-%02d"`, f.int32(1), f.int32(2), f.int32(3))
	case "google.type.TimeOfDay":
		r.out = appendClock(r.out, f.int32(1)*3600+f.int32(2)*60+f.int32(3), f.int32(4))
	case "confluent.type.Decimal":
		r.out = appendDecimal(r.out, f.last(1).data, f.int32(3))
	case "google.protobuf.Value":
		return true, r.dynamicValue(f, depth)
	case "google.protobuf.DoubleValue", "google.protobuf.FloatValue", "google.protobuf.Int64Value",
		"google.protobuf.UInt64Value", "google.protobuf.Int32Value", "google.protobuf.UInt32Value",
		"google.protobuf.BoolValue", "google.protobuf.StringValue", "google.protobuf.BytesValue",
		"google.protobuf.Struct", "google.protobuf.ListValue", "google.type.Decimal":
		if f.Len() != 1 {
			return false, nil
		}
		return true, r.field(f.Get(0), f.all, depth)
	default:
		return r.variableDecimal(name, f), nil
	}
	return true, nil
}

// variableDecimal goes by the last part of the name, since a converter nests Debezium's type in the table's message.
func (r *protoReader) variableDecimal(name protoreflect.FullName, f protoFields) bool {
	if name.Name() != "VariableScaleDecimal" || f.Len() != 2 {
		return false
	}
	if f.Get(0).Name() != "scale" || f.Get(1).Kind() != protoreflect.BytesKind {
		return false
	}
	r.out = appendDecimal(r.out, f.last(f.Get(1).Number()).data, f.int32(f.Get(0).Number()))
	return true
}

func (r *protoReader) dynamicValue(f protoFields, depth int) error {
	for i := range f.Len() {
		field := f.Get(i)
		if field.Enum() == nil && len(f.of(field)) > 0 {
			return r.single(field, f.of(field), depth)
		}
	}
	r.out = append(r.out, "null"...)
	return nil
}
