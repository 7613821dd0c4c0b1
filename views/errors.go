package views

import (
	"fmt"
	"strings"
	"unicode"
)

// Error is a fault in a query. Its text shows the line and points at the word.
type Error struct {
	Message string
	// Query is the text at fault, which may be that of a view the query builds on.
	Query string
	// Offset and Length place the word, in bytes.
	Offset, Length int
}

func (e *Error) Error() string {
	const context = 60
	before := []rune(e.Query[strings.LastIndexByte(e.Query[:e.Offset], '\n')+1 : e.Offset])
	rest, _, _ := strings.Cut(e.Query[e.Offset:], "\n")
	if len(before) > context {
		before = append([]rune("..."), before[len(before)-context:]...)
	}
	width := min(len([]rune(rest[:min(e.Length, len(rest))])), context)
	after := []rune(rest)
	if len(after) > width+context {
		after = append(after[:width+context], []rune("...")...)
	}
	line := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, string(before)+string(after))
	pointer := strings.Repeat(" ", len(before)) + strings.Repeat("^", max(width, 1))
	return fmt.Sprintf("%s\n  %s\n  %s", e.Message, line, pointer)
}
