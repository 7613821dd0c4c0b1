package aggregate

import (
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
)

var risingTimes = []graphoid.Instant{
	{Seconds: -62_000_000_000}, {Seconds: -1, Nanos: 999_999_999}, {}, {Nanos: 1}, {Seconds: 1_700_000_000},
}

func run(kernel string, dict *graphoid.Dictionary, rows int, of ...*graphoid.Vector) *graphoid.Vector {
	out := &graphoid.Vector{Offsets: []uint32{0}}
	KernelNamed(kernel)(dict, of, rows, out)
	return out
}

func requireRising(t *testing.T, packed []graphoid.Number) {
	t.Helper()
	for i := 1; i < len(packed); i++ {
		if packed[i].Missing() || packed[i-1].Compare(packed[i]) >= 0 {
			t.Fatalf("row %d is %v, after %v", i, packed[i], packed[i-1])
		}
	}
}

func TestTimedNumbersSortByTimeThenValueAndReadBack(t *testing.T) {
	rising := strings.Fields("-1e400 -100 -99.5 -10 -1 -0.123 -0.1201 -0.12 -0.05 -1e-400 0 1e-400 0.05 0.12 0.1201 " +
		"1 1.50 10 10.01 100 9223372036854775808 1e400")
	var times, values graphoid.Vector
	for _, at := range risingTimes {
		for _, text := range rising {
			times.Instants = append(times.Instants, at)
			values.Numbers = append(values.Numbers, parse([]byte(text)))
		}
	}
	rows := len(times.Instants)
	packed := run("timed_number", nil, rows, &times, &values)
	requireRising(t, packed.Numbers)
	for row, got := range run("untimed_number", nil, rows, packed).Numbers {
		if got.Compare(values.Numbers[row]) != 0 {
			t.Errorf("%v reads back as %v", values.Numbers[row], got)
		}
	}
}

func TestTimedLabelsSortByTimeThenTextAndReadBack(t *testing.T) {
	rising := []string{"0", "9", "10", "100", "", "\x00", "007", "4G", "4G\x00", "4GB", "c", "é", "\xff"}
	dict := graphoid.NewDictionary()
	var times, labels graphoid.Vector
	labels.Offsets = []uint32{0}
	for _, at := range risingTimes {
		for _, text := range rising {
			times.Instants = append(times.Instants, at)
			labels.Symbols = append(labels.Symbols, dict.Intern(text))
			labels.EndSet()
		}
	}
	rows := len(times.Instants)
	packed := run("timed_label", dict, rows, &times, &labels)
	requireRising(t, packed.Numbers)
	for row, got := range run("untimed_label", dict, rows, packed).Symbols {
		if got != labels.Symbols[row] {
			t.Errorf("%q reads back as %q", dict.Text(labels.Symbols[row]), dict.Text(got))
		}
	}
}

// Checkpoints hold these digits.
func TestTimedValuesKeepTheirDigits(t *testing.T) {
	at := appendTime(nil, graphoid.Instant{Seconds: 2, Nanos: 5})
	for want, got := range map[string][]byte{
		"9223372036854775810000000005.": at,
		"6500002125":                    appendNumber(nil, []byte("12.5")),
		"45000005":                      appendNumber(nil, []byte("-0.05")),
		"20530720001":                   appendLabel(nil, "4G"),
		"100000000010560001":            appendLabel(nil, "7"),
	} {
		if string(got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
