package cell

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
)

// Kind is the form of a cell's value.
type Kind int

// The kinds of cell.
const (
	Null Kind = iota
	Text
	Number
	Set
	Levels // a node with several levels
)

// Cell is a JSON value taken apart for showing or sorting.
type Cell struct {
	Kind    Kind
	Text    string
	Members []Cell
}

// IsNull reports whether a cell has no value.
func IsNull(raw json.RawMessage) bool { return len(raw) == 0 || string(raw) == "null" }

// Parse treats what is not JSON as text, so that it is still shown.
func Parse(raw json.RawMessage) Cell {
	last := len(raw) - 1
	switch {
	case IsNull(raw):
		return Cell{}
	case last > 0 && raw[0] == '"' && bytes.IndexByte(raw, '\\') < 0:
		return Cell{Kind: Text, Text: string(raw[1:last])}
	case len(bytes.Trim(raw, "0123456789+-.eE")) == 0:
		return Cell{Kind: Number, Text: string(raw)}
	}
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	parsed, err := decode(decoder)
	if err != nil {
		return Cell{Kind: Text, Text: string(raw)}
	}
	return parsed
}

// decode reads tokens, since a map would lose the order of a node's levels.
func decode(decoder *json.Decoder) (Cell, error) {
	token, err := decoder.Token()
	switch token := token.(type) {
	case string:
		return Cell{Kind: Text, Text: token}, nil
	case json.Number:
		return Cell{Kind: Number, Text: token.String()}, nil
	case bool:
		return Cell{Kind: Text, Text: strconv.FormatBool(token)}, nil
	case json.Delim:
		return decodeMembers(decoder, token == '{')
	}
	return Cell{}, err
}

func decodeMembers(decoder *json.Decoder, named bool) (Cell, error) {
	group := Cell{Kind: Set}
	for decoder.More() {
		if named {
			group.Kind = Levels
			if _, err := decoder.Token(); err != nil {
				return Cell{}, err
			}
		}
		member, err := decode(decoder)
		if err != nil {
			return Cell{}, err
		}
		group.Members = append(group.Members, member)
	}
	_, err := decoder.Token()
	return group, err
}

// AppendTexts appends the texts and numbers in a cell, in order.
func (c Cell) AppendTexts(texts []string) []string {
	if c.Kind == Text || c.Kind == Number {
		return append(texts, c.Text)
	}
	for _, member := range c.Members {
		texts = member.AppendTexts(texts)
	}
	return texts
}

// JoinMembers shows each member, with a separator between them.
func (c Cell) JoinMembers(show func(Cell) string, separator string) string {
	texts := make([]string, len(c.Members))
	for i, member := range c.Members {
		texts[i] = show(member)
	}
	return strings.Join(texts, separator)
}

// AppendElements splits valid JSON into the elements of its array. Other values have none.
func AppendElements(elements []json.RawMessage, array []byte) []json.RawMessage {
	if len(array) == 0 || array[0] != '[' {
		return elements
	}
	depth, start := 0, 1
	for i := 1; i < len(array); i++ {
		c := array[i]
		switch c {
		case '"':
			i = closingQuote(array, i)
		case '[', '{':
			depth++
		case ']', '}', ',':
			if depth == 0 {
				if element := bytes.TrimSpace(array[start:i]); len(element) > 0 {
					elements = append(elements, slices.Clip(element))
				}
				start = i + 1
			} else if c != ',' {
				depth--
			}
		}
	}
	return elements
}

func closingQuote(data []byte, opening int) int {
	i := opening + 1
	for ; i < len(data) && data[i] != '"'; i++ {
		if data[i] == '\\' {
			i++
		}
	}
	return i
}
