package erasure

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// versions is what has been sent under the key of an edge that names an erased member.
type versions struct {
	byOrigin map[origin]originVersions
	// others is set if some record of the key names no erased member.
	others bool
}

// originVersions says which record would be an origin's last, had the erased ones never come.
type originVersions struct {
	// overridden is set while an erased record is the last.
	overridden bool
	// at is 0 if the origin has sent no other.
	at  codec.Location
	key graphoid.EdgeKey
}

func (x *Search) findVersions(ctx context.Context, through uint64) error {
	after := map[string]uint64{}
	for s := range x.rows {
		if s.Edge.Key != "" {
			after[s.Into] = x.through
		}
	}
	for edge := range after {
		known := len(x.versions[edge])
		if err := x.findKeys(edge); err != nil {
			return err
		}
		if len(x.versions[edge]) == 0 {
			continue
		}
		if len(x.versions[edge]) > known {
			// A new key may have records of any age.
			after[edge] = 0
			for key := range x.versions[edge] {
				x.versions[edge][key] = &versions{byOrigin: map[origin]originVersions{}}
			}
		}
		for _, s := range x.eraser.log.SourcesOf(edge) {
			if err := x.readVersions(ctx, s, after[edge], through); err != nil {
				return err
			}
		}
	}
	return nil
}

// findKeys lists the keys of the rows that were found since the last time.
func (x *Search) findKeys(edge string) error {
	if x.versions[edge] == nil {
		x.versions[edge] = map[string]*versions{}
	}
	for _, s := range x.eraser.log.SourcesOf(edge) {
		for _, at := range slices.Sorted(maps.Keys(x.rows[s])) {
			if at.Epoch() <= x.through {
				continue
			}
			_, keys, err := x.keysAt(s, at)
			if err != nil {
				return err
			}
			for row, key := range keys {
				if x.erasedAt(s, at, row) && x.versions[edge][key.Key] == nil {
					x.versions[edge][strings.Clone(key.Key)] = nil
				}
			}
		}
	}
	return nil
}

// keysAt gives none for a chunk that retention has let go.
func (x *Search) keysAt(s *recordlog.Source, at codec.Location) (partition int32, _ []graphoid.EdgeKey, _ error) {
	page, err := x.eraser.db.Get(s.Key(codec.EdgeKeysKind, at))
	if page == nil {
		return 0, nil, err
	}
	return codec.DecodeKeys(page, nil)
}

func (x *Search) erasedAt(s *recordlog.Source, at codec.Location, row int) bool {
	_, erased := slices.BinarySearch(x.rows[s][at].Rows, int32(row))
	return erased
}

func (x *Search) readVersions(ctx context.Context, s *recordlog.Source, after, through uint64) error {
	wanted, forgotten := x.versions[s.Into], s.Forgotten()
	var keys []graphoid.EdgeKey
	return x.eachPage(ctx, codec.EdgeKeysKind, s.ID, after, through, func(at codec.Location, page []byte) (err error) {
		from := origin{source: s}
		from.partition, keys, err = codec.DecodeKeys(page, keys[:0])
		for row, key := range keys {
			v := wanted[key.Key]
			if v == nil || forgotten.Has(at+codec.Location(row)) {
				continue
			}
			last := v.byOrigin[from]
			last.overridden = x.erasedAt(s, at, row)
			if !last.overridden {
				last.at, last.key = at+codec.Location(row), key
				last.key.Key = strings.Clone(key.Key)
				v.others = v.others || !codec.IsWithdrawal(key)
			}
			v.byOrigin[from] = last
		}
		return err
	})
}

// hasOtherVersions reports whether an erased record shares its key with one that stays.
func (x *Search) hasOtherVersions() bool {
	for _, keys := range x.versions {
		for _, v := range keys {
			if v.others {
				return true
			}
		}
	}
	return false
}
