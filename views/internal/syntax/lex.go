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

type TokenKind uint8

const (
	EndToken TokenKind = iota
	NameToken
	numberToken
	TextToken
	MarkToken
	// FaultToken ends the tokens where the text makes no sense. Its text says why, once the parser gets there.
	FaultToken
)

type Token struct {
	Kind TokenKind
	// Text is without the quotes for a textToken.
	Text           string
	Query          string
	Offset, Length int
}

func (t Token) Is(word string) bool { return t.Text == word && t.Kind != TextToken }

func (t Token) String() string {
	switch t.Kind {
	case EndToken:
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
		if fault := next.read(rest); fault != "" {
			next.Kind, next.Text = FaultToken, fault
			return append(tokens, next)
		}
		tokens, offset = append(tokens, next), next.Offset+next.Length
	}
}

func (t *Token) read(rest string) (fault string) {
	first, size := utf8.DecodeRuneInString(rest)
	if unicode.IsLetter(first) || first == '_' {
		t.Kind, t.Text = NameToken, rest[:len(rest)-len(strings.TrimLeftFunc(rest, continuesName))]
	} else if t.Text = numberPattern.FindString(rest); t.Text != "" {
		t.Kind = numberToken
	} else if t.Text = textPattern.FindString(rest); t.Text != "" {
		t.Kind = TextToken
	} else {
		t.Kind, t.Text = MarkToken, markPattern.FindString(rest)
	}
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

func continuesName(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}
