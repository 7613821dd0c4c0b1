package graphoid

import (
	"errors"
	"math"
	"math/big"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func TestParseNumber(t *testing.T) {
	for text, want := range map[string]string{
		"007": "7", "+1.50": "1.5", "-.5": "-0.5", "5.": "5", "-0.0": "0", "0E0": "0", "1e-3": "0.001", "1.25E+3": "1250",
		"-9223372036854775808": "-9223372036854775808", "9223372036854775808": "9223372036854775808",
		"1e400": "1" + strings.Repeat("0", 400), strings.Repeat("9", 400): strings.Repeat("9", 400),
	} {
		if n, err := ParseNumber([]byte(text)); err != nil || n.String() != want {
			t.Errorf("%q reads as %v, %v; want %s", text, n, err, want)
		}
	}
	for want, texts := range map[error][]string{
		errNotANumber:     {"", "-", ".", "e5", "1e", "1e+", "1.2.3", "1,5", " 1", "1 ", "0x10", "1_000", "NaN", "Inf", "null", "--1", "1e1.5"},
		errNumberTooLarge: {"1e401", "1e-401", "1e99999999999999999999", strings.Repeat("9", 401)},
	} {
		for _, text := range texts {
			if n, err := ParseNumber([]byte(text)); !errors.Is(err, want) {
				t.Errorf("%q reads as %v, %v; want %v", text, n, err, want)
			}
		}
	}
}

func TestParseNumberAgreesWithBigRat(t *testing.T) {
	const alphabet = "000112345678999000112345678999.e-+"
	decimal := regexp.MustCompile(`^[+-]?(?:\d+\.?\d*|\.\d+)(?:e([+-]?\d+))?$`)
	random := rand.New(rand.NewPCG(2, 2))
	for range 20_000 {
		text := make([]byte, random.IntN(26))
		for i := range text {
			text[i] = alphabet[random.IntN(len(alphabet))]
		}
		match := decimal.FindSubmatch(text)
		valid := match != nil
		if valid && match[1] != nil {
			exponent, err := strconv.Atoi(string(match[1]))
			valid = err == nil && -400 <= exponent && exponent <= 400
		}
		got, err := ParseNumber(text)
		if valid != (err == nil) {
			t.Fatalf("%q reads as %v, %v", text, got, err)
		}
		if !valid {
			continue
		}
		if want, ok := new(big.Rat).SetString(string(text)); !ok || ratOf(got).Cmp(want) != 0 {
			t.Fatalf("%q reads as %v, want %v", text, got, want)
		}
	}
}

func TestNumberTextIsShortestAndReadsBack(t *testing.T) {
	plain := regexp.MustCompile(`^(null|-?(0|[1-9]\d*)(\.\d*[1-9])?)$`)
	for _, n := range append(sampleNumbers(), Number{}) {
		text, err := n.AppendText([]byte("x"))
		if err != nil || text[0] != 'x' || !plain.Match(text[1:]) {
			t.Fatalf("%#v is written as %q, %v", n, text, err)
		}
		back := Int(42)
		if err := back.UnmarshalText(text[1:]); err != nil || back.Missing() != n.Missing() ||
			ratOf(back).Cmp(ratOf(n)) != 0 {
			t.Fatalf("%s reads back as %v, %v", text[1:], back, err)
		}
	}
}

func TestFloatConversions(t *testing.T) {
	for _, n := range sampleNumbers() {
		if want, _ := ratOf(n).Float64(); n.Float() != want {
			t.Errorf("%v converts to %v, want %v", n, n.Float(), want)
		}
	}
	floats := []float64{0, 0.1, 1e23, math.MaxFloat64, math.SmallestNonzeroFloat64, math.MinInt64}
	random := rand.New(rand.NewPCG(3, 3))
	for range 2000 {
		floats = append(floats, math.Ldexp(random.NormFloat64(), random.IntN(2000)-1000), random.Float64())
	}
	for _, f := range floats {
		if n := FromFloat(f); n.Float() != f || n.String() != strconv.FormatFloat(f, 'f', -1, 64) {
			t.Fatalf("%v converts to %v", f, n)
		}
	}
}
