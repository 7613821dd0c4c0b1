package keyindex

import (
	"cmp"
	"context"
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

// LoadKeys replays the stored keys in their order of arrival. Nothing may run beside it.
func (x *Index) LoadKeys(head recordlog.Head) error {
	sources := x.log.Sources()
	x.tables = map[string]*table{}
	x.expired = make([]map[codec.Location]int, len(sources))
	var pages []keyPage
	for _, s := range sources {
		if s.Edge == nil || s.Edge.Key == "" {
			continue
		}
		x.tables[s.Into] = newTable(len(sources))
		x.expired[s.Rank] = map[codec.Location]int{}
		forgotten, err := kv.GetJSON[recordlog.Forgotten](x.db, s.Key(codec.ForgottenKind, 0))
		if err != nil {
			return err
		}
		s.Forget(forgotten)
		own, err := x.pagesOf(s, forgotten)
		if err != nil {
			return err
		}
		pages = append(pages, own...)
	}
	slices.SortFunc(pages, func(a, b keyPage) int { return cmp.Compare(a.at, b.at) })
	respelled, err := x.replay(pages, head.CheckedFrom)
	if err != nil {
		return err
	}
	x.reach(head.Epoch, head.CheckedFrom, nil)
	return x.loadSpellings(respelled)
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

// replay indexes pages, and returns the edge types that have a key in another spelling than the canonical one.
func (x *Index) replay(pages []keyPage, checkedFrom uint64) (respelled map[string]bool, err error) {
	snapshot := x.db.Snapshot()
	defer snapshot.Close()
	respelled = map[string]bool{}
	var value []byte
	var partition int32
	var keys []graphoid.EdgeKey
	for _, p := range pages {
		if value, err = snapshot.Get(p.source.Key(codec.EdgeKeysKind, p.at), value); err != nil {
			return nil, err
		}
		if partition, keys, err = codec.DecodeKeys(value, keys[:0]); err != nil {
			return nil, err
		}
		x.reach(p.at.Epoch(), checkedFrom, nil)
		if err := x.replayPage(p, partition, keys); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(keys, isRespelled) {
			respelled[p.source.Into] = true
		}
	}
	return respelled, nil
}

func isRespelled(key graphoid.EdgeKey) bool { return !spelling.IsCanonical(key.Key) }

func (x *Index) replayPage(p keyPage, partition int32, keys []graphoid.EdgeKey) error {
	if p.expired {
		edges := 0
		for _, key := range keys {
			if !key.Deleted {
				edges++
			}
		}
		x.expired[p.source.Rank][p.at] = edges
	}
	forgotten := p.source.Forgotten()
	if p.at.Epoch() >= forgotten.Before {
		x.addKeys(p.source, partition, p.at, keys, nil)
		return nil
	}
	for _, at := range forgotten.SurvivorsIn(p.at) {
		if int(at.Row()) >= len(keys) {
			return codec.ErrValue
		}
		x.addKeys(p.source, partition, at, keys[at.Row():][:1], nil)
	}
	return nil
}

// loadSpellings reads the keys of some edge types again, for the spellings that they keep.
func (x *Index) loadSpellings(edges map[string]bool) (err error) {
	x.dict.Spellings.EdgeKeys = map[string]spelling.Table{}
	for edge := range edges {
		x.dict.Spellings.EdgeKeys[edge] = spelling.NewTable(func(yield func(string) bool) {
			if err != nil {
				return
			}
			more := true
			err = x.EachKey(context.Background(), edge, func(key string) { more = more && yield(key) })
		})
	}
	return err
}
