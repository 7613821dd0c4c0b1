package backup

import (
	"bytes"
	"context"
	"encoding/binary"
	"hash/crc32"
	"testing"

	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/storetest"
)

func FuzzBackup(f *testing.F) {
	// framed gives a block the right checksums, which mutations alone never find.
	framed := func(block []byte) []byte {
		backup, checksum := append([]byte(backupMagic), backupVersion), uint32(0)
		for _, packed := range [][]byte{codec.Compress([]byte(`{"format":1}`)), block, codec.Compress(nil)} {
			checksum = crc32.Update(checksum, codec.Castagnoli, packed)
			backup = append(
				binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(backup, uint32(len(packed))), checksum),
				packed...)
		}
		return backup
	}
	content := codec.AppendText(codec.AppendText(nil, codec.Summary{Rows: 1}.Key(0)), "segment")
	f.Add(content)
	f.Add(framed(codec.Compress(content)))
	f.Add(append([]byte(backupMagic), backupVersion, 0x0f, 0xff, 0xff, 0xff, 0, 0, 0, 0))
	f.Fuzz(func(t *testing.T, input []byte) {
		for _, backup := range [][]byte{input, framed(input), framed(codec.Compress(input))} {
			storetest.Frugally(t, input, func() {
				_, _ = read(context.Background(), bytes.NewReader(backup), func(float64) {}, func(key, _ []byte) error {
					if key[0] == codec.EdgesKind && codec.SummaryIn(key).Rows > codec.ChunkRows {
						t.Fatalf("a segment of %d rows was let in", codec.SummaryIn(key).Rows)
					}
					return nil
				})
			})
		}
	})
}
