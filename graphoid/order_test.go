package graphoid

import (
	"cmp"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestCompareText(t *testing.T) {
	sorted := []string{
		"0", "2", "10", "18446744073709551616", "100000000000000000000",
		"", "(unknown)", "+1", "-1", "00", "007", "1.5", "10a", "2a", "Z", "a", "é", "\xff",
	}
	for i, a := range sorted {
		for j, b := range sorted {
			if got := CompareText(a, b); got != cmp.Compare(i, j) {
				t.Errorf("%q compares to %q as %d", a, b, got)
			}
		}
	}
}

func TestCompareTextAgreesWithBigInt(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	draw := func() (text string, whole *big.Int) {
		for range random.IntN(5) {
			text += string("0019/:-"[random.IntN(7)])
		}
		if n, ok := new(big.Int).SetString(text, 10); ok && n.Sign() >= 0 && n.String() == text {
			return text, n
		}
		return text, nil
	}
	for range 20_000 {
		a, x := draw()
		b, y := draw()
		want := strings.Compare(a, b)
		switch {
		case x != nil && y != nil:
			want = x.Cmp(y)
		case x != nil:
			want = -1
		case y != nil:
			want = 1
		}
		if got := CompareText(a, b); got != want {
			t.Fatalf("%q compares to %q as %d", a, b, got)
		}
	}
}
