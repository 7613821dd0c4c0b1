package cell

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// AppendString appends text as a JSON string.
func AppendString(data []byte, text string) []byte {
	data = append(data, '"')
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			data = append(data, '\\', byte(r))
		case r < ' ':
			data = fmt.Appendf(data, `\u%04x`, r)
		default:
			data = utf8.AppendRune(data, r)
		}
	}
	return append(data, '"')
}

// Visible spells out whatever a terminal would obey or hide: controls, escapes and changes of direction.
func Visible(text string) string { return SpellOut(text, IsHidden) }

// SpellOut writes the chosen characters as escapes, such as \n and \x1b.
func SpellOut(text string, chosen func(rune) bool) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, chosen) {
		return text
	}
	var shown strings.Builder
	for _, r := range text {
		if chosen(r) {
			shown.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			shown.WriteRune(r)
		}
	}
	return shown.String()
}

// IsHidden reports whether a terminal would obey or hide a character.
func IsHidden(r rune) bool {
	// The joiners are part of ordinary spelling in several scripts.
	const nonJoiner, joiner = '\u200c', '\u200d'
	return !unicode.IsGraphic(r) && r != nonJoiner && r != joiner
}
