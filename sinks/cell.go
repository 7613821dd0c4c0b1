package sinks

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
)

type cellKind int

const (
	kindNull cellKind = iota
	kindText
	kindNumber
	kindSet
	kindLevels // a node with several levels
)

// cell is a JSON value taken apart for showing or sorting.
type cell struct {
	kind    cellKind
	text    string
	members []cell
}

// parseCell treats what is not JSON as text, so that it is still shown.
func parseCell(raw json.RawMessage) cell {
	switch last := len(raw) - 1; {
	case last < 0 || string(raw) == "null":
		return cell{}
	case last > 0 && raw[0] == '"' && bytes.IndexByte(raw, '\\') < 0:
		return cell{kind: kindText, text: string(raw[1:last])}
	case len(bytes.Trim(raw, "0123456789+-.eE")) == 0:
		return cell{kind: kindNumber, text: string(raw)}
	}
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	parsed, err := decodeCell(decoder)
	if err != nil {
		return cell{kind: kindText, text: string(raw)}
	}
	return parsed
}

// decodeCell reads tokens, since a map would lose the order of a node's levels.
func decodeCell(decoder *json.Decoder) (cell, error) {
	token, err := decoder.Token()
	switch token := token.(type) {
	case string:
		return cell{kind: kindText, text: token}, nil
	case json.Number:
		return cell{kind: kindNumber, text: token.String()}, nil
	case bool:
		return cell{kind: kindText, text: strconv.FormatBool(token)}, nil
	case json.Delim:
		return decodeMembers(decoder, token == '{')
	}
	return cell{}, err
}

func decodeMembers(decoder *json.Decoder, named bool) (cell, error) {
	group := cell{kind: kindSet}
	for decoder.More() {
		if named {
			group.kind = kindLevels
			if _, err := decoder.Token(); err != nil {
				return cell{}, err
			}
		}
		member, err := decodeCell(decoder)
		if err != nil {
			return cell{}, err
		}
		group.members = append(group.members, member)
	}
	_, err := decoder.Token()
	return group, err
}

func (c cell) appendTexts(texts []string) []string {
	if c.kind == kindText || c.kind == kindNumber {
		return append(texts, c.text)
	}
	for _, member := range c.members {
		texts = member.appendTexts(texts)
	}
	return texts
}

func (c cell) joinMembers(show func(cell) string, separator string) string {
	texts := make([]string, len(c.members))
	for i, member := range c.members {
		texts[i] = show(member)
	}
	return strings.Join(texts, separator)
}
