package scaffold

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// words splits a name at punctuation and at capitals, into lower case.
func words(name string) []string {
	var spaced []rune
	runes := []rune(" " + name + "  ")
	for i := 1; i < len(runes)-2; i++ {
		// PULocationID has three words, and userIDs two.
		afterInitials := unicode.IsUpper(runes[i-1]) && unicode.IsLower(runes[i+1]) && unicode.IsLower(runes[i+2])
		if unicode.IsUpper(runes[i]) && (unicode.IsLower(runes[i-1]) || afterInitials) {
			spaced = append(spaced, ' ')
		}
		spaced = append(spaced, unicode.ToLower(runes[i]))
	}
	return strings.FieldsFunc(string(spaced), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// lexicon is a set of words that hint at what a field holds.
type lexicon []string

func newLexicon(list string) lexicon { return strings.Fields(list) }

func (l lexicon) hasAny(words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(l, word) })
}

func (l lexicon) hasLast(words []string) bool { return l.hasAny(words[max(len(words)-1, 0):]) }

var (
	idWords   = newLexicon("id ids key uuid guid")
	plainKeys = newLexicon("id key uuid guid code name title number no nr")
	codeWords = newLexicon("id code zip postcode postal year class type category group gender sex status level " +
		"community cluster label number no")
	timeWords    = newLexicon("time timestamp date datetime ts at start started starttime since created when epoch")
	endWords     = newLexicon("end ended endtime until stop to updated modified")
	lastingWords = newLexicon("until")
	measureWords = newLexicon("duration amount price cost weight count total sum score rating stars quantity qty size " +
		"bytes seconds minutes value length distance likes revenue fee bill age fare rssi ms sec")
	proseWords = newLexicon("subject title text body message comment comments description note notes memo")
	fromWords  = newLexicon("from source src sender caller origin follower payer")
	toWords    = newLexicon("to target dst dest destination recipient recipients receiver callee callees followed " +
		"followee payee participant participants cc bcc")
	// These name a side only before an id, as in start_station_id.
	departureWords, arrivalWords = newLexicon("start pickup"), newLexicon("end dropoff")
	// sideWords tell two roles apart, and are no part of their dimension's name.
	sideWords = slices.Concat(idWords, fromWords, toWords, departureWords, arrivalWords, newLexicon("a b 1 2"))
	// reserved are the words that queries give a meaning or a column.
	reserved = newLexicon("time window_start window_end and or not in by asc desc all every any left outer from to " +
		"with where per Time All text")
)

// scope hands out names that differ.
type scope map[string]bool

func (s scope) unique(name, suffix string) string {
	const maxRunes = 28
	runes := []rune(name)
	name = string(runes[:min(len(runes), maxRunes)])
	switch {
	case name == "":
		name = suffix
	case unicode.IsDigit(runes[0]):
		name = suffix + "_" + name
	case slices.Contains(reserved, name):
		name += "_" + suffix
	}
	for base, n := name, 2; s[name]; n++ {
		name = fmt.Sprint(base, n)
	}
	s[name] = true
	return name
}

// typeName makes Phone of phones.
func typeName(words []string) (name string) {
	for i, word := range words {
		if i == len(words)-1 {
			word = singular(word)
		}
		runes := []rune(word)
		name += string(unicode.ToUpper(runes[0])) + string(runes[1:])
	}
	return name
}

var (
	irregularPlurals = map[string]string{"people": "person", "movies": "movie", "children": "child", "series": "series"}
	// pluralEndings pairs a word's ending with that of its singular. The first that fits holds.
	pluralEndings = [][2]string{
		{"ies", "y"}, {"sses", "ss"}, {"ches", "ch"}, {"xes", "x"}, {"ss", "ss"}, {"us", "us"}, {"is", "is"}, {"s", ""},
	}
)

func singular(word string) string {
	if irregular, ok := irregularPlurals[word]; ok {
		return irregular
	}
	for _, ending := range pluralEndings {
		stem, ok := strings.CutSuffix(word, ending[0])
		if ok && len(word) > 3 {
			return stem + ending[1]
		}
	}
	return word
}

// stemOf gives the words of a file's name, without the numbers that tell its parts apart.
func stemOf(path string) []string {
	base, _, _ := strings.Cut(filepath.Base(path), ".")
	stem := words(strings.Map(func(r rune) rune {
		if unicode.IsDigit(r) {
			return ' '
		}
		return r
	}, base))
	folder := filepath.Dir(path)
	if (len(stem) == 0 || stem[0] == "part") && folder != filepath.Dir(folder) {
		return stemOf(folder)
	}
	return stem
}
