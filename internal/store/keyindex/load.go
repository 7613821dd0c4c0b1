package keyindex

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/spelling"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// keyPage is the place of one chunk's keys.
type keyPage struct {
	source *recordlog.Source
	at     codec.Location
	// expired is set if the chunk's segment is gone.
	expired bool
}

// LoadKeys takes up the stored runs, and replays the keys since in their order of arrival. Nothing may run beside it.
func (x *Index) LoadKeys(head recordlog.Head) error {
	pages, err := x.openTables()
	if err != nil {
		return err
	}
	snapshot := x.db.Snapshot()
	defer snapshot.Close()
	reader := keyReader{snapshot: snapshot}
	if err := x.countExpired(&reader, pages); err != nil {
		return err
	}
	if err := x.loadRuns(pages); err != nil {
		return err
	}
	pages = slices.DeleteFunc(pages, func(p keyPage) bool {
		return p.at.Epoch() <= x.tables[p.source.Into].stored.through()
	})
	slices.SortFunc(pages, func(a, b keyPage) int { return cmp.Compare(a.at, b.at) })
	if err := x.replay(&reader, pages, head.CheckedFrom); err != nil {
		return x.explain(err)
	}
	x.reach(head.Epoch, head.CheckedFrom, nil)
	return x.loadSpellings()
}

// openTables makes them empty, and lists the pages of keys that are not forgotten.
func (x *Index) openTables() (pages []keyPage, _ error) {
	sources := x.log.Sources()
	x.tables = map[string]*table{}
	x.expired = make([]map[codec.Location]int, len(sources))
	for _, s := range sources {
		if s.Edge == nil || s.Edge.Key == "" {
			continue
		}
		if x.tables[s.Into] == nil {
			x.tables[s.Into] = newTable(len(sources))
		}
		t := x.tables[s.Into]
		t.edge, t.sources, t.stored.Sources[s.Rank] = s.Into, append(t.sources, s), s.ID
		x.expired[s.Rank] = map[codec.Location]int{}
		forgotten, err := kv.GetJSON[recordlog.Forgotten](x.db, s.Key(codec.ForgottenKind, 0))
		if err != nil {
			return nil, err
		}
		s.Forget(forgotten)
		own, err := x.pagesOf(s, forgotten)
		if err != nil {
			return nil, err
		}
		pages = append(pages, own...)
	}
	return pages, nil
}

// loadRuns passes over those that are damaged or were made for other sources, so that their keys are replayed.
func (x *Index) loadRuns(pages []keyPage) error {
	list, err := kv.GetJSON[runList](x.db, runListKey)
	if errors.Is(err, codec.ErrDamaged) {
		list = runList{"": {}} // It stands for whatever was listed.
	} else if err != nil {
		return err
	}
	for edge, stored := range list {
		t := x.tables[edge]
		if t == nil || !t.isServedBy(stored, pages) {
			continue
		}
		err := x.takeUp(t, stored)
		if err != nil && !errors.Is(err, codec.ErrDamaged) {
			return err
		}
	}
	if x.paging.bytes == 0 {
		return nil
	}
	return x.sweepRuns(list)
}

// isServedBy allows for sources that were added since, if the others have kept their ranks.
func (t *table) isServedBy(stored storedTable, pages []keyPage) bool {
	for rank, id := range stored.Sources {
		now, listed := t.stored.Sources[rank]
		if !listed || now != id {
			return false
		}
	}
	isMissed := func(p keyPage) bool {
		_, known := stored.Sources[p.source.Rank]
		return p.source.Into == t.edge && !known && p.at.Epoch() <= stored.through()
	}
	return len(stored.Seeds) == len(t.stored.Seeds) && !slices.ContainsFunc(pages, isMissed)
}

// takeUp gives a table the state that it had after its runs' epochs, less what has since expired or been forgotten.
func (x *Index) takeUp(t *table, stored storedTable) error {
	toggles := make([][]codec.Toggle, len(x.log.Sources()))
	for i, r := range stored.Runs {
		if err := errors.Join(r.readFilter(x.db), r.readToggles(x.db, toggles)); err != nil {
			return err
		}
		x.fitFilters(storedTable{Runs: stored.Runs[:i+1]})
	}
	stored.Sources = t.stored.Sources
	t.stored, t.unchecked = stored, false
	t.origins, t.respelled = slices.Clone(stored.Origins), stored.Respelled
	t.lastStray.Store(stored.LastStray)
	maps.Copy(t.beatenBy, stored.BeatenBy)
	for _, s := range t.sources {
		for _, toggle := range toggles[s.Rank] {
			if !x.hasExpired(s, toggle.At.Chunk()) {
				s.Toggle(toggle.Epoch, []codec.Location{toggle.At})
			}
		}
		s.Forget(s.Forgotten())
		t.forget(s.Forgotten())
	}
	return nil
}

