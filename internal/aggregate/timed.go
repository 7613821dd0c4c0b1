package aggregate

import (
	"bytes"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// First and last are a min and a max of exact decimals that sort by an edge's time, and then by its value.
// So a cell keeps only its best few edges, and is stored, merged, rolled up and repaired as for any min or max.
// Cells hold these decimals, so their digits are a stored format:
//
//	before the point  seconds + 2^63, then nine digits of nanoseconds
//	after it          0           5
//	                  above 0     6, where its point is (six digits, from 500000), its significant digits
//	                  below 0     4, then the ten's complement of what follows the 6 of its opposite
//	                  a label     1 and its length (ten digits) if it is a whole number, and else 2;
//	                              each byte plus one (three digits); 0001

func init() {
	define(Function{Name: "first", Takes: MeasureOrLabel, Timed: true, Finish: atEdge(plan.Min)})
	define(Function{Name: "last", Takes: MeasureOrLabel, Timed: true, Finish: atEdge(plan.Max)})
	kernels["timed_number"] = packNumbers
	kernels["timed_label"] = packLabels
	kernels["untimed_number"] = unpackNumbers
	kernels["untimed_label"] = unpackLabels
}

func atEdge(kind plan.FoldKind) func(Call, Folds) plan.Expr {
	return func(call Call, folds Folds) plan.Expr {
		what := "number"
		if call.Of.Type() != plan.NumberType {
			what = "label"
		}
		timed := plan.Kernel{Name: "timed_" + what, Of: []plan.Expr{call.Time, call.Of}, Gives: plan.NumberType}
		best := folds.Value(plan.Fold{Kind: kind}, timed)
		return plan.Kernel{Name: "untimed_" + what, Of: []plan.Expr{best}, Gives: call.Of.Type()}
	}
}

const (
	pointDigits  = 6
	pointOrigin  = 500_000
	lengthDigits = 10
	byteDigits   = 3
	labelEnd     = "0001"
)

func packNumbers(_ *graphoid.Dictionary, of []*graphoid.Vector, rows int, out *graphoid.Vector) {
	var digits, text []byte
	for row, t := range of[0].Instants[:rows] {
		var packed graphoid.Number
		value := of[1].Numbers[row]
		if t != graphoid.NoTime && !value.Missing() {
			text, _ = value.AppendText(text[:0]) // It never fails.
			digits = appendNumber(appendTime(digits[:0], t), text)
			packed = parse(digits)
		}
		out.Numbers = append(out.Numbers, packed)
	}
}

func packLabels(dict *graphoid.Dictionary, of []*graphoid.Vector, rows int, out *graphoid.Vector) {
	var digits []byte
	for row, t := range of[0].Instants[:rows] {
		var packed graphoid.Number
		label := of[1].Set(row)
		if t != graphoid.NoTime && len(label) == 1 && label[0] != graphoid.Unknown {
			digits = appendLabel(appendTime(digits[:0], t), dict.Text(label[0]))
			packed = parse(digits)
		}
		out.Numbers = append(out.Numbers, packed)
	}
}

func unpackNumbers(_ *graphoid.Dictionary, of []*graphoid.Vector, rows int, out *graphoid.Vector) {
	for _, value := range of[0].Numbers[:rows] {
		if !value.Missing() {
			value = readNumber(afterPoint(value))
		}
		out.Numbers = append(out.Numbers, value)
	}
}

func unpackLabels(dict *graphoid.Dictionary, of []*graphoid.Vector, rows int, out *graphoid.Vector) {
	for _, packed := range of[0].Numbers[:rows] {
		if !packed.Missing() {
			out.Symbols = append(out.Symbols, dict.Intern(readLabel(afterPoint(packed))))
		}
		out.EndSet()
	}
}

func appendTime(digits []byte, t graphoid.Instant) []byte {
	digits = strconv.AppendUint(digits, uint64(t.Seconds)+1<<63, 10)
	return append(appendPadded(digits, int(t.Nanos), 9), '.')
}

// appendNumber takes a number's plain text. What it appends never ends in 0, which a decimal would lose.
func appendNumber(digits, text []byte) []byte {
	text, negative := bytes.CutPrefix(text, []byte("-"))
	whole, fraction, _ := bytes.Cut(text, []byte("."))
	significant := bytes.TrimLeft(append(whole, fraction...), "0")
	if len(significant) == 0 {
		return append(digits, '5')
	}
	sign := len(digits)
	digits = appendPadded(append(digits, '6'), pointOrigin+len(significant)-len(fraction), pointDigits)
	digits = append(digits, bytes.TrimRight(significant, "0")...)
	if negative {
		digits[sign] = '4'
		complement(digits[sign+1:])
	}
	return digits
}

func readNumber(digits []byte) graphoid.Number {
	sign, digits := digits[0], digits[1:]
	factor := int64(1)
	switch sign {
	case '5':
		return graphoid.Int(0)
	case '4':
		complement(digits)
		factor = -1
	}
	significant := digits[pointDigits:]
	scale := len(significant) - (readWhole(digits[:pointDigits]) - pointOrigin)
	zeros := bytes.Repeat([]byte("0"), max(-scale, 0))
	return parse(append(significant, zeros...)).Mul(graphoid.Decimal(factor, int32(max(scale, 0))))
}

// complement reverses the order of fractions whose last digit is not 0, and is its own inverse.
func complement(digits []byte) {
	for i, digit := range digits {
		digits[i] = '0' + '9' - digit
	}
	digits[len(digits)-1]++
}

// appendLabel keeps the order of [graphoid.CompareText], in which only whole numbers come before the empty text.
func appendLabel(digits []byte, text string) []byte {
	if graphoid.CompareText(text, "") < 0 {
		digits = appendPadded(append(digits, '1'), len(text), lengthDigits)
	} else {
		digits = append(digits, '2')
	}
	for _, b := range []byte(text) {
		digits = appendPadded(digits, int(b)+1, byteDigits)
	}
	return append(digits, labelEnd...)
}

func readLabel(digits []byte) string {
	if digits[0] == '1' {
		digits = digits[lengthDigits:]
	}
	var text []byte
	for rest := digits[1 : len(digits)-len(labelEnd)]; len(rest) > 0; rest = rest[byteDigits:] {
		text = append(text, byte(readWhole(rest[:byteDigits])-1))
	}
	return string(text)
}

func appendPadded(digits []byte, n, width int) []byte {
	digits = append(digits, make([]byte, width)...)
	for i := range width {
		digits[len(digits)-1-i] = byte('0' + n%10)
		n /= 10
	}
	return digits
}

func readWhole(digits []byte) (n int) {
	for _, digit := range digits {
		n = 10*n + int(digit-'0')
	}
	return n
}

func parse(digits []byte) (n graphoid.Number) {
	_ = n.UnmarshalText(digits) // Plain digits are always a number.
	return n
}

func afterPoint(n graphoid.Number) []byte {
	text, _ := n.AppendText(nil) // It never fails.
	return text[bytes.IndexByte(text, '.')+1:]
}
