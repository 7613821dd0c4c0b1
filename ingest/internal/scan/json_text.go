package scan

import (
	"encoding/binary"
	"math/bits"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	escapeLetters = `"\/bfnrt`
	escapedBytes  = "\"\\/\b\f\n\r\t"
	// unicodeEscapeBytes is the length of \u0000.
	unicodeEscapeBytes = 6
)

// text reads the string whose opening quote is at i.
func (s *Scanner) text(i int) (end int, escaped bool) {
	data := s.data
	i++
	for {
		i = skipPlain(data, i)
		switch {
		case i < len(data) && data[i] == '"':
			return i + 1, escaped
		case i == len(data) || data[i] != '\\':
			return s.fail(i, "a closing quote"), false
		case i+1 < len(data) && strings.IndexByte(escapeLetters, data[i+1]) >= 0:
			i += 2
		case unicodeEscape(data[i:]) >= 0:
			i += unicodeEscapeBytes
		default:
			return s.fail(i, `an escape such as \\ or \u00e9`), false
		}
		escaped = true
	}
}

// skipPlain finds the next quote, backslash or control character, eight bytes at a time.
func skipPlain(data []byte, i int) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; i+8 <= len(data); i += 8 {
		word := binary.LittleEndian.Uint64(data[i:])
		// A subtraction sets a byte's high bit where the byte was too small.
		special := (word ^ '"'*ones - ones) | (word ^ '\\'*ones - ones) | (word - ' '*ones)
		special &= highs &^ word
		if special != 0 {
			return i + bits.TrailingZeros64(special)/8
		}
	}
	for i < len(data) && data[i] >= ' ' && data[i] != '"' && data[i] != '\\' {
		i++
	}
	return i
}

// unicodeEscape returns the code of the \u escape that text starts with, or -1.
func unicodeEscape(text []byte) rune {
	if len(text) < unicodeEscapeBytes || text[0] != '\\' || text[1] != 'u' {
		return -1
	}
	code, err := strconv.ParseUint(string(text[2:unicodeEscapeBytes]), 16, 16)
	if err != nil {
		return -1
	}
	return rune(code)
}

// unescape decodes, into scratch, the inside of a string that text has passed.
func (s *Scanner) unescape(inside []byte) ([]byte, valueKind) {
	start := len(s.Scratch)
	for rest := inside; len(rest) > 0; {
		switch {
		case rest[0] != '\\':
			s.Scratch = append(s.Scratch, rest[0])
			rest = rest[1:]
		case rest[1] != 'u':
			s.Scratch = append(s.Scratch, escapedBytes[strings.IndexByte(escapeLetters, rest[1])])
			rest = rest[2:]
		default:
			r := unicodeEscape(rest)
			rest = rest[unicodeEscapeBytes:]
			if utf16.IsSurrogate(r) {
				r = utf16.DecodeRune(r, unicodeEscape(rest))
				if r == utf8.RuneError {
					return inside, HalfCharacter
				}
				rest = rest[unicodeEscapeBytes:]
			}
			s.Scratch = utf8.AppendRune(s.Scratch, r)
			s.ASCII = s.ASCII && r < utf8.RuneSelf
		}
	}
	return s.Scratch[start:], Scalar
}
