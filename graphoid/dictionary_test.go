package graphoid

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
)

func packTexts(texts []string) (packed []byte, ends []uint32) {
	for _, text := range texts {
		packed = append(packed, text...)
		ends = append(ends, uint32(len(packed)))
	}
	return packed, ends
}

func TestDictionaryTellsApartEveryByteAtEveryLength(t *testing.T) {
	var texts []string
	for length := range 41 {
		for _, filler := range []string{"\x00", "a", "\xff"} {
			plain := strings.Repeat(filler, length)
			texts = append(texts, plain)
			for at := range length {
				for bit := range 8 {
					flipped := []byte(plain)
					flipped[at] ^= 1 << bit
					texts = append(texts, string(flipped))
				}
			}
		}
	}
	d, want := NewDictionary(), map[string]Symbol{"(unknown)": Unknown, "(mixed)": Mixed}
	for _, text := range slices.Concat(texts, texts, []string{"(unknown)", "(mixed)"}) {
		if _, known := want[text]; !known {
			want[text] = Symbol(len(want))
		}
		if got := d.Intern(text); got != want[text] || d.Text(got) != text {
			t.Fatalf("%q is symbol %d, want %d", text, got, want[text])
		}
	}
	if len(d.Texts()) != len(want) {
		t.Errorf("%d texts, want %d", len(d.Texts()), len(want))
	}
}

func TestInternAllAppendsAndCopies(t *testing.T) {
	d := NewDictionary()
	d.Intern("old")
	earlier := d.Texts()
	packed, ends := packTexts([]string{"new", "", "old", "new"})
	got := d.InternAll([]Symbol{9}, packed, ends)
	clear(packed)
	if !slices.Equal(got, []Symbol{9, 3, 4, 2, 3}) || !slices.Equal(d.Texts()[2:], []string{"old", "new", ""}) ||
		len(earlier) != 3 {
		t.Errorf("symbols %v, texts %q", got, d.Texts())
	}
}

func TestDictionaryUnderConcurrentUse(t *testing.T) {
	d := NewDictionary()
	var workers sync.WaitGroup
	for worker := range uint64(8) {
		workers.Go(func() {
			random := rand.New(rand.NewPCG(worker, 7))
			for range 200 {
				texts := make([]string, random.IntN(50))
				for i := range texts {
					n := random.IntN(10_000)
					texts[i] = strings.Repeat("x", n%30) + strconv.Itoa(n)
				}
				packed, ends := packTexts(texts)
				for i, symbol := range d.InternAll(nil, packed, ends) {
					if d.Text(symbol) != texts[i] {
						t.Errorf("%q came back as %q", texts[i], d.Text(symbol))
						return
					}
				}
			}
		})
	}
	workers.Wait()
	if distinct := slices.Compact(slices.Sorted(slices.Values(d.Texts()))); len(distinct) != len(d.Texts()) {
		t.Errorf("%d symbols for %d texts", len(d.Texts()), len(distinct))
	}
}
