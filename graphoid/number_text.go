package graphoid

import (
	"errors"
	"math"
	"math/big"
	"strconv"
)

// Without these bounds, one short text such as 1e999999999 would fill the memory.
const (
	maxNumberBytes    = 400
	maxNumberExponent = 400
)

var (
	errNotANumber     = errors.New("not a number")
	errNumberTooLarge = errors.New("past the limit for a number, which is 400 characters and an exponent from -400 to 400")
)

// ParseNumber reads a decimal such as 12, -0.5, .5 or 1e-3, exactly.
func ParseNumber(text []byte) (Number, error) {
	if len(text) > maxNumberBytes {
		return Number{}, errNumberTooLarge
	}
	return parseDecimal(text)
}

// UnmarshalText reads what [Number.AppendText] wrote, at any length.
func (n *Number) UnmarshalText(text []byte) (err error) {
	if string(text) == "null" {
		*n = Number{}
		return nil
	}
	*n, err = parseDecimal(text)
	return err
}

func parseDecimal(text []byte) (Number, error) {
	negative := len(text) > 0 && text[0] == '-'
	if negative || len(text) > 0 && text[0] == '+' {
		text = text[1:]
	}
	var coefficient int64
	digits, point, end := 0, -1, 0
	for ; end < len(text); end++ {
		c := text[end]
		if c-'0' <= 9 {
			coefficient = 10*coefficient + int64(c-'0')
			digits++
		} else if c == '.' && point < 0 {
			point = end
		} else {
			break
		}
	}
	if digits == 0 {
		return Number{}, errNotANumber
	}
	scale := 0
	if point >= 0 {
		scale = end - point - 1
	}
	if end < len(text) {
		exponent, err := parseExponent(text[end:])
		if err != nil {
			return Number{}, err
		}
		scale -= exponent
	}
	if negative {
		coefficient = -coefficient
	}
	n := Decimal(coefficient, int32(max(scale, 0)))
	if digits >= len(powersOfTen) {
		n = wideDecimal(parseLongCoefficient(text[:end], point, negative), n.scale)
	}
	if scale < 0 {
		return n.Mul(wideDecimal(bigPowerOfTen(int32(-scale)), 0)), nil
	}
	return n.Reduced(), nil
}

func parseExponent(text []byte) (int, error) {
	exponent, err := strconv.Atoi(string(text[1:]))
	switch {
	case text[0]|0x20 != 'e' || errors.Is(err, strconv.ErrSyntax):
		return 0, errNotANumber
	case exponent > maxNumberExponent || exponent < -maxNumberExponent:
		return 0, errNumberTooLarge
	}
	return exponent, nil
}

func parseLongCoefficient(text []byte, point int, negative bool) *big.Int {
	digits := string(text)
	if point >= 0 {
		digits = digits[:point] + digits[point+1:]
	}
	coefficient, _ := new(big.Int).SetString(digits, 10)
	if negative {
		coefficient.Neg(coefficient)
	}
	return coefficient
}

// FromFloat returns the shortest decimal that reads back as f. NaN and infinities are missing.
func FromFloat(f float64) Number {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return Number{}
	}
	var buffer [32]byte
	n, _ := parseDecimal(strconv.AppendFloat(buffer[:0], f, 'e', -1, 64))
	return n
}

// Float returns the nearest float64, or NaN for the missing number.
func (n Number) Float() float64 {
	switch {
	case !n.present:
		return math.NaN()
	case n.wide == nil && int(n.scale) < len(powersOfTen) && -1<<53 < n.coefficient && n.coefficient < 1<<53:
		return float64(n.coefficient) / float64(powersOfTen[n.scale])
	}
	var buffer [32]byte
	text := strconv.AppendInt(append(n.appendCoefficient(buffer[:0]), "e-"...), int64(n.scale), 10)
	f, _ := strconv.ParseFloat(string(text), 64) // Out of range gives an infinity, which is the nearest.
	return f
}

func (n Number) appendCoefficient(text []byte) []byte {
	if n.wide != nil {
		return append(text, n.wide.String()...)
	}
	return strconv.AppendInt(text, n.coefficient, 10)
}

// AppendText appends the number as JSON: plain digits with no exponent, or null. It never fails.
func (n Number) AppendText(text []byte) ([]byte, error) {
	if !n.present {
		return append(text, "null"...), nil
	}
	n = n.Reduced()
	if n.scale == 0 {
		return n.appendCoefficient(text), nil
	}
	var buffer [24]byte
	digits := n.appendCoefficient(buffer[:0])
	if digits[0] == '-' {
		text = append(text, '-')
		digits = digits[1:]
	}
	whole := len(digits) - int(n.scale)
	if whole > 0 {
		return append(append(append(text, digits[:whole]...), '.'), digits[whole:]...), nil
	}
	text = append(text, "0."...)
	for range -whole {
		text = append(text, '0')
	}
	return append(text, digits...), nil
}

func (n Number) String() string {
	text, _ := n.AppendText(nil)
	return string(text)
}
