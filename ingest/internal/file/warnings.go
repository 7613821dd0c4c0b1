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
	// mangledKey matches what a spreadsheet makes of a long number or a failed formula, full-width digits, and text written as ="007".
	mangledKey = regexp.MustCompile(`^(\d([.,]\d+)?E\+\d\d|#(N/A|REF!|VALUE!|DIV/0!|NAME\?)|[０-９]+|=".*")$`)
)

// warner gathers a warning for each field whose texts are probably not what was meant. Texts stay as written all the same.
type warner struct {
	// floats holds, for a key's slot, a warning if all its values so far look like floats.
	floats, found map[int]string
	// spellings holds the first spelling of each level and label.
	spellings map[foldedText]string
	// keys holds those that were met, and lumps those that may be several.
	keys   map[string]bool
	joined []joinedKey
}

// joinedKey is a list, if enough of its parts are also keys by themselves. "Smith, Ann" is seldom.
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
	return warner{floats: map[int]string{}, found: map[int]string{}, spellings: map[foldedText]string{}, keys: map[string]bool{}}
}

func (d *warner) noteKey(f *recordFile, slot int, text []byte) {
	word := func(problem string) string {
		return fmt.Sprintf("%s: field %q is %s, %s; if a program has rewritten it, export that column as text", f.place(), f.request.paths[slot], scan.Quoted(text), problem)
	}
	warning, seen := d.floats[slot]
	if seen && warning == "" || !floatKey.Match(text) {
		d.floats[slot] = ""
	} else if !seen {
		d.floats[slot] = word("which like the keys after it is another key than the whole number")
	}
	if d.found[slot] == "" && (bytes.ContainsAny(text, "+#=") || !spelling.IsASCII(text)) && mangledKey.Match(text) {
		d.found[slot] = word("which is taken as a key just as it is written")
	}
}

func (d *warner) noteJoined(f *recordFile, slot int, text []byte) {
	const longest = 1 << 10
	if len(text) == 0 || len(text) > longest || text[0] == '[' && json.Valid(text) {
		return
	}
	for key := range strings.SplitSeq(string(text), ";") {
		d.keys[strings.TrimSpace(key)] = true
	}
	parts := strings.FieldsFunc(string(text), func(r rune) bool { return r == ',' || r == '|' })
	if len(parts) < 2 || bytes.IndexByte(text, ';') >= 0 {
		return
	}
	l := joinedKey{slot: slot, enough: 2, warning: fmt.Sprintf("%s: field %q is %s, which is taken as one node; for several, write a;b and declare a list role, as in [Phone]",
		f.place(), f.request.paths[slot], scan.Quoted(text))}
	if slices.Contains(f.request.lists, slot) {
		l.enough = 1
	}
	for _, part := range parts {
		l.parts = append(l.parts, strings.Trim(part, ` []{}()'"`))
	}
	d.joined = append(d.joined, l)
}

func (d *warner) noteText(f *recordFile, slot int, text []byte) {
	const least, most = 4, 100 // Short codes often differ only in case.
	if d.found[slot] != "" || len(text) < least || len(text) > most {
		return
	}
	folded := foldedText{slot, strings.TrimSuffix(strings.ToLower(norm.NFKC.String(string(text))), ".")}
	if first, seen := d.spellings[folded]; !seen {
		d.spellings[folded] = string(text)
	} else if first != string(text) {
		d.found[slot] = fmt.Sprintf("%s: field %q is %s here and %q above, and they count apart; spell them alike if they are one",
			f.place(), f.request.paths[slot], scan.Quoted(text), first)
	}
}

func (d *warner) warnings(slots int) (warnings []string) {
	for _, l := range d.joined {
		if d.found[l.slot] == "" && len(slices.DeleteFunc(l.parts, func(part string) bool { return !d.keys[part] })) >= l.enough {
			d.found[l.slot] = l.warning
		}
	}
	for slot := range slots {
		for _, warning := range []string{d.floats[slot], d.found[slot]} {
			if warning != "" {
				warnings = append(warnings, warning)
			}
		}
	}
	return warnings
}
