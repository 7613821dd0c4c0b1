package transcode

import (
	"bytes"
	"encoding/json"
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

// Use is a set of the ways in which a field is read, other than as text.
type Use uint8

const (
	// AsStructure is for a field that gives nodes, or that a path leads into.
	AsStructure Use = 1 << iota
	// AsTime is for one that gives a time.
	AsTime
)

// Uses says how records are read. A key must stay as it is stored, so what it spells depends on that.
type Uses struct {
	// Fields goes by the names of fields, at any depth. Text is decoded only where it is used so.
	Fields map[string]Use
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

// decode rewrites the value that out has from start on, if it is text of a type that this use decodes.
func (u Use) decode(out []byte, start int, logical string) []byte {
	if u == 0 || len(out) <= start || out[start] != '"' {
		return out
	}
	switch {
	case logical == isoTimestamp && u&AsTime != 0:
		// The column has no zone, and the connector adds a Z all the same.
		return append(bytes.TrimSuffix(out[:len(out)-1], []byte{'Z'}), '"')
	case logical == jsonText && u&AsStructure != 0:
		document := []byte(unescaped(out[start+1 : len(out)-1]))
		if json.Valid(document) {
			return append(out[:start], bytes.TrimSpace(document)...)
		}
	case logical == enumSet && u&AsStructure != 0:
		members := unescaped(out[start+1 : len(out)-1])
		out = append(out[:start], '[')
		for member := range strings.SplitSeq(members, ",") {
			out = append(AppendText(out, member), ',')
		}
		return Close(out, ']')
	}
	return out
}
