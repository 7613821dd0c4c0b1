package config

import (
	"os"
	"regexp"
)

// reference matches the escape, a whole reference, or the start of a broken one.
var reference = regexp.MustCompile(`\$\$\{|\$\{([A-Za-z_]\w*\})?`)

// expand replaces each ${NAME} by the variable's text, which is not searched for further references.
func expand(text string, at place, r *report) (expanded string, ok bool) {
	ok = true
	expanded = reference.ReplaceAllStringFunc(text, func(match string) string {
		switch match {
		case "$${":
			return "${"
		case "${":
			r.fail(at, "${ must be followed by a variable's name and }, as in ${BROKERS}; write $${ for the text itself")
			ok = false
			return ""
		}
		name := match[2 : len(match)-1]
		content, set := os.LookupEnv(name)
		if !set {
			r.fail(at, "the environment variable %s is not set; set it, or write the value here", name)
			ok = false
		}
		return content
	})
	return expanded, ok
}
