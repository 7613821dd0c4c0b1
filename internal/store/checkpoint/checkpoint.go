package checkpoint

import (
	"encoding/binary"
	"encoding/json"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/symbols"
)

// Views holds the stored state of all views.
type Views struct {
	db    *kv.DB
	texts *symbols.Table
}

// New returns the views of a database. Their cells hold symbols of the given table.
func New(db *kv.DB, texts *symbols.Table) *Views { return &Views{db, texts} }

// ViewID names a view's checkpoint. It is a digest of all that its cells depend on.
type ViewID [codec.ViewIDBytes]byte

func (id ViewID) key(kind byte) []byte { return append([]byte{kind}, id[:]...) }

func (id ViewID) pageKey(page uint64) []byte {
	return binary.BigEndian.AppendUint64(id.key(codec.PageKind), page)
}

// marker is written after a checkpoint's pages, and makes them count.
type marker struct {
	Name      string `json:"name"`
	Through   uint64 `json:"through"`
	AsOf      uint64 `json:"as_of"`
	FirstPage uint64 `json:"first_page"`
	EndPage   uint64 `json:"end_page"`
	// A marker without pages is there only for its Failure.
	Failure Failure `json:"failure,omitzero"`
}

// SaveCheckpoint stores a view's checkpoint, whole or not at all. Each view's must come one at a time, in order.
func (v *Views) SaveCheckpoint(id ViewID, name string, saved incremental.Checkpoint) error {
	m, err := kv.GetJSON[marker](v.db, id.key(codec.MarkerKind))
	if err != nil {
		return err
	}
	m.Name = name
	m.Failure = Failure{}
	m.Through, m.AsOf = saved.Position.Through, saved.Position.AsOf
	if saved.Whole {
		m.FirstPage = m.EndPage
	}
	size := 0
	for _, page := range saved.Pages {
		size += len(page)
	}
	if err := v.db.CheckSpace(int64(size)); err != nil {
		return err
	}
	pages := v.db.NewBatch(kv.WritePages)
	for _, page := range saved.Pages {
		if err := pages.Set(id.pageKey(m.EndPage), page); err != nil {
			return err
		}
		m.EndPage++
	}
	if err := pages.Flush(); err != nil {
		return err
	}
	err = v.texts.WriteWithTexts(kv.WriteMarker, func(txn *kv.Txn) error {
		return kv.SetJSON(txn, id.key(codec.MarkerKind), m)
	})
	if err != nil || !saved.Whole {
		return err
	}
	// Pages past the end are those of a checkpoint that a crash cut short.
	return v.db.Sweep(id.key(codec.PageKind), func(key []byte) bool {
		return numberOfPage(key) < m.FirstPage || numberOfPage(key) >= m.EndPage
	})
}

// Checkpoint returns where a view's checkpoint stands, and a way to read its pages. Read is nil if there is none.
func (v *Views) Checkpoint(
	id ViewID,
) (position incremental.Position, read func(yield func(page []byte) error) error, err error) {
	m, err := kv.GetJSON[marker](v.db, id.key(codec.MarkerKind))
	if err != nil || m.EndPage == 0 {
		return position, nil, err
	}
	return incremental.Position{Through: m.Through, AsOf: m.AsOf}, func(yield func([]byte) error) error {
		next := m.FirstPage
		pages := kv.Span{From: id.pageKey(m.FirstPage), To: id.pageKey(m.EndPage)}
		err := v.db.EachValue(id.key(codec.PageKind), pages, func(_, page []byte) error {
			next++
			return yield(page)
		})
		if err == nil && next != m.EndPage {
			err = codec.ErrValue
		}
		return err
	}, nil
}

// Checkpointed returns the name of each view that has a checkpoint.
func (v *Views) Checkpointed() (map[ViewID]string, error) {
	names := map[ViewID]string{}
	return names, v.db.EachValue([]byte{codec.MarkerKind}, kv.Span{}, func(key, value []byte) error {
		var m marker
		err := json.Unmarshal(value, &m)
		if m.EndPage > 0 {
			names[ViewID(key[1:])] = m.Name
		}
		return err
	})
}

// DeleteCheckpoints deletes those of the views that outdated picks. None of theirs may be on its way.
func (v *Views) DeleteCheckpoints(outdated func(ViewID) bool) error {
	// Markers go first, so that none is left without its pages.
	for _, kind := range []byte{codec.MarkerKind, codec.PageKind, codec.JournalKind} {
		err := v.db.Sweep([]byte{kind}, func(key []byte) bool { return outdated(ViewID(key[1:])) })
		if err != nil {
			return err
		}
	}
	return nil
}
