package naive

import (
	"cmp"
	"encoding/json"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

const (
	unknown = "(unknown)"
	mixed   = "(mixed)"
)

var numberText = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?$`)

// spelled returns the number that the text spells, or nil. A nil number is a missing one throughout.
func spelled(text string) *big.Rat {
	if !numberText.MatchString(text) {
		return nil
	}
	number, _ := new(big.Rat).SetString(text)
	return number
}

func whole(n int) *big.Rat { return big.NewRat(int64(n), 1) }

func add(a, b *big.Rat) *big.Rat { return new(big.Rat).Add(a, b) }
func sub(a, b *big.Rat) *big.Rat { return new(big.Rat).Sub(a, b) }
func mul(a, b *big.Rat) *big.Rat { return new(big.Rat).Mul(a, b) }
func quo(a, b *big.Rat) *big.Rat { return new(big.Rat).Quo(a, b) }

func floor(x *big.Rat) *big.Rat {
	return new(big.Rat).SetInt(new(big.Int).Div(x.Num(), x.Denom()))
}

func toFloat(x *big.Rat) float64 {
	f, _ := x.Float64()
	return f
}

func fromFloat(f float64) *big.Rat { return spelled(strconv.FormatFloat(f, 'e', -1, 64)) }

// quotient is exact if whole, and else the shortest decimal of the nearest float64.
func quotient(a, b *big.Rat) *big.Rat {
	if b.Sign() == 0 {
		return nil
	}
	q := quo(a, b)
	if q.IsInt() {
		return q
	}
	return fromFloat(toFloat(q))
}

func decimal(x *big.Rat) string {
	digits, _ := x.FloatPrec()
	return x.FloatString(digits)
}

// compareNumbers orders numbers by direction (1 or -1), with missing ones last either way.
func compareNumbers(a, b *big.Rat, direction int) int {
	if a == nil || b == nil {
		return compareFlags(a == nil, b == nil)
	}
	return direction * a.Cmp(b)
}

func compareFlags(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

var unseenEnds = regexp.MustCompile(`^` + unseen + `|` + unseen + `$`)

const unseen = `[\x{85}\x{a0}\x{1680}\x{2000}-\x{200b}\x{2028}\x{2029}\x{202f}\x{205f}\x{3000}\x{feff}` +
	`\x{61c}\x{200e}\x{200f}\x{202a}-\x{202e}\x{2066}-\x{2069}]+`

var plainSpaces = strings.NewReplacer("\u00a0", " ", "\u2007", " ", "\u202f", " ")

// canonical is the one spelling of all texts that look alike.
func canonical(text string) string {
	return norm.NFC.String(plainSpaces.Replace(unseenEnds.ReplaceAllString(text, "")))
}

func isWholeText(text string) bool {
	return text == "0" || text != "" && text[0] != '0' && strings.Trim(text, "0123456789") == ""
}

// compareText is the order of members: whole numbers by value, then other text by bytes.
func compareText(a, b string) int {
	if isWholeText(a) && isWholeText(b) {
		return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b))
	}
	return cmp.Or(compareFlags(!isWholeText(a), !isWholeText(b)), strings.Compare(a, b))
}

func quote(text string) string {
	quoted, _ := json.Marshal(text) // a string always encodes
	return string(quoted)
}
