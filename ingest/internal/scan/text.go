package scan

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// TrimSpace drops JSON's white space from both ends.
func TrimSpace(text []byte) []byte {
	if len(text) == 0 || text[0] > ' ' && text[len(text)-1] > ' ' {
		return text
	}
	return bytes.Trim(text, " \t\r\n")
}

// Quoted makes a user's text safe and short enough for a message.
func Quoted(text []byte) string {
	const maxShown = 60
	if utf8.RuneCount(text) > maxShown {
		return fmt.Sprintf("%.*q...", maxShown, text)
	}
	return strconv.Quote(string(text))
}

// CheckUTF8 names the first byte that is not valid UTF-8.
func CheckUTF8(text []byte) error {
	if utf8.Valid(text) {
		return nil
	}
	for at := 0; ; {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size == 1 {
			return fmt.Errorf("byte %d (%#02x) is not valid UTF-8; write the data as UTF-8 text", at+1, text[at])
		}
		at += size
	}
}

// IsDigit reports whether a byte is an ASCII digit.
func IsDigit(c byte) bool { return c-'0' <= 9 }

// IsLetter reports whether a byte is an ASCII letter.
func IsLetter(c byte) bool { return c|0x20-'a' < 26 }

// SkipDigits returns the index after the digits that start at i.
func SkipDigits(data []byte, i int) int {
	for i < len(data) && IsDigit(data[i]) {
		i++
	}
	return i
}

// QuotedList is [Quoted] for several texts.
func QuotedList(texts []string) string {
	shown := make([]string, len(texts))
	for i, text := range texts {
		shown[i] = Quoted([]byte(text))
	}
	return strings.Join(shown, ", ")
}

// IsText reports whether data is UTF-8 without a zero byte.
func IsText(data []byte) bool { return utf8.Valid(data) && bytes.IndexByte(data, 0) < 0 }
