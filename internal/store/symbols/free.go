package symbols

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/intern"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Marks are the symbols that a sweep has found in use.
type Marks = intern.Marks[graphoid.Symbol]

// MarkFixed marks the symbols that never go: the first two, and those that decide how later texts are spelled,
// unless they are erased.
func (t *Table) MarkFixed(marks *Marks) {
	marks.Add(graphoid.Unknown)
	marks.Add(graphoid.Mixed)
	for text := range t.dict.Spellings.Texts.Spellings() {
		if !t.dict.Spellings.Erased.Now().HasAnywhere([]byte(text)) {
			symbol, _ := t.dict.Find(text)
			marks.Add(symbol)
		}
	}
}

// FreeUnmarked ends a sweep, unless it would free fewer than least symbols. It takes the unmarked ones out of
// memory and out of the store a group at a time, so that an epoch waits for one group at most.
func (t *Table) FreeUnmarked(ctx context.Context, least int) (freed int, _ error) {
	groups := t.dict.Table.Limit()/groupSymbols + 1
	unmarked := 0
	for index := 0; index < groups && unmarked < least; index++ {
		unmarked += t.dict.Table.CountUnmarked(index*groupSymbols, (index+1)*groupSymbols)
	}
	if unmarked < least {
		return 0, nil
	}
	t.mu.Lock()
	groups = max(groups, len(t.groups))
	t.mu.Unlock()
	for index := range groups {
		count, err := t.freeGroup(index)
		freed += count
		if err == nil {
			err = context.Cause(ctx)
		}
		if err != nil {
			return freed, err
		}
	}
	return freed, t.DeleteReplacedTexts()
}

func (t *Table) freeGroup(index int) (freed int, _ error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	freed = t.dict.Table.FreeUnmarked(index*groupSymbols, (index+1)*groupSymbols)
	g := t.group(index)
	// A page of format 1 can go only once all its groups are whole.
	g.stale = g.stale || freed > 0 || index < t.firstFormatGroups && !g.hasWhole
	if !g.stale {
		return 0, nil
	}
	return freed, t.write(kv.WriteTexts, func(*kv.Txn) error { return nil })
}
