package export

import (
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/graphcube/graphcube/graphoid"
)

const (
	// decimalDigits is the most that DuckDB, Spark and Arrow read, in decimalBytes.
	decimalDigits, decimalBytes = 38, 16
	// A longer fraction is most likely that of a quotient or a graph measure, which is a float64 already.
	longestWrittenFraction = 9
	secondsPerDay          = 24 * 60 * 60
)

// parquetLeaf is a type, and the way to it from a value's text. A survey has shown that every value converts.
type parquetLeaf struct {
	node  parquet.Node
	value func(text string) parquet.Value
}

// leafFor picks a type that holds all of a column's values exactly, which at worst is text.
func leafFor(t graphoid.ColumnType, values survey) parquetLeaf {
	isNumber := t.Kind == graphoid.NumberColumn
	layout := timeLayout(t)
	fitsDecimal := isNumber && values.wholeDigits+values.fractionDigits <= decimalDigits
	switch {
	case isNumber && !values.beyondInt64:
		return parquetLeaf{parquet.Int(64), func(text string) parquet.Value {
			n, _ := strconv.ParseInt(text, 10, 64)
			return parquet.Int64Value(n)
		}}
	case fitsDecimal && (values.fractionDigits <= longestWrittenFraction || values.beyondFloat64):
		return decimalLeaf(values.fractionDigits)
	case isNumber && !values.beyondFloat64:
		return parquetLeaf{parquet.Leaf(parquet.DoubleType), func(text string) parquet.Value {
			f, _ := strconv.ParseFloat(text, 64)
			return parquet.DoubleValue(f)
		}}
	case layout == "" || values.oddTime:
	case layout == time.DateOnly:
		return timeLeaf(parquet.Date(), layout, func(t time.Time) parquet.Value {
			return parquet.Int32Value(int32(t.Unix() / secondsPerDay))
		})
	case !values.needsNanos:
		return timeLeaf(parquet.Timestamp(parquet.Microsecond), layout, func(t time.Time) parquet.Value {
			return parquet.Int64Value(t.UnixMicro())
		})
	case !values.beyondNanos:
		return timeLeaf(parquet.Timestamp(parquet.Nanosecond), layout, func(t time.Time) parquet.Value {
			return parquet.Int64Value(t.UnixNano())
		})
	}
	return parquetLeaf{parquet.Encoded(parquet.String(), &parquet.RLEDictionary), func(text string) parquet.Value {
		return parquet.ByteArrayValue([]byte(text))
	}}
}

func timeLeaf(node parquet.Node, layout string, value func(time.Time) parquet.Value) parquetLeaf {
	return parquetLeaf{node, func(text string) parquet.Value {
		t, _ := time.Parse(layout, text)
		return value(t)
	}}
}

func decimalLeaf(scale int) parquetLeaf {
	modulus := new(big.Int).Lsh(big.NewInt(1), 8*decimalBytes)
	unscaled := new(big.Int)
	node := parquet.Decimal(scale, decimalDigits, parquet.FixedLenByteArrayType(decimalBytes))
	return parquetLeaf{node, func(text string) parquet.Value {
		whole, fraction, _ := strings.Cut(text, ".")
		unscaled.SetString(whole+fraction+strings.Repeat("0", scale-len(fraction)), 10)
		// The remainder of a negative number is its two's complement.
		return parquet.FixedLenByteArrayValue(unscaled.Mod(unscaled, modulus).FillBytes(make([]byte, decimalBytes)))
	}}
}