func (x *Index) pagesOf(s *recordlog.Source, forgotten recordlog.Forgotten) (pages []keyPage, _ error) {
	stored := map[codec.Location]bool{}
	err := s.EachSegment(context.Background(), recordlog.Everything, func(segment recordlog.Segment) error {
		stored[segment.At] = true
		return nil
	})
	if err != nil {
		return nil, err
	}
	err = x.db.Each(s.Prefix(codec.EdgeKeysKind), func(item kv.Item) error {
		at := codec.LocationIn(item.Key())
		if !forgotten.HasWhole(at) {
			pages = append(pages, keyPage{s, at, !stored[at]})
		}
		return nil
	})
	return pages, err
}

// keyReader reads one page after another into the same slice.
type keyReader struct {
	snapshot *kv.Snapshot
	value    []byte
	keys     []graphoid.EdgeKey
}

func (r *keyReader) read(p keyPage) (partition int32, err error) {
	if r.value, err = r.snapshot.Get(p.source.Key(codec.EdgeKeysKind, p.at), r.value); err != nil {
		return 0, err
	}
	partition, r.keys, err = codec.DecodeKeys(r.value, r.keys[:0])
	return partition, err
}

func (x *Index) countExpired(reader *keyReader, pages []keyPage) error {
	for _, p := range pages {
		if !p.expired {
			continue
		}
		if _, err := reader.read(p); err != nil {
			return err
		}
		x.expired[p.source.Rank][p.at] = len(slices.DeleteFunc(reader.keys, isDelete))
	}
	return nil
}

func isDelete(key graphoid.EdgeKey) bool { return key.Deleted }

// replay keeps to the index's memory, as ingest does.
func (x *Index) replay(reader *keyReader, pages []keyPage, checkedFrom uint64) error {
	for i, p := range pages {
		partition, err := reader.read(p)
		if err != nil {
			return err
		}
		epoch := p.at.Epoch()
		x.reach(epoch, checkedFrom, nil)
		if err := x.replayPage(p, partition, reader.keys); err != nil {
			return err
		}
		if slices.ContainsFunc(reader.keys, isRespelled) {
			x.tables[p.source.Into].respelled = true
		}
		if i+1 < len(pages) && pages[i+1].at.Epoch() == epoch {
			continue
		}
		err = errors.Join(x.freezeFull(epoch), x.PageKeys(context.Background()))
		if err != nil && !errors.Is(err, kv.ErrDiskFull) {
			return err
		}
	}
	return nil
}

func isRespelled(key graphoid.EdgeKey) bool { return !spelling.IsCanonical(key.Key) }

func (x *Index) replayPage(p keyPage, partition int32, keys []graphoid.EdgeKey) error {
	forgotten := p.source.Forgotten()
	if p.at.Epoch() >= forgotten.Before {
		return x.addKeys(p.source, partition, p.at, keys, nil)
	}
	for _, at := range forgotten.SurvivorsIn(p.at) {
		if int(at.Row()) >= len(keys) {
			return codec.ErrValue
		}
		if err := x.addKeys(p.source, partition, at, keys[at.Row():][:1], nil); err != nil {
			return err
		}
	}
	return nil
}

// loadSpellings reads the keys of the edge types that have other spellings again, for those that they keep.
func (x *Index) loadSpellings() (err error) {
	x.dict.Spellings.EdgeKeys = map[string]spelling.Table{}
	for edge, t := range x.tables {
		if !t.respelled {
			continue
		}
		kept := spelling.NewTable(func(yield func(string) bool) {
			if err != nil {
				return
			}
			more := true
			err = x.EachKey(context.Background(), edge, func(key string) { more = more && yield(key) })
		})
		x.dict.Spellings.EdgeKeys[edge], t.respelled = kept, !kept.Empty()
	}
	return err
}
