package parquet

import (
	"encoding/hex"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
)

// appender writes a value as the decoder reads it.
type appender func([]byte, parquet.Value) []byte

// spellingOf gives the appender for a type, and the kind of its cells.
func spellingOf(t parquet.Type) (appender, tabular.CellKind) {
	var logical format.LogicalTypeValue
	if t.LogicalType() != nil {
		logical = t.LogicalType().Value
	}
	switch logical := logical.(type) {
	case *format.DateType:
		return func(out []byte, v parquet.Value) []byte {
			return time.Unix(86400*int64(v.Int32()), 0).UTC().AppendFormat(out, time.DateOnly)
		}, tabular.TypedCell
	case *format.TimestampType:
		// A time that is not adjusted is a wall time, and so in the cube's zone.
		layout := notation.LocalTimeLayout
		if logical.IsAdjustedToUTC {
			layout = time.RFC3339Nano
		}
		return clockAppender(logical.Unit, layout), tabular.TypedCell
	case *format.TimeType:
		return clockAppender(logical.Unit, "15:04:05.999999999"), tabular.TypedCell
	case *format.DecimalType:
		return func(out []byte, v parquet.Value) []byte { return appendDecimal(out, v, int(logical.Scale)) }, tabular.TypedCell
	case *format.UUIDType:
		return func(out []byte, v parquet.Value) []byte {
			id := append(v.Bytes(), make([]byte, 16)...)
			return fmt.Appendf(out, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:16])
		}, tabular.TypedCell
	case *format.StringType, *format.EnumType, *format.JsonType:
		return func(out []byte, v parquet.Value) []byte { return append(out, v.ByteArray()...) }, tabular.TextCell
	case *format.IntType:
		if !logical.IsSigned {
			return func(out []byte, v parquet.Value) []byte {
				if v.Kind() == parquet.Int32 {
					return strconv.AppendUint(out, uint64(v.Uint32()), 10)
				}
				return strconv.AppendUint(out, v.Uint64(), 10)
			}, tabular.TypedCell
		}
	case *format.Float16Type:
		return func(out []byte, _ parquet.Value) []byte {
			return append(out, "is a 16-bit float, which cannot be read; write it as a float or a double"...)
		}, tabular.BrokenCell
	}
	return appendValue, tabular.TypedCell
}

// integerOf widens a 32-bit value with its sign, which the library does not do for one from a dictionary page.
func integerOf(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func clockAppender(unit format.TimeUnit, layout string) appender {
	perSecond := int64(1e9)
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		perSecond = 1e3
	case *format.MicroSeconds:
		perSecond = 1e6
	}
	return func(out []byte, v parquet.Value) []byte {
		ticks := integerOf(v)
		return time.Unix(ticks/perSecond, ticks%perSecond*(1e9/perSecond)).UTC().AppendFormat(out, layout)
	}
}

func appendDecimal(out []byte, v parquet.Value, scale int) []byte {
	const maxDigits = 400
	unscaled := big.NewInt(integerOf(v))
	if v.Kind() == parquet.ByteArray || v.Kind() == parquet.FixedLenByteArray {
		packed := v.ByteArray()
		unscaled.SetBytes(packed)
		if len(packed) > 0 && packed[0] >= 0x80 {
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(packed))))
		}
	}
	if unscaled.BitLen() > 4*maxDigits {
		return append(out, "a decimal past the limit"...)
	}
	if unscaled.Sign() < 0 {
		out = append(out, '-')
	}
	digits := unscaled.Abs(unscaled).String()
	switch {
	case scale == 0:
		return append(out, digits...)
	case scale < 0 || scale > maxDigits:
		return fmt.Appendf(out, "%se%d", digits, -scale)
	}
	digits = strings.Repeat("0", max(0, scale+1-len(digits))) + digits
	point := len(digits) - scale
	return append(out, digits[:point]+"."+digits[point:]...)
}

func appendValue(out []byte, v parquet.Value) []byte {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(out, v.Boolean())
	case parquet.Int32, parquet.Int64:
		return strconv.AppendInt(out, integerOf(v), 10)
	case parquet.Float:
		return notation.AppendFloat(out, float64(v.Float()), 32)
	case parquet.Double:
		return notation.AppendFloat(out, v.Double(), 64)
	case parquet.Int96:
		// This is the timestamp of Spark and Impala: nanoseconds of the day, and a Julian day.
		const unixJulianDay = 2440588
		words := v.Int96()
		seconds := 86400 * (int64(words[2]) - unixJulianDay)
		nanos := int64(words[1])<<32 | int64(words[0])
		return time.Unix(seconds, nanos).UTC().AppendFormat(out, time.RFC3339Nano)
	}
	if !utf8.Valid(v.ByteArray()) {
		return hex.AppendEncode(out, v.ByteArray())
	}
	return append(out, v.ByteArray()...)
}
