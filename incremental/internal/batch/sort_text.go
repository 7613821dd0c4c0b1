package batch

import (
	"encoding/binary"
	"slices"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
)

// SortByText puts symbols in the order of [graphoid.CompareText]. Where they are many, it sorts by
// a number made of each text, and compares only the texts whose numbers tie.
func SortByText(symbols []graphoid.Symbol, dict *graphoid.Dictionary) {
	compare := func(a, b graphoid.Symbol) int { return graphoid.CompareText(dict.Text(a), dict.Text(b)) }
	if len(symbols) < 256 {
		slices.SortFunc(symbols, compare)
		return
	}
	keyed := radixSorted(sortKeys(symbols, dict))
	for first := 0; first < len(keyed); {
		end := first
		for end < len(keyed) && keyed[end].key == keyed[first].key {
			symbols[end] = keyed[end].symbol
			end++
		}
		if end-first > 1 {
			slices.SortFunc(symbols[first:end], compare)
		}
		first = end
	}
}

type keyedSymbol struct {
	key    uint64
	symbol graphoid.Symbol
}

// sortKeys gives whole numbers their value, and other texts the bytes after the prefix that all of those share.
func sortKeys(symbols []graphoid.Symbol, dict *graphoid.Dictionary) []keyedSymbol {
	const textBit = 1 << 63
	keyed := make([]keyedSymbol, len(symbols))
	prefix := ""
	anyText := false
	for i, symbol := range symbols {
		text := dict.Text(symbol)
		// Only whole numbers come before the empty text.
		keyed[i].symbol = symbol
		if graphoid.CompareText(text, "") < 0 {
			keyed[i].key, _ = strconv.ParseUint(text, 10, 63) // Too large a number gives the greatest.
			continue
		}
		keyed[i].key = textBit
		if !anyText {
			prefix = text
			anyText = true
		}
		shared := 0
		for shared < min(len(prefix), len(text)) && prefix[shared] == text[shared] {
			shared++
		}
		prefix = prefix[:shared]
	}
	for i, k := range keyed {
		if k.key == textBit {
			var first [8]byte
			copy(first[:], dict.Text(k.symbol)[len(prefix):])
			keyed[i].key |= binary.BigEndian.Uint64(first[:]) >> 1
		}
	}
	return keyed
}

func radixSorted(keyed []keyedSymbol) []keyedSymbol {
	var differing uint64
	for _, k := range keyed {
		differing |= k.key ^ keyed[0].key
	}
	spare := make([]keyedSymbol, len(keyed))
	for shift := 0; shift < 64; shift += 8 {
		if byte(differing>>shift) == 0 {
			continue
		}
		var next [256]int
		for _, k := range keyed {
			next[byte(k.key>>shift)]++
		}
		start := 0
		for digit, count := range next {
			next[digit] = start
			start += count
		}
		for _, k := range keyed {
			digit := byte(k.key >> shift)
			spare[next[digit]] = k
			next[digit]++
		}
		keyed, spare = spare, keyed
	}
	return keyed
}
