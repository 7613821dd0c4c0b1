package graphoid

import (
	"github.com/graphcube/graphcube/internal/intern"
	"github.com/graphcube/graphcube/internal/spelling"
)

// Symbol stands for a text: a key, a level's value or a label.
type Symbol uint32

// The symbols that every dictionary starts with.
const (
	Unknown Symbol = iota // "(unknown)"
	Mixed                 // "(mixed)"
)

// Dictionary gives each text the least free number. It is safe for concurrent use.
// A query takes back those that it has made, and a server those that nothing names any more.
type Dictionary struct {
	// Spellings belongs to the store, which sets it before anything is read. Leave it as it is.
	Spellings spelling.Stored
	// Table belongs to the store and the cube, which reclaim symbols through it. Leave it as it is.
	Table intern.Handle[Symbol]
}

// NewDictionary returns a dictionary that holds [Unknown] and [Mixed].
func NewDictionary() *Dictionary {
	d := &Dictionary{Table: intern.New[Symbol]()}
	d.Intern("(unknown)")
	d.Intern("(mixed)")
	return d
}

// Texts lists every text so far, indexed by symbol. A free symbol has "". It takes time by their number.
func (d *Dictionary) Texts() []string {
	texts := make([]string, d.Table.Limit())
	for symbol := range Symbol(len(texts)) {
		if d.Table.Has(symbol) {
			texts[symbol] = d.Text(symbol)
		}
	}
	return texts
}

// Text returns the text of a symbol.
func (d *Dictionary) Text(symbol Symbol) string { return d.Table.Text(symbol) }

// Find returns the symbol of a text, if it has one.
func (d *Dictionary) Find(text string) (symbol Symbol, found bool) { return d.Table.Find([]byte(text)) }

// Intern returns the symbol of a text, adding it if it is new.
func (d *Dictionary) Intern(text string) Symbol {
	return d.InternAll(nil, []byte(text), []uint32{uint32(len(text))})[0]
}

// InternAll appends to symbols the symbol of each text. The texts lie end to end
// in packed, and ends says where each one stops.
func (d *Dictionary) InternAll(symbols []Symbol, packed []byte, ends []uint32) []Symbol {
	return d.Table.InternAll(symbols, packed, ends)
}
