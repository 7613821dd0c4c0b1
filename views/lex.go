package views

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxQueryBytes = 64 << 10

type tokenKind uint8

const (
	endToken tokenKind = iota
	nameToken
	numberToken
	textToken
	markToken
)

type token struct {
	kind tokenKind
	// text is without the quotes for a textToken.
	text           string
	query          string
	offset, length int
}

func (t token) is(word string) bool { return t.text == word && t.kind != textToken }

func (t token) String() string {
	if t.kind == endToken {
		return "the end of the query"
	}
	return fmt.Sprintf("%q", t.query[t.offset:t.offset+t.length])
}

var (
	numberPattern = regexp.MustCompile(`^(\d+(\.\d+)?|\.\d+)([eE][-+]?\d+)?`)
	textPattern   = regexp.MustCompile(`^'([^']|'')*'`)
	markPattern   = regexp.MustCompile(`^(!=|<>|<=|>=|==|[-|,.()=<>+*/])`)
)

func lex(query string) []token {
	if len(query) > maxQueryBytes {
		token{query: query[:80]}.fail("the query is %d bytes long and the limit is %d; shorten it", len(query), maxQueryBytes)
	}
	var tokens []token
	for offset := 0; ; {
		rest := strings.TrimLeftFunc(query[offset:], unicode.IsSpace)
		next := token{query: query, offset: len(query) - len(rest)}
		if rest == "" {
			return append(tokens, next)
		}
		next.read(rest)
		tokens, offset = append(tokens, next), next.offset+next.length
	}
}

func (t *token) read(rest string) {
	first, size := utf8.DecodeRuneInString(rest)
	if unicode.IsLetter(first) || first == '_' {
		t.kind, t.text = nameToken, rest[:len(rest)-len(strings.TrimLeftFunc(rest, continuesName))]
	} else if t.text = numberPattern.FindString(rest); t.text != "" {
		t.kind = numberToken
	} else if t.text = textPattern.FindString(rest); t.text != "" {
		t.kind = textToken
	} else {
		t.kind, t.text = markToken, markPattern.FindString(rest)
	}
	t.length = max(len(t.text), size)
	switch {
	case t.kind == textToken:
		t.text = strings.ReplaceAll(t.text[1:len(t.text)-1], "''", "'")
	case t.text == "<>":
		t.text = "!="
	case t.text == "==":
		t.fail("write = to compare")
	case t.text != "":
	case first == '\'':
		t.fail("this text has no closing quote; write '' for a quote inside it")
	case strings.ContainsRune("\"‘’“”`", first):
		t.fail("text goes in plain single quotes, as in 'Salta'")
	default:
		t.fail("%q has no meaning in a query; if it is text, put it in single quotes", first)
	}
}

func continuesName(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}
