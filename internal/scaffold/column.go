package scaffold

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/graphcube/graphcube/ingest"
)

// column is what a sample shows of one field.
type column struct {
	path  string
	words []string
	// rows holds each record's values, and set counts each value.
	rows   [][]string
	set    map[string]int
	filled int

	list, numeric, time bool
	// whole is set for whole numbers, which may be keys as well as measures. Padded ones, such as 007, are no measures.
	whole, padded     bool
	smallest, largest float64
	// nonNumbers counts the values that a measure would reject.
	nonNumbers int
	// prose is set for long texts, which make no useful level.
	prose bool
}

func newColumn(f *ingest.SampleField, table, timeFormat bool) *column {
	const proseBytes = 60
	c := &column{path: f.Path, words: words(f.Path), rows: f.Values, set: map[string]int{}, list: f.List}
	size := 0
	for _, values := range f.Values {
		for _, text := range values {
			size += len(text)
			c.list = c.list || table && strings.Contains(text, ";") && !proseWords.hasLast(c.words)
		}
	}
	c.prose = !f.List && size > proseBytes*f.Count
	if c.list && !f.List && !c.prose {
		c.rows = splitLists(f.Values)
	}
	c.list = c.list && !c.prose
	// A few bad values do not change what a field is.
	c.numeric, c.nonNumbers = f.Count > 0 && 5*f.Numbers >= 4*f.Count, f.Count-f.Numbers
	c.whole, c.smallest, c.largest = c.numeric || c.list, math.Inf(1), math.Inf(-1)
	role := c.roleNamed()
	for _, values := range c.rows {
		c.filled += min(len(values), 1)
		for _, text := range values {
			c.set[text]++
			n, err := strconv.ParseFloat(text, 64)
			if err == nil {
				c.smallest = min(c.smallest, n)
			}
			// A data frame writes 7 as 7.0 once its column has a blank.
			c.whole = c.whole && err == nil && (!strings.ContainsAny(text, ".eE") || role && strings.HasSuffix(text, ".0"))
			c.padded = c.padded || len(text) > 1 && text[0] == '0' && text[1] != '.' && text[1] != ','
			c.largest = max(c.largest, n)
		}
	}
	named := timeWords.hasAny(c.words) && !measureWords.hasAny(c.words) && !idWords.hasLast(c.words) && !c.elapsed()
	// A column with no name, or one such as ended, needs the size of a recent Unix time.
	recent := c.numeric && c.largest > 9e8 && !c.roleNamed() &&
		(endWords.hasAny(c.words) || c.subject() == "" && c.largest < 2e9 && strings.HasPrefix(c.path, "column"))
	c.time = !c.list && f.Count > 0 &&
		(5*f.Dates >= 4*f.Count || named && (5*(f.Dates+f.Numbers) >= 4*f.Count || timeFormat) || recent)
	return c
}

// small is true of numbers that are too small for a spreadsheet's dates or for Unix times, such as days into a study.
func (c *column) small() bool {
	const serialOf1950 = 18264
	return c.numeric && c.smallest < serialOf1950 && c.largest < 9e8
}

// elapsed is true of a field that is named like a time but holds a duration, such as response_time.
func (c *column) elapsed() bool {
	return c.small() && slices.Contains(c.words, "time") && slices.ContainsFunc(c.words, func(word string) bool {
		return !slices.Contains(timeWords, word) && !slices.Contains(endWords, word) && !slices.Contains(kindWords, word)
	})
}

// unreadable counts the values that read fails on, and gives the first.
func (c *column) unreadable(read func(text []byte) bool) (count int, first string) {
	for row := range c.rows {
		text := strings.TrimSpace(c.value(row))
		if text != "" && !read([]byte(text)) {
			count, first = count+1, cmp.Or(first, text)
		}
	}
	return count, first
}

func splitLists(rows [][]string) [][]string {
	split := make([][]string, len(rows))
	for row, values := range rows {
		for item := range strings.SplitSeq(strings.Join(values, ";"), ";") {
			item = strings.TrimSpace(item)
			if item != "" {
				split[row] = append(split[row], item)
			}
		}
	}
	return split
}

func (c *column) value(row int) string { return strings.Join(c.rows[row], ";") }

