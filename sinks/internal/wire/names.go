package wire

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// DefaultPrefix is the prefix that an empty one stands for.
const DefaultPrefix = "graphcube"

const maxPrefixLength = 64

// CheckPrefix reports whether prefix can serve both in subjects and in a stream's name.
func CheckPrefix(prefix string) error {
	if prefix == "" {
		return errors.New("the NATS prefix is empty; use a word such as " + DefaultPrefix)
	}
	if len(prefix) > maxPrefixLength {
		return fmt.Errorf("the NATS prefix is %d bytes long; use at most %d", len(prefix), maxPrefixLength)
	}
	for i, r := range prefix {
		allowed := isASCIIAlphanumeric(r) || i > 0 && (r == '_' || r == '-')
		if !allowed {
			return fmt.Errorf("the NATS prefix %q cannot have %q there; "+
				"use ASCII letters and digits, and _ or - after the first", prefix, r)
		}
	}
	return nil
}

func isASCIIAlphanumeric(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
}

// Namespace is a checked prefix. It spells the names that one cube uses in NATS.
type Namespace string

// NewNamespace takes an empty prefix for the default.
func NewNamespace(prefix string) (Namespace, error) {
	prefix = cmp.Or(prefix, DefaultPrefix)
	return Namespace(prefix), CheckPrefix(prefix)
}

// Stream names the JetStream stream.
func (n Namespace) Stream() string { return string(n) + "_v1" }

// All starts every subject.
func (n Namespace) All() string { return string(n) + ".v1." }

// Presence is the subject on which publishers announce themselves.
func (n Namespace) Presence() string { return n.All() + "presence" }

// Changes starts the subject of a view's changes. The view's token ends it.
func (n Namespace) Changes() string { return n.All() + "changes." }

// Snapshots starts the subject that answers with a view's snapshot. The view's token ends it.
func (n Namespace) Snapshots() string { return n.All() + "snapshot." }

// MaxViewNameBytes is a length that, escaped, still fits twice in a line of the NATS protocol.
const MaxViewNameBytes = 255

// ViewToken percent-encodes a view's name, so that any text is one literal token of a subject.
func ViewToken(view string) (string, error) {
	if view == "" {
		return "", errors.New("the view's name is empty")
	}
	if len(view) > MaxViewNameBytes {
		return "", fmt.Errorf("the view's name is %d bytes long; use at most %d", len(view), MaxViewNameBytes)
	}
	var token strings.Builder
	for _, b := range []byte(view) {
		if b == '_' || isASCIIAlphanumeric(rune(b)) {
			token.WriteByte(b)
		} else {
			fmt.Fprintf(&token, "%%%02X", b)
		}
	}
	return token.String(), nil
}
