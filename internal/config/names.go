package config

import (
	"slices"
	"strings"
	"unicode"
)

const maxNameBytes = 128

// names holds declarations that must differ from each other.
type names map[string]declaredAs

// declaredAs says what a name stands for, and since which line.
type declaredAs struct {
	noun string
	line int
}

// declare checks a name and adds it to a scope. It returns the name even if it is
// unfit, so that its uses raise no further problems.
func (r *reader) declare(scope names, v *value, noun string) string {
	name := r.text(v, "the "+noun+"'s name")
	if name == "" {
		return ""
	}
	earlier, taken := scope[name]
	switch {
	case len(name) > maxNameBytes:
		r.fail(v.place, "this %s's name is past the limit of %d bytes; shorten it", noun, maxNameBytes)
	case identifierFor(name) != name && isReadFromField(noun):
		r.fail(v.place, "%s %q must be letters, digits and _, with no digit first; "+
			"call it %s, and give its source fields: {%[3]s: %[2]q}", noun, name, identifierFor(name))
	case identifierFor(name) != name:
		r.fail(v.place, "%s %q must be letters, digits and _, with no digit first; call it %s", noun, name,
			identifierFor(name))
	case taken:
		r.fail(v.place, "%s %q has the name of the %s on line %d; rename or remove one", noun, name, earlier.noun,
			earlier.line)
	case name == "Time" && noun != "level":
		r.fail(v.place, "the name Time is taken by the calendar levels, such as Time.day; rename this %s", noun)
	}
	if !taken {
		scope[name] = declaredAs{noun, v.line}
	}
	return name
}

func isReadFromField(noun string) bool {
	return slices.Contains([]string{"role", "label", "level", "measure"}, noun)
}

// identifierFor returns the nearest name that a query can spell.
func identifierFor(name string) string {
	identifier := strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return c
		}
		return '_'
	}, name)
	if strings.IndexFunc(identifier, unicode.IsDigit) == 0 {
		return "_" + identifier
	}
	return identifier
}
