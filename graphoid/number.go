package graphoid

import (
	"cmp"
	"math"
	"math/big"
	"math/bits"
)

// Number is an exact decimal of any size. The zero value is the missing number.
// Numbers are immutable. Compare them with [Number.Compare], not with ==.
type Number struct {
	// The value is coefficient / 10^scale. Where that needs more than 64 bits, wide holds it instead.
	coefficient int64
	wide        *big.Int
	scale       int32
	present     bool
}

var powersOfTen = func() (powers [19]int64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = 10 * powers[i-1]
	}
	return powers
}()

// Int returns a whole number.
func Int(n int64) Number { return Number{coefficient: n, present: true} }

// Decimal returns coefficient / 10^scale. The scale must not be negative.
func Decimal(coefficient int64, scale int32) Number {
	return Number{coefficient: coefficient, scale: scale, present: true}
}

func wideDecimal(coefficient *big.Int, scale int32) Number {
	if coefficient.IsInt64() {
		return Decimal(coefficient.Int64(), scale)
	}
	return Number{wide: coefficient, scale: scale, present: true}
}

// Missing reports whether there is no number.
func (n Number) Missing() bool { return !n.present }

// Parts is the inverse of [Decimal]. It fails for a number that is missing or too long.
func (n Number) Parts() (coefficient int64, scale int32, ok bool) {
	return n.coefficient, n.scale, n.present && n.wide == nil
}

// Reduced returns the same value without trailing zeros, so that equal numbers have equal parts.
func (n Number) Reduced() Number {
	for n.wide != nil && n.scale > 0 {
		quotient, remainder := new(big.Int).QuoRem(n.wide, big.NewInt(10), new(big.Int))
		if remainder.Sign() != 0 {
			return n
		}
		n = wideDecimal(quotient, n.scale-1)
	}
	for n.scale > 0 && n.coefficient%10 == 0 {
		n.coefficient /= 10
		n.scale--
	}
	return n
}

func bigPowerOfTen(exponent int32) *big.Int {
	if int(exponent) < len(powersOfTen) {
		return big.NewInt(powersOfTen[exponent])
	}
	return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(exponent)), nil)
}

// bigAt returns a new coefficient for a scale that is at least n's own.
func (n Number) bigAt(scale int32) *big.Int {
	coefficient := big.NewInt(n.coefficient)
	if n.wide != nil {
		coefficient.Set(n.wide)
	}
	if scale > n.scale {
		coefficient.Mul(coefficient, bigPowerOfTen(scale-n.scale))
	}
	return coefficient
}

func multiply(a, b int64) (product int64, ok bool) {
	hi, lo := bits.Mul64(uint64(max(a, -a)), uint64(max(b, -b)))
	return a * b, hi == 0 && lo <= math.MaxInt64
}

// aligned returns both coefficients at their common scale, if they fit 64 bits there.
func aligned(a, b Number) (x, y int64, ok bool) {
	x, y = a.coefficient, b.coefficient
	gap := int(a.scale - b.scale)
	switch {
	case a.wide != nil || b.wide != nil || max(gap, -gap) >= len(powersOfTen):
		return 0, 0, false
	case gap > 0:
		y, ok = multiply(y, powersOfTen[gap])
	case gap < 0:
		x, ok = multiply(x, powersOfTen[-gap])
	default:
		ok = true
	}
	return x, y, ok
}

// Compare returns -1, 0 or 1. The missing number comes after all others.
func (n Number) Compare(other Number) int {
	switch {
	case n.present != other.present:
		if n.present {
			return -1
		}
		return 1
	case !n.present:
		return 0
	}
	if x, y, ok := aligned(n, other); ok {
		return cmp.Compare(x, y)
	}
	// Rounding keeps order, so floats that differ settle it without big arithmetic.
	// But the floats of two wide numbers cost more than that.
	if n.wide == nil || other.wide == nil {
		order := cmp.Compare(n.Float(), other.Float())
		if order != 0 {
			return order
		}
	}
	scale := max(n.scale, other.scale)
	return n.bigAt(scale).Cmp(other.bigAt(scale))
}

// Add returns the exact sum. Like all arithmetic here, it is missing if either side is.
func (n Number) Add(other Number) Number {
	if !n.present || !other.present {
		return Number{}
	}
	scale := max(n.scale, other.scale)
	if x, y, ok := aligned(n, other); ok {
		sum := x + y
		if (sum > x) == (y > 0) {
			return Decimal(sum, scale)
		}
	}
	sum := n.bigAt(scale)
	return wideDecimal(sum.Add(sum, other.bigAt(scale)), scale)
}

// Sub returns the exact difference.
func (n Number) Sub(other Number) Number { return n.Add(other.Mul(Int(-1))) }

// Mul returns the exact product.
func (n Number) Mul(other Number) Number {
	if !n.present || !other.present {
		return Number{}
	}
	if n.wide == nil && other.wide == nil {
		if product, ok := multiply(n.coefficient, other.coefficient); ok {
			return Decimal(product, n.scale+other.scale)
		}
	}
	product := n.bigAt(n.scale)
	return wideDecimal(product.Mul(product, other.bigAt(other.scale)), n.scale+other.scale)
}

// Div returns a whole quotient exactly and any other as the nearest float64.
// Division by zero gives the missing number.
func (n Number) Div(divisor Number) Number {
	if !n.present || !divisor.present || divisor.Compare(Int(0)) == 0 {
		return Number{}
	}
	const exactInFloat = 1 << 53
	x, y, ok := aligned(n, divisor)
	if ok && -exactInFloat < min(x, y) && max(x, y) < exactInFloat {
		if x%y == 0 {
			return Int(x / y)
		}
		return FromFloat(float64(x) / float64(y))
	}
	scale := max(n.scale, divisor.scale)
	ratio := new(big.Rat).SetFrac(n.bigAt(scale), divisor.bigAt(scale))
	if ratio.IsInt() {
		return wideDecimal(ratio.Num(), 0)
	}
	nearest, _ := ratio.Float64()
	if math.IsInf(nearest, 0) {
		return wideDecimal(new(big.Int).Quo(ratio.Num(), ratio.Denom()), 0)
	}
	return FromFloat(nearest)
}

// FloorTo returns the greatest multiple of a positive step that is not above n.
func (n Number) FloorTo(step Number) Number {
	if !n.present {
		return n
	}
	if x, y, ok := aligned(n, step); ok {
		return Int(floorDiv(x, y)).Mul(step)
	}
	scale := max(n.scale, step.scale)
	return wideDecimal(new(big.Int).Div(n.bigAt(scale), step.bigAt(scale)), 0).Mul(step)
}

func floorDiv(a, b int64) int64 {
	if a%b < 0 {
		return a/b - 1
	}
	return a / b
}
