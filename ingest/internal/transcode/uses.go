package transcode

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
)

// These are Debezium's types whose text stands for something else.
const (
	jsonText     = "io.debezium.data.Json"
	enumSet      = "io.debezium.data.EnumSet"
	isoTimestamp = "io.debezium.time.IsoTimestamp"
)

func isCodedText(logical string) bool {
	return logical == jsonText || logical == enumSet || logical == isoTimestamp
}

// DecodedSuffix ends the name of the field that follows a coded text, and holds what that stands for.
// The text itself stays as it is written, since the same column may give a key or a label.
const DecodedSuffix = " (decoded)"

// Uses says how records are read.
type Uses struct {
	// Decoded names the fields, at any depth, that may be wanted decoded. It only spares the work for the others.
	Decoded map[string]bool
	// AsKey is set if the whole record is a key. An infinity that has overflowed then reads as its number says.
	AsKey bool
}

// appendTime is [timeType.append] with a connector's infinities.
func (u Uses) appendTime(out []byte, t timeType, n int64) []byte {
	infinity := t.infinityOf(n)
	if infinity != "" && !u.AsKey {
		return AppendText(out, infinity)
	}
	return t.append(out, n)
}

// appendDecoded adds a field and its comma, if value is a coded text that is wanted.
func (u Uses) appendDecoded(out []byte, name, logical string, value []byte) []byte {
	if !isCodedText(logical) || !u.Decoded[name] || !bytes.HasPrefix(value, []byte{'"'}) {
		return out
	}
	text := unescaped(value[1 : len(value)-1])
	if logical == jsonText && !json.Valid([]byte(text)) {
		return out
	}
	out = append(AppendText(out, name+DecodedSuffix), ':')
	switch logical {
	case isoTimestamp:
		// The column has no zone, and the connector adds a Z all the same.
		out = AppendText(out, strings.TrimSuffix(text, "Z"))
	case jsonText:
		out = append(out, strings.TrimSpace(text)...)
	case enumSet:
		out = append(out, '[')
		for member := range strings.SplitSeq(text, ",") {
			out = append(AppendText(out, member), ',')
		}
		out = Close(out, ']')
	}
	return append(out, ',')
}

// WithoutDecoded returns valid JSON without the fields that end in [DecodedSuffix].
func WithoutDecoded(value []byte) []byte {
	if !bytes.Contains(value, []byte(DecodedSuffix)) || value[0] == '"' {
		return value
	}
	out := []byte{value[0]}
	if value[0] == '[' {
		for item := range Items(value) {
			out = append(append(out, WithoutDecoded(item)...), ',')
		}
		return Close(out, ']')
	}
	for name, inner := range Fields(value) {
		if !bytes.HasSuffix(name, []byte(DecodedSuffix)) {
			out = fmt.Appendf(out, `"%s":%s,`, name, WithoutDecoded(inner))
		}
	}
	return Close(out, '}')
}
