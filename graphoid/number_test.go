package graphoid

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// ratOf reads a number's fields, so that the oracle depends on none of its methods.
func ratOf(n Number) *big.Rat {
	coefficient := big.NewInt(n.coefficient)
	if n.wide != nil {
		coefficient = n.wide
	}
	return new(big.Rat).SetFrac(coefficient, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n.scale)), nil))
}

// sampleNumbers gathers numbers on each side of every change of representation, and random ones.
func sampleNumbers() []Number {
	var numbers []Number
	for _, edge := range []int64{0, 1, 3, 10, 1<<53 - 1, 1 << 53, 1<<53 + 1, 3037000500, 1e18, math.MaxInt64 / 10, math.MaxInt64} {
		for _, scale := range []int32{0, 1, 18, 19} {
			numbers = append(numbers, Decimal(edge, scale), Decimal(-edge, scale))
		}
	}
	numbers = append(
		numbers,
		Int(math.MinInt64),
		Decimal(math.MinInt64, 1),
		Int(math.MinInt64/2),
		Int(2),
		Decimal(7, 400),
		wideDecimal(new(big.Int).Lsh(big.NewInt(1), 63), 0),
		wideDecimal(bigPowerOfTen(400), 0),
		wideDecimal(bigPowerOfTen(30), 25),
	)
	random := rand.New(rand.NewPCG(1, 1))
	for range 30 {
		short := int64(random.Uint64()) >> random.IntN(64)
		long := new(big.Int).Mul(big.NewInt(short), big.NewInt(random.Int64()))
		numbers = append(numbers, Decimal(short, random.Int32N(6)), wideDecimal(long, random.Int32N(30)))
	}
	return numbers
}

func eachNumberPair(visit func(a, b Number, x, y *big.Rat)) {
	numbers := sampleNumbers()
	values := make([]*big.Rat, len(numbers))
	for i, n := range numbers {
		values[i] = ratOf(n)
	}
	for i, a := range numbers {
		for j, b := range numbers {
			visit(a, b, values[i], values[j])
		}
	}
}

func TestArithmeticIsExact(t *testing.T) {
	eachNumberPair(func(a, b Number, x, y *big.Rat) {
		check := func(operation string, got Number, want *big.Rat) {
			if got.Missing() || ratOf(got).Cmp(want) != 0 {
				t.Fatalf("%v %s %v = %v, want %v", a, operation, b, got, want)
			}
		}
		check("+", a.Add(b), new(big.Rat).Add(x, y))
		check("-", a.Sub(b), new(big.Rat).Sub(x, y))
		check("*", a.Mul(b), new(big.Rat).Mul(x, y))
		if y.Sign() > 0 {
			ratio := new(big.Rat).Quo(x, y)
			steps := new(big.Rat).SetInt(new(big.Int).Div(ratio.Num(), ratio.Denom()))
			check("floored to", a.FloorTo(b), steps.Mul(steps, y))
		}
		if got := a.Compare(b); got != x.Cmp(y) {
			t.Fatalf("%v compares to %v as %d", a, b, got)
		}
		check("is unchanged by", a, x)
	})
}

func TestDivisionIsWholeOrNearest(t *testing.T) {
	eachNumberPair(func(a, b Number, x, y *big.Rat) {
		got := a.Div(b)
		if got.Missing() != (y.Sign() == 0) {
			t.Fatalf("%v / %v = %v", a, b, got)
		}
		if got.Missing() {
			return
		}
		want := new(big.Rat).Quo(x, y)
		nearest, _ := want.Float64()
		if gotFloat, _ := ratOf(got).Float64(); gotFloat != nearest || want.IsInt() && ratOf(got).Cmp(want) != 0 {
			t.Fatalf("%v / %v = %v, want %v", a, b, got, want)
		}
	})
}

func TestEqualNumbersReduceToEqualParts(t *testing.T) {
	eachNumberPair(func(a, b Number, x, _ *big.Rat) {
		reduced, roundTrip := a.Reduced(), a.Add(b).Sub(b).Reduced()
		coefficient, scale, ok := reduced.Parts()
		otherCoefficient, otherScale, otherOK := roundTrip.Parts()
		if ratOf(reduced).Cmp(x) != 0 || coefficient != otherCoefficient || scale != otherScale || ok != otherOK {
			t.Fatalf("%v reduces to %#v, but after adding and removing %v to %#v", a, reduced, b, roundTrip)
		}
		if ok && Decimal(coefficient, scale).Compare(a) != 0 {
			t.Fatalf("%v is not %d / 10^%d", a, coefficient, scale)
		}
	})
}

func TestMissingNumber(t *testing.T) {
	var missing Number
	one := Int(1)
	for i, n := range []Number{
		missing.Add(one), one.Add(missing), missing.Sub(one), one.Sub(missing), missing.Mul(one), one.Mul(missing),
		missing.Div(one), one.Div(missing), missing.FloorTo(one), missing.Reduced(), FromFloat(math.NaN()), FromFloat(math.Inf(-1)),
	} {
		if _, _, ok := n.Parts(); ok || !n.Missing() || !math.IsNaN(n.Float()) {
			t.Errorf("case %d gives %v", i, n)
		}
	}
	if got := [3]int{missing.Compare(one), one.Compare(missing), missing.Compare(Number{})}; got != [3]int{1, -1, 0} {
		t.Errorf("the missing number does not sort last: %v", got)
	}
}
