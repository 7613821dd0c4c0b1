package file

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/internal/spelling"
)

var (
	// floatKey matches a whole number that has passed through a column of floats.
	floatKey = regexp.MustCompile(`^\d+[.,]0$`)
	// mangledKey matches what a spreadsheet makes of a long number or a failed formula, full-width digits, and text
	// written as ="007".
	mangledKey = regexp.MustCompile(`^(\d([.,]\d+)?E\+\d\d|#(N/A|REF!|VALUE!|DIV/0!|NAME\?)|[０-９]+|=".*")$`)
)

// warner gathers a warning for each field whose texts are probably not what was meant. Texts stay as written all the
// same.
type warner struct {
	// floats holds, for a key's slot, a warning if all its values so far look like floats.
	floats, found map[int]string
	// spellings holds the first spelling of each level and label.
	spellings map[foldedText]string
	// keys holds those that were met, and joined those that may be several.
	keys   map[string]bool
	joined []joinedKey
}

// joinedKey is a key such as "a,b". It is probably a list if enough of its parts are keys by themselves,
// which those of "Smith, Ann" seldom are.
type joinedKey struct {
	slot, enough int
	parts        []string
	warning      string
}

type foldedText struct {
	slot int
	text string
}

func newWarner() warner {
	return warner{
		floats:    map[int]string{},
		found:     map[int]string{},
		spellings: map[foldedText]string{},
		keys:      map[string]bool{},
	}
}

func (w *warner) noteKey(f *recordFile, slot int, text []byte) {
	word := func(problem string) string {
		return fmt.Sprintf("%s: field %q is %s, %s; if a program has rewritten it, export that column as text",
			f.place(), f.request.paths[slot], scan.Quoted(text), problem)
	}
	warning, seen := w.floats[slot]
	if seen && warning == "" || !floatKey.Match(text) {
		w.floats[slot] = ""
	} else if !seen {
		w.floats[slot] = word("which like the keys after it is another key than the whole number")
	}
	mayMatch := bytes.ContainsAny(text, "+#=") || !spelling.IsASCII(text)
	if w.found[slot] == "" && mayMatch && mangledKey.Match(text) {
		w.found[slot] = word("which is taken as a key just as it is written")
	}
}

func (w *warner) noteJoined(f *recordFile, slot int, text []byte) {
	const longest = 1 << 10
	if len(text) == 0 || len(text) > longest || text[0] == '[' && json.Valid(text) {
		return
	}
	for key := range strings.SplitSeq(string(text), ";") {
		w.keys[strings.TrimSpace(key)] = true
	}
	parts := strings.FieldsFunc(string(text), func(r rune) bool { return r == ',' || r == '|' })
	if len(parts) < 2 || bytes.IndexByte(text, ';') >= 0 {
		return
	}
	joined := joinedKey{slot: slot, enough: 2}
	joined.warning = fmt.Sprintf("%s: field %q is %s, which is taken as one node; "+
		"for several, write a;b and declare a list role, as in [Phone]",
		f.place(), f.request.paths[slot], scan.Quoted(text))
	if slices.Contains(f.request.lists, slot) {
		joined.enough = 1
	}
	for _, part := range parts {
		joined.parts = append(joined.parts, strings.Trim(part, ` []{}()'"`))
	}
	w.joined = append(w.joined, joined)
}

func (w *warner) noteText(f *recordFile, slot int, text []byte) {
	const least, most = 4, 100 // Short codes often differ only in case.
	if w.found[slot] != "" || len(text) < least || len(text) > most {
		return
	}
	folded := foldedText{slot, strings.TrimSuffix(strings.ToLower(norm.NFKC.String(string(text))), ".")}
	if first, seen := w.spellings[folded]; !seen {
		w.spellings[folded] = string(text)
	} else if first != string(text) {
		w.found[slot] = fmt.Sprintf("%s: field %q is %s here and %q above, and they count apart; "+
			"spell them alike if they are one",
			f.place(), f.request.paths[slot], scan.Quoted(text), first)
	}
}

func (w *warner) warnings(slots int) (warnings []string) {
	for _, joined := range w.joined {
		keys := slices.DeleteFunc(joined.parts, func(part string) bool { return !w.keys[part] })
		if w.found[joined.slot] == "" && len(keys) >= joined.enough {
			w.found[joined.slot] = joined.warning
		}
	}
	for slot := range slots {
		for _, warning := range []string{w.floats[slot], w.found[slot]} {
			if warning != "" {
				warnings = append(warnings, warning)
			}
		}
	}
	return warnings
}
