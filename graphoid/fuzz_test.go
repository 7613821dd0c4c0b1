package graphoid

import (
	"math/big"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// FuzzParseNumber holds numbers, their sums and their products to math/big.
func FuzzParseNumber(f *testing.F) {
	f.Add("-9223372036854775808", "0.1")
	f.Add("+1.25E+30", ".5e-400")
	f.Fuzz(func(t *testing.T, first, second string) {
		read := func(text string) (Number, *big.Rat) {
			n, err := ParseNumber([]byte(text))
			if err != nil {
				t.Skip()
			}
			want, ok := new(big.Rat).SetString(text)
			if !ok {
				t.Fatalf("%q reads as %v", text, n)
			}
			return n, want
		}
		a, exactA := read(first)
		b, exactB := read(second)
		for want, got := range map[*big.Rat]Number{exactA: a, new(big.Rat).Add(exactA, exactB): a.Add(b), new(big.Rat).Mul(exactA, exactB): a.Mul(b)} {
			var back Number
			if err := back.UnmarshalText([]byte(got.String())); err != nil || ratOf(got).Cmp(want) != 0 ||
				back.Compare(got) != 0 {
				t.Fatalf("%q and %q give %v, which reads back as %v, %v; want %v", first, second, got, back, err, want)
			}
		}
		if a.Compare(b) != exactA.Cmp(exactB) {
			t.Fatalf("%q and %q compare as %d", first, second, a.Compare(b))
		}
	})
}

// FuzzParseInstant holds times to package time, and to the calendar's range.
func FuzzParseInstant(f *testing.F) {
	for _, seed := range []string{"2016-10-10T12:30:05.123456789-03:00", "2016/03/27 02:30", "0001-01-01", "1476102605123", "-1.5e9"} {
		f.Add(seed)
	}
	zone := must.Get(time.LoadLocation("Europe/Brussels"))(f)
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ParseInstant([]byte(text), zone)
		// Package time also reads some texts that RFC 3339 does not allow.
		if want, strict := time.Parse(time.RFC3339, text); strict == nil && err == nil && got != InstantOf(want) {
			t.Fatalf("%q reads as %+v, want %v", text, got, want)
		}
		if err != nil {
			return
		}
		written := got.In(time.UTC).Format(time.RFC3339Nano)
		if back, err := ParseInstant([]byte(written), zone); err != nil || back != got {
			t.Fatalf("%q reads as %+v, but %s as %+v, %v", text, got, written, back, err)
		}
	})
}
