package present

import (
	"encoding/json"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// cellWriter appends one value of a column as JSON.
type cellWriter func(out []byte, column *graphoid.Vector, row int) []byte

func newCellWriter(column plan.Column, texts []string, zone *time.Location) cellWriter {
	t := column.Value.Type()
	switch {
	case column.SpellsNumbers():
		return spelledNumberWriter(texts)
	case t.Kind == plan.SetKind:
		return setWriter(column.Format, t.Width, texts)
	case t.Kind == plan.TimeKind:
		return timeWriter(column.Format.TimeLevel, zone)
	}
	return func(out []byte, column *graphoid.Vector, row int) []byte {
		out, _ = column.Numbers[row].AppendText(out)
		return out
	}
}

// spelledNumberWriter serves a measure that has been grouped on.
func spelledNumberWriter(texts []string) cellWriter {
	return func(out []byte, column *graphoid.Vector, row int) []byte {
		set := column.Set(row)
		if len(set) == 0 || set[0] == graphoid.Unknown {
			return append(out, "null"...)
		}
		return append(out, texts[set[0]]...)
	}
}

func timeWriter(level graphoid.TimeLevel, zone *time.Location) cellWriter {
	last, written := graphoid.NoTime, []byte("null")
	return func(out []byte, column *graphoid.Vector, row int) []byte {
		t := column.Instants[row]
		if t == graphoid.NoTime {
			return append(out, "null"...)
		} else if t != last {
			last = t
			written = append(level.AppendValue(append(written[:0], '"'), t, zone), '"')
		}
		return append(out, written...)
	}
}

func setWriter(format plan.Format, width int, texts []string) cellWriter {
	return func(out []byte, column *graphoid.Vector, row int) []byte {
		set := column.Set(row)
		switch {
		case format.List:
			out = append(out, '[')
			for at := 0; at < len(set); at += width {
				if at > 0 {
					out = append(out, ',')
				}
				out = appendNode(out, format.Types, set[at:at+width], texts)
			}
			return append(out, ']')
		case len(set) == 0:
			return append(out, "null"...)
		}
		return appendNode(out, format.Types, set, texts)
	}
}

func appendNode(out []byte, types []plan.NodeType, node []graphoid.Symbol, texts []string) []byte {
	nodeType, prefix := &types[0], ""
	if len(types) > 1 {
		nodeType = &types[node[0]]
		node = node[1:]
		prefix = nodeType.Dimension + ":"
	}
	if len(nodeType.Levels) == 1 {
		return appendString(out, prefix, texts[node[0]])
	}
	for i, level := range nodeType.Levels {
		out = append(appendString(append(out, "{,"[min(i, 1)]), "", level), ':')
		out = appendString(out, prefix, texts[node[i]])
		prefix = ""
	}
	return append(out, '}')
}

// appendString writes prefix and text as one JSON string. The prefix needs no escapes.
func appendString(out []byte, prefix, text string) []byte {
	out = append(append(out, '"'), prefix...)
	for i := range len(text) {
		c := text[i]
		if c < ' ' || c == '"' || c == '\\' {
			escaped, _ := json.Marshal(text) // A string always marshals.
			return append(out, escaped[1:]...)
		}
	}
	return append(append(out, text...), '"')
}
