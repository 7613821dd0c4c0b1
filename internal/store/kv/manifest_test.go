package kv

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestAChangeToTheManifestThatAPowerCutToreIsDropped(t *testing.T) {
	t.Parallel()
	dir, log := t.TempDir(), slog.New(slog.DiscardHandler)
	db := must.Get(Open(dir, log, Faults{}))(t)
	must.Do(t, PutJSON(db, WriteCatalog, []byte{codec.CatalogKind}, "kept"))
	must.Do(t, db.Close())
	path := filepath.Join(Dir(dir), "MANIFEST")
	whole := must.Get(os.ReadFile(path))(t)
	body := bytes.Repeat([]byte{7}, 2*sectorBytes)
	header := binary.BigEndian.AppendUint32(nil, uint32(len(body)))
	header = binary.BigEndian.AppendUint32(header, crc32.Checksum(body, codec.Castagnoli))

	for _, lost := range [][2]int{{len(whole), sectorBytes}, {sectorBytes, 2 * sectorBytes}} {
		torn := slices.Concat(whole, header, body)
		clear(torn[lost[0]:lost[1]])
		// With a later change it was synced, and so has gone bad since.
		must.Do(t, os.WriteFile(path, slices.Concat(torn, header, body), 0o600))
		_, err := Open(dir, log, Faults{})
		must.Fail(t, err, "MANIFEST cannot be read")

		must.Do(t, os.WriteFile(path, torn, 0o600))
		db = must.Get(Open(dir, log, Faults{}))(t)
		if got := must.Get(GetJSON[string](db, []byte{codec.CatalogKind}))(t); got != "kept" {
			t.Errorf("got %q", got)
		}
		must.Do(t, db.Close())
	}
}
