package kv_test

import (
	"errors"
	"io"
	"log/slog"
	"testing"

	"github.com/graphcube/graphcube/internal/store/backup"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestAKeyThatGoesMissingIsNoticed(t *testing.T) {
	dir, log, key := t.TempDir(), slog.New(slog.DiscardHandler), []byte("key")
	db := must.Get(kv.Open(dir, log, kv.Faults{}))(t)
	must.Do(t, kv.PutJSON(db, kv.WritePages, key, "value"))
	must.Do(t, db.Audit(t.Context()))
	must.Do(t, db.DeleteUncounted(key))
	faults := map[string]error{
		"an audit": db.Audit(t.Context()),
		"a backup": backup.NewCopier(db).Backup(t.Context(), io.Discard),
	}
	must.Do(t, db.Close())
	_, faults["a start"] = kv.Open(dir, log, kv.Faults{})
	for what, err := range faults {
		if !errors.Is(err, codec.ErrDamaged) {
			t.Errorf("%s gives %v, want damage", what, err)
		}
	}
}
