package present

import (
	"math/bits"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// ownTexts turns the rows' symbols into places in a list of their texts, since a result outlives its symbols.
func (p *Presenter) ownTexts() []string {
	const mostRecent = 1 << 18
	symbols := 0
	for i := range p.rows.Columns {
		symbols += len(p.rows.Columns[i].Symbols)
	}
	dict := p.run.Dict
	// Recent spares most repeats a place of their own. Unknown keeps its number.
	type placed struct{ symbol, place graphoid.Symbol }
	recent := make([]placed, 1<<bits.Len(uint(min(symbols, dict.Table.Limit(), mostRecent-1))))
	texts := []string{dict.Text(graphoid.Unknown)}
	for i, column := range p.query.Columns {
		t := column.Value.Type()
		if t.Kind != plan.SetKind {
			continue
		}
		tagged := len(column.Format.Types) > 1
		held := p.rows.Columns[i].Symbols
		for at, symbol := range held {
			if symbol == graphoid.Unknown || tagged && at%t.Width == 0 {
				continue
			}
			known := &recent[int(symbol)&(len(recent)-1)]
			if known.symbol != symbol {
				*known = placed{symbol, graphoid.Symbol(len(texts))}
				texts = append(texts, dict.Text(symbol))
			}
			held[at] = known.place
		}
	}
	return texts
}
