package symbols

import (
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// WriteWithTexts runs a transaction that also stores the dictionary's new texts.
func (t *Table) WriteWithTexts(kind kv.Write, fill func(*kv.Txn) error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.write(kind, fill)
}

// write needs the lock. As it also rewrites each stale group, a freed symbol is never stored with two texts,
// nor a text with two symbols.
func (t *Table) write(kind kv.Write, fill func(*kv.Txn) error) error {
	t.unsaved = append(t.unsaved, t.dict.Table.TakeUnsaved()...)
	slices.Sort(t.unsaved)
	t.unsaved = t.dict.Table.Lasting(slices.Compact(t.unsaved))
	added := t.changedGroups()
	written := map[int]group{}
	err := t.db.Write(kind, func(txn *kv.Txn) (err error) {
		for _, index := range slices.Sorted(maps.Keys(added)) {
			written[index], err = t.writeGroup(txn, index, added[index])
			if err != nil {
				return err
			}
		}
		return fill(txn)
	})
	if err != nil {
		return err
	}
	for index, g := range written {
		t.groups[index] = g
	}
	t.unsaved = nil
	return nil
}

// changedGroups gives the unsaved symbols of each group that must be written.
func (t *Table) changedGroups() map[int][]graphoid.Symbol {
	added := map[int][]graphoid.Symbol{}
	for index, g := range t.groups {
		if g.stale {
			added[index] = nil
		}
	}
	for rest := t.unsaved; len(rest) > 0; {
		index := rest[0] / groupSymbols
		count, _ := slices.BinarySearch(rest, (index+1)*groupSymbols)
		added[int(index)], rest = rest[:count], rest[count:]
	}
	return added
}

// writeGroup returns what the group is once the transaction has committed.
func (t *Table) writeGroup(txn *kv.Txn, index int, symbols []graphoid.Symbol) (group, error) {
	g := *t.group(index)
	whole := g.stale || g.end-g.first >= maxAddedPages
	if whole {
		g.first, g.hasWhole, g.stale = g.end, true, false
		symbols = make([]graphoid.Symbol, groupSymbols)
		for i := range symbols {
			symbols[i] = graphoid.Symbol(index*groupSymbols + i)
		}
		symbols = t.dict.Table.Lasting(symbols)
	}
	for ; whole || len(symbols) > 0; whole = false {
		var page []byte
		page, symbols = encodePage(t.dict, symbols)
		if err := txn.Set(pageID{index, g.end, whole}.key(), page); err != nil {
			return g, err
		}
		g.end++
	}
	return g, nil
}

// DeleteReplacedTexts deletes the pages that whole ones have replaced.
func (t *Table) DeleteReplacedTexts() error {
	t.mu.Lock()
	groups, firstFormat := slices.Clone(t.groups), t.firstFormatGroups
	t.mu.Unlock()
	needsFirstFormat := slices.ContainsFunc(groups[:firstFormat], func(g group) bool { return !g.hasWhole })
	if firstFormat > 0 && !needsFirstFormat {
		if err := t.db.Sweep([]byte{codec.DictionaryKind}, func([]byte) bool { return true }); err != nil {
			return err
		}
		firstFormat = 0
	}
	if slices.ContainsFunc(groups, func(g group) bool { return g.oldest < g.first }) {
		err := t.db.Sweep([]byte{codec.TextsKind}, func(key []byte) bool {
			id := pageIn(key)
			return id.group < len(groups) && id.number < groups[id.group].first
		})
		if err != nil {
			return err
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.firstFormatGroups = min(t.firstFormatGroups, firstFormat)
	for i, g := range groups {
		t.groups[i].oldest = max(t.groups[i].oldest, g.first)
	}
	return nil
}
