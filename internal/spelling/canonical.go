package spelling

import (
	"bytes"
	"encoding/binary"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// IsASCII reports whether a text is all ASCII, and so canonical.
func IsASCII(text []byte) bool {
	var seen uint64
	for ; len(text) >= 8; text = text[8:] {
		seen |= binary.LittleEndian.Uint64(text)
	}
	for _, c := range text {
		seen |= uint64(c)
	}
	return seen&0x8080808080808080 == 0
}

// Canonical makes texts equal that look the same: it composes accents, makes no-break spaces plain,
// and trims what cannot be seen and is not ASCII. It does not change text, and may return a part of it.
// Stored keys depend on this rule, so it must stay as it is.
func Canonical(text []byte) []byte {
	if IsASCII(text) {
		return text
	}
	text = bytes.TrimFunc(text, func(r rune) bool { return isInvisible(r) || unicode.Is(unicode.Bidi_Control, r) })
	return Cell(withPlainSpace(withPlainSpace(text, "\u2007"), "\u202f"))
}

// Cell is the part of [Canonical] that a table's cell gets as it is read. Every store holds cells so,
// which lets a [Table] tell its spellings apart.
func Cell(text []byte) []byte {
	if IsASCII(text) {
		return text
	}
	return norm.NFC.Bytes(withPlainSpace(bytes.TrimFunc(text, isInvisible), "\u00a0"))
}

func withPlainSpace(text []byte, noBreak string) []byte {
	if !bytes.Contains(text, []byte(noBreak)) {
		return text
	}
	return bytes.ReplaceAll(text, []byte(noBreak), []byte{' '})
}

func isInvisible(r rune) bool {
	return r >= utf8.RuneSelf && unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b'
}

// Equal reports whether two texts are spellings of one.
func Equal(a, b []byte) bool { return bytes.Equal(Canonical(a), Canonical(b)) }

// IsCanonical reports whether [Canonical] leaves a text as it is.
func IsCanonical(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return canonical(text) == text
		}
	}
	return true
}

func canonical(text string) string { return string(Canonical([]byte(text))) }
