package tabular

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/internal/spelling"
)

// No library reads a code page only where the choice makes no difference, and released cubes rely on that.

// sharedLetters have the same byte in the Windows code pages of Western and Central Europe.
const sharedLetters = "\xc1\xc2\xc4\xc7\xc9\xcb\xcd\xce\xd3\xd4\xd6\xda\xdc\xdf\xe1\xe2\xe4\xe7\xe9\xeb\xed\xee\xf3\xf4\xf6\xfa\xfc"

// isPlainlyLatin reports whether text that is not UTF-8 needs no code page to be named: each of its
// high bytes is such a letter within a Latin word, or a no-break space between digits.
func isPlainlyLatin(text []byte) bool {
	is := func(at int, test func(byte) bool) bool { return at >= 0 && at < len(text) && test(text[at]) }
	for start := 0; start < len(text); start++ {
		if text[start] < utf8.RuneSelf || text[start] == 0xa0 && is(start-1, scan.IsDigit) && is(start+1, scan.IsDigit) {
			continue
		}
		end := start
		for end < len(text) && strings.IndexByte(sharedLetters, text[end]) >= 0 {
			end++
		}
		if end == start || end > start+2 ||
			!is(start-1, scan.IsLetter) && (!is(end, scan.IsLetter) || !is(end+1, scan.IsLetter)) {
			return false
		}
		start = end - 1
	}
	return true
}

// tidyText checks and tidies a record that is not all ASCII.
func (r *Record) tidyText() error {
	if !utf8.Valid(r.Bytes) {
		latin := isPlainlyLatin(r.Bytes)
		for i, text := range r.Cells {
			// Every byte has a reading in this code page.
			r.Cells[i], _ = charmap.Windows1252.NewDecoder().Bytes(text)
			if !latin && !utf8.Valid(text) {
				return fmt.Errorf(
					"%s %w; set encoding to the file's code page, such as windows-1252, in which it reads %s, or save the file as UTF-8",
					scan.Quoted(text),
					ErrNotUTF8,
					scan.Quoted(r.Cells[i]),
				)
			}
		}
	}
	for i, text := range r.Cells {
		r.Cells[i] = spelling.Cell(text)
	}
	return nil
}
