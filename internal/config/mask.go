package config

import (
	"regexp"
	"strings"
)

// Inside {..}, the parser takes the braces of ${NAME} and the colon of [127.0.0.1:9092] for
// syntax. While it runs, Unicode noncharacters stand in for them, one for one so that columns stay true.
const maskedOpen, maskedClose, maskedColon = "\ufdd0", "\ufdd1", "\ufdd2"

var (
	unparsedReference = regexp.MustCompile(`\$\{([^{}\s,\[\]]*\})?`)
	braceMasker       = strings.NewReplacer("{", maskedOpen, "}", maskedClose)
	unmasker          = strings.NewReplacer(maskedOpen, "{", maskedClose, "}", maskedColon, ":")
)

func mask(text string) string {
	text = unparsedReference.ReplaceAllStringFunc(text, braceMasker.Replace)
	var masked strings.Builder
	for i := range len(text) {
		if text[i] == ':' && !endsKey(text, i) {
			masked.WriteString(maskedColon)
		} else {
			masked.WriteByte(text[i])
		}
	}
	return masked.String()
}

// endsKey reports whether YAML can take a colon for syntax: before a space or
// a bracket, or after a quoted key as in JSON.
func endsKey(text string, colon int) bool {
	return colon+1 == len(text) || strings.IndexByte(" \t\n,[]{}", text[colon+1]) >= 0 ||
		colon > 0 && strings.IndexByte(`"'`, text[colon-1]) >= 0
}
