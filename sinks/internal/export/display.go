package export

import (
	"math"
	"math/big"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"

	"github.com/graphcube/graphcube/sinks/internal/cell"
)

const shownDecimals = 6

// display words a cell for a terminal.
func display(c cell.Cell) string {
	switch c.Kind {
	case cell.Text:
		return cell.Visible(c.Text)
	case cell.Number:
		return shortNumber(c.Text)
	case cell.Set:
		return "{" + c.JoinMembers(display, ", ") + "}"
	case cell.Levels:
		return c.JoinMembers(display, "/")
	}
	return "null"
}

// shortNumber rounds a long fraction. It leaves alone the digits before the point, however many.
func shortNumber(text string) string {
	_, fraction, _ := strings.Cut(text, ".")
	if len(fraction) <= shownDecimals {
		return text
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return text
	}
	if math.Abs(value) < 1 || strings.ContainsAny(fraction, "eE") {
		return strconv.FormatFloat(value, 'g', shownDecimals, 64)
	}
	exact, ok := new(big.Rat).SetString(text)
	if !ok {
		return text
	}
	return strings.TrimSuffix(strings.TrimRight(exact.FloatString(shownDecimals), "0"), ".")
}

// displayWidth counts the columns of a terminal that visible text takes.
func displayWidth(text string) int {
	columns := 0
	for _, r := range text {
		columns += runeWidth(r)
	}
	return columns
}

func runeWidth(r rune) int {
	if r < utf8.RuneSelf {
		return 1
	}
	if unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf) {
		return 0
	}
	if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
		return 2
	}
	return 1
}
