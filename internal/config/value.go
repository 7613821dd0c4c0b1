package config

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/suggest"
)

type kind int

const (
	blank kind = iota
	scalar
	list
	mapping
	// broken marks a value whose problem is already reported.
	broken
)

// value is a piece of the file. A scalar is always text, as written. A nil value is one left out.
type value struct {
	place
	kind    kind
	text    string
	items   []*value
	entries []entry
	// braced marks a map written as {..}, where a comma ends an unquoted value.
	braced bool
}

type entry struct {
	key, value *value
	merged     bool
}

// is reports whether v is of the wanted kind. Any other kind is a problem, but for a blank list or map.
func (r *reader) is(v *value, want kind, what string) bool {
	switch {
	case v == nil || v.kind == broken || v.kind == blank && want != scalar:
	case v.kind == want:
		return true
	case v.kind == blank:
		r.fail(v.place, "%s has no value; give it one, or remove it", what)
	case want == scalar:
		r.fail(v.place, "%s must be one value, not a list or a map; put it in quotes if it is text", what)
	case want == list:
		r.fail(v.place, "%s must be a list; write [a, b], or start each item's line with a dash", what)
	default:
		r.fail(v.place, "%s must be a map; write key: value on each line, with a space after the colon", what)
	}
	return false
}

// text returns a scalar's text. It is empty only if the value is left out or wrong.
func (r *reader) text(v *value, what string) string {
	if !r.is(v, scalar, what) {
		return ""
	}
	if strings.TrimSpace(v.text) == "" {
		r.fail(v.place, "%s", what+emptyRemedy)
		return ""
	}
	return v.text
}

func (r *reader) items(v *value, what string) []*value {
	if !r.is(v, list, what) {
		return nil
	}
	return v.items
}

// emptyRemedy follows the name of a value that is empty.
const emptyRemedy = " is empty; give it a value, or remove it"

// oneOrMore reads a list, for which a lone item may stand. An empty list is the problem ifEmpty.
func (r *reader) oneOrMore(v *value, ifEmpty string) []*value {
	switch {
	case v == nil:
		return nil
	case v.kind != list:
		return []*value{v}
	case len(v.items) == 0:
		r.fail(v.place, "%s", ifEmpty)
	}
	return v.items
}

// entries reads a map whose keys the user chooses.
func (r *reader) entries(v *value, what string) []entry {
	if !r.is(v, mapping, what) {
		return nil
	}
	return v.entries
}

// options reads a map with fixed keys. After a mistyped key it holds a broken value for
// the key that was meant, so that one typo is not also reported as something missing.
func (r *reader) options(v *value, what string, known ...string) map[string]*value {
	options := map[string]*value{}
	for _, e := range r.entries(v, what) {
		key := e.key.text
		if slices.Contains(known, key) {
			options[key] = e.value
			continue
		}
		meant, remedy := suggest.Nearest(key, known), suggest.Remedy(key, "keys", known)
		before, _, glued := strings.Cut(key, ":")
		if glued && slices.Contains(known, before) {
			meant, remedy = before, "put a space after the colon"
		} else if meant == "" && v.braced && e.value.kind == blank {
			remedy = "inside {..}, put a value that holds commas in quotes"
		}
		if slices.ContainsFunc(known, isSecretKey) &&
			(glued || e.value.kind == blank || v.braced && meant == "" || what == "tokens") {
			// It may be a secret, or the piece of one after a comma.
			r.fail(e.key.place, "unknown key in %s; %s", what, remedy)
		} else {
			r.fail(e.key.place, "unknown key %q in %s; %s", key, what, remedy)
		}
		if meant != "" && options[meant] == nil {
			options[meant] = &value{place: e.key.place, kind: broken}
		}
	}
	return options
}
