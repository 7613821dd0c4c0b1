package syntax

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxQueryBytes = 64 << 10
	maxNameBytes  = 256
)

// TokenKind says what a token is.
type TokenKind uint8

// The kinds of token.
const (
	endToken TokenKind = iota
	NameToken
	numberToken
	TextToken
	markToken
	// faultToken ends the tokens where the text makes no sense. Its text says why, once the parser gets there.
	faultToken
)

// Token is a word of a query, with its place. The zero token stands for a word that is left out.
type Token struct {
	Kind TokenKind
	// Text is without the quotes for a TextToken.
	Text           string
	Query          string
	Offset, Length int
}

// Is reports whether the token is that word, and not a text that spells it.
func (t Token) Is(word string) bool { return t.Text == word && t.Kind != TextToken }

// IsSet is false for the zero token, and for the end of the query.
func (t Token) IsSet() bool { return t.Kind != endToken }

// AsName returns a name that the compiler makes up. A fault in it points at this token.
func (t Token) AsName(name string) Token {
	t.Kind = NameToken
	t.Text = name
	return t
}

func (t Token) String() string {
	switch t.Kind {
	case endToken:
		return "the end of the query"
	case TextToken:
		return fmt.Sprintf("the text %.60q", t.Text)
	}
	return fmt.Sprintf("%q", t.Query[t.Offset:t.Offset+t.Length])
}

var (
	numberPattern = regexp.MustCompile(`^(\d+(\.\d+)?|\.\d+)([eE][-+]?\d+)?`)
	textPattern   = regexp.MustCompile(`^'([^']|'')*'`)
	markPattern   = regexp.MustCompile(`^(!=|<>|<=|>=|==|\.\.|[-|,.()=<>+*/:\[\]{}])`)
)

func lex(query string) []Token {
	if len(query) > maxQueryBytes {
		Token{Query: query[:80]}.Fail("the query is %d bytes long and the limit is %d; shorten it", len(query), maxQueryBytes)
	}
	var tokens []Token
	for offset := 0; ; {
		rest := strings.TrimLeftFunc(query[offset:], unicode.IsSpace)
		next := Token{Query: query, Offset: len(query) - len(rest)}
		if rest == "" {
			return append(tokens, next)
		}
		fault := next.read(rest)
		if fault != "" {
			next.Kind = faultToken
			next.Text = fault
			return append(tokens, next)
		}
		tokens = append(tokens, next)
		offset = next.Offset + next.Length
	}
}

func (t *Token) read(rest string) (fault string) {
	first, size := utf8.DecodeRuneInString(rest)
	t.Kind, t.Text = firstWord(rest, first)
	t.Length = max(len(t.Text), size)
	switch {
	case t.Kind == TextToken:
		t.Text = strings.ReplaceAll(t.Text[1:len(t.Text)-1], "''", "'")
	case len(t.Text) > maxNameBytes:
		return fmt.Sprintf("a name or a number has at most %d bytes; shorten it", maxNameBytes)
	case t.Text == "<>":
		t.Text = "!="
	case t.Text == "==":
		return "write = to compare"
	case t.Text != "":
	case first == '\'':
		return "this text has no closing quote; write '' for a quote inside it"
	case strings.ContainsRune("\"‘’“”`", first):
		return "text goes in plain single quotes, as in 'Salta'"
	case first == '&' || first == '!':
		return "conditions are joined with the words and, or and not"
	default:
		return fmt.Sprintf("%q has no meaning in a query; take it out, or if it is text, put it in single quotes", first)
	}
	return ""
}

// firstWord returns the word that a text starts with, or "" if it starts with none.
func firstWord(rest string, first rune) (TokenKind, string) {
	if unicode.IsLetter(first) || first == '_' {
		after := strings.TrimLeftFunc(rest, continuesName)
		return NameToken, rest[:len(rest)-len(after)]
	}
	number := numberPattern.FindString(rest)
	text := textPattern.FindString(rest)
	switch {
	case number != "":
		return numberToken, number
	case text != "":
		return TextToken, text
	}
	return markToken, markPattern.FindString(rest)
}

func continuesName(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}