func (c *column) example() string {
	return c.value(max(slices.IndexFunc(c.rows, func(values []string) bool { return len(values) > 0 }), 0))
}

func (c *column) unique() bool { return !c.list && len(c.set) == len(c.rows) }

// nearlyUnique allows for a member that is listed again, which replaces it.
func (c *column) nearlyUnique() bool { return !c.list && 20*len(c.set) >= 19*len(c.rows) }

func (c *column) idNamed() bool { return idWords.hasLast(c.words) }

// roleNamed is true of caller and from.number, but not of caller_city.
func (c *column) roleNamed() bool {
	rest := slices.DeleteFunc(slices.Clone(c.words), func(word string) bool { return slices.Contains(sideWords, word) })
	return (c.fromNamed() || toWords.hasAny(c.words) || c.idNamed() && arrivalWords.hasAny(c.words)) &&
		(len(rest) == 0 || c.idNamed() || plainKeys.hasLast(rest) || slices.Contains(rest, "node"))
}

func (c *column) fromNamed() bool {
	return fromWords.hasAny(c.words) || c.idNamed() && departureWords.hasAny(c.words)
}

// couldBeNodes reports whether a field's values could be keys.
func (c *column) couldBeNodes() bool {
	return len(c.set) > 0 && !c.time && !c.prose &&
		(!c.numeric || c.padded || c.idNamed() || c.whole && !measureWords.hasAny(c.words))
}

// mayBeTime is true of texts that are named like a time, but are in no spelling that is known.
func (c *column) mayBeTime() bool {
	return !c.time && !c.numeric && !c.list && timeWords.hasLast(c.words) && strings.ContainsAny(c.example(), "0123456789")
}

func (c *column) isMeasure() bool {
	return c.numeric && !c.list && !c.padded && !c.time && !c.idNamed() && (!c.whole || !codeWords.hasLast(c.words))
}

func (c *column) shared(other *column) (count int) {
	for text := range c.set {
		count += min(other.set[text], 1)
	}
	return count
}

// refersTo gives the share of a field's values that are among some keys, or 0 if that may be chance.
// Small whole numbers are among most keys, so they also need a name that says so, or the keys' range.
func (c *column) refersTo(keys *column, keyNames []string) float64 {
	if !c.couldBeNodes() {
		return 0
	}
	share := float64(c.shared(keys)) / float64(len(c.set))
	named := slices.ContainsFunc(c.words, func(word string) bool {
		return !slices.Contains(sideWords, word) &&
			slices.ContainsFunc(keyNames, func(name string) bool { return singular(name) == singular(word) })
	})
	switch {
	case named && share > 0:
		return 1 + share
	case share < 0.5:
		return 0
	case !c.whole || c.roleNamed() || c.list:
		return share
	case share >= 0.8 && c.largest >= 0.8*keys.largest && c.largest <= 1.25*keys.largest && len(c.set) > 2 && !c.idNamed():
		return share
	}
	return 0
}

// peerOf reports whether two fields hold nodes of one type, as caller and callee do.
func (c *column) peerOf(other *column) bool {
	switch {
	case !c.couldBeNodes() || !other.couldBeNodes():
		return false
	case c.roleNamed() && other.roleNamed():
		return c.whole == other.whole || c.shared(other) > 0
	case c.subject() != "" && c.subject() == other.subject():
		return true
	case c.whole && c.idNamed() || other.whole && other.idNamed() || min(len(c.set), len(other.set)) <= 2:
		return false
	}
	return c.refersTo(other, nil) > 0 || other.refersTo(c, nil) > 0
}

// subject gives user for user_a, user2 and source_user_id.
func (c *column) subject() string {
	var subject []string
	for _, word := range c.words {
		word = strings.TrimRight(word, "0123456789")
		if word != "" && word != "column" && !slices.Contains(sideWords, word) {
			subject = append(subject, word)
		}
	}
	return strings.Join(subject, " ")
}

// determines reports whether each of its values goes with only one of the other's: a functional dependency.
func (c *column) determines(other *column) bool {
	parents := make(map[string]string, len(c.set))
	for row := range c.rows {
		child, parent := c.value(row), other.value(row)
		if child == "" || parent == "" {
			continue
		}
		if known, seen := parents[child]; seen && known != parent {
			return false
		}
		parents[child] = parent
	}
	return len(parents) > 0
}
