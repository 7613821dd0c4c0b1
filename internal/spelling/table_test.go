package spelling

import (
	"slices"
	"testing"
	"unicode/utf8"
)

const composed, decomposed, padded = "\u00e9", "e\u0301", "\u00e9\u200b"

func TestStoredSpellingsStay(t *testing.T) {
	for _, c := range []struct{ stored, want []string }{
		{nil, []string{composed, composed, composed}},
		{[]string{composed}, []string{composed, composed, composed}},
		{[]string{decomposed, decomposed}, []string{decomposed, decomposed, decomposed}},
		{[]string{decomposed, composed}, []string{composed, decomposed, composed}},
		{[]string{padded, decomposed}, []string{padded, decomposed, padded}},
	} {
		table := NewTable(slices.Values(c.stored))
		for i, text := range []string{composed, decomposed, padded} {
			got := string(table.Of([]byte(text)))
			if got != c.want[i] {
				t.Errorf("with %+q stored, %+q is %+q, want %+q", c.stored, text, got, c.want[i])
			}
		}
	}
}

func TestStoresAgreeOnATextAndNeverMergeTheirOwn(t *testing.T) {
	stores := [][]string{{composed}, {decomposed}, {padded}, {composed, decomposed}, {padded, decomposed}}
	for _, sender := range stores {
		for _, receiver := range stores {
			var got []string
			for _, text := range sender {
				name, exact := NewTable(slices.Values(sender)).Export(text)
				if !exact {
					name = string(NewTable(slices.Values(receiver)).Import([]byte(name)))
				}
				got = append(got, name)
			}
			want := sender
			if len(sender) == 1 {
				want = receiver[:1]
			}
			if !slices.Equal(got, want) {
				t.Errorf("%+q reach a store of %+q as %+q", sender, receiver, got)
			}
		}
	}
}

// FuzzCanonical checks that a text may be made canonical twice, as a table's cell is.
func FuzzCanonical(f *testing.F) {
	f.Add("\u00a0 \u2000e\u0301\ufeff")
	f.Fuzz(func(t *testing.T, text string) {
		if utf8.ValidString(text) && !IsCanonical(canonical(text)) {
			t.Errorf("%+q gives %+q, which is not canonical", text, canonical(text))
		}
	})
}

func TestNarrowSpacesAndDirectionMarks(t *testing.T) {
	const plain = "+34 1"
	written := []string{"+34\u202f1", "+34\u20071", "\u202a+34 1\u202c", "\u200e+34\u00a01"}
	for _, text := range written {
		if got := string(Canonical([]byte(text))); got != plain {
			t.Errorf("%+q is spelled %+q", text, got)
		}
		stored := string(Cell([]byte(text)))
		if got := string(NewTable(slices.Values([]string{stored})).Of([]byte(plain))); got != stored {
			t.Errorf("the plain text finds %+q, not the stored %+q", got, stored)
		}
		twins := NewTable(slices.Values([]string{plain, stored}))
		if got := string(twins.Of(Cell([]byte(text)))); got != stored {
			t.Errorf("the cell %+q finds %+q, not the stored %+q", text, got, stored)
		}
	}
}
