package store

import (
	"context"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/spelling"
)

// asWritten marks how far a store's texts were taken as written. All that came later is canonical.
type asWritten struct {
	Symbols int    `json:"symbols"`
	Epoch   uint64 `json:"epoch"`
}

// LoadSpellings gives the dictionary the spellings that its texts keep. It comes between Bind and Apply.
// The constants are the texts in the queries of checkpointed views. At the first start of a store that took texts
// as written they keep their spelling too, since the views' cells were counted by what they matched then.
func (s *Store) LoadSpellings(constants []string) {
	if s.asWritten == nil {
		table := spelling.NewTable(slices.Values(s.dict.Texts()))
		for _, constant := range constants {
			if string(table.Of([]byte(constant))) != constant {
				s.dict.Intern(constant)
			}
		}
		s.asWritten = &asWritten{Symbols: len(s.dict.Texts()), Epoch: s.head.Epoch}
	}
	texts := s.dict.Texts()
	s.dict.Spellings.Texts = spelling.NewTable(slices.Values(texts[:min(s.asWritten.Symbols, len(texts))]))
	s.twins = nil
	for _, spellings := range s.dict.Spellings.Texts.Twins() {
		var symbols []graphoid.Symbol
		for _, text := range spellings {
			symbols = append(symbols, s.dict.Intern(text))
		}
		s.twins = append(s.twins, symbols)
	}
}

// TwinsAt lists the symbols that spell one text, if they are one member at an epoch.
// They become so after the last epoch that took texts as written, which views follow like any change of members.
func (s *Store) TwinsAt(epoch uint64) [][]graphoid.Symbol {
	if s.asWritten == nil || epoch <= s.asWritten.Epoch {
		return nil
	}
	return s.twins
}

// loadKeySpellings reads the keys of some edge types again, for the spellings that they keep.
func (s *Store) loadKeySpellings(edges map[string]bool) (err error) {
	s.dict.Spellings.EdgeKeys = map[string]spelling.Table{}
	for edge := range edges {
		s.dict.Spellings.EdgeKeys[edge] = spelling.NewTable(func(yield func(string) bool) {
			if err != nil {
				return
			}
			more := true
			err = s.EachKey(context.Background(), edge, func(key string) { more = more && yield(key) })
		})
	}
	return err
}

func allCanonical(keys []graphoid.EdgeKey) bool {
	return !slices.ContainsFunc(keys, func(key graphoid.EdgeKey) bool { return !spelling.IsCanonical(key.Key) })
}
