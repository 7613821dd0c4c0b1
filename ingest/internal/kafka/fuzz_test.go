package kafka

import (
	"bytes"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// wantProgress unpacks a partition's answer. Whatever it holds, offsets only go forward.
func wantProgress(t *testing.T, batches []byte) {
	got, _ := unpackAll(t, batches)
	reached := int64(0)
	for _, chunk := range got.Chunks {
		if chunk.Next <= reached || chunk.Next > chunk.End {
			t.Fatalf("the chunks end at %q", got.Marks())
		}
		reached = chunk.Next
	}
}

// FuzzFetchedBatches tries the framing of batches.
func FuzzFetchedBatches(f *testing.F) {
	f.Add(
		slices.Concat(encodeBatch(0, transactionalBit, "a", "b"), encodeBatch(10, controlBit, "c"),
			encodeBatch(20, appendTimeBit, "d")),
	)
	f.Fuzz(wantProgress)
}

// FuzzBatchRecords tries what lies behind a checksum that holds.
func FuzzBatchRecords(f *testing.F) {
	var batch kmsg.RecordBatch
	must.Do(f, batch.ReadFrom(encodeBatch(0, 0, "a", "b")))
	f.Add(int64(0), int16(0), int32(2), batch.Records)
	f.Add(int64(math.MaxInt64-5), int16(0), int32(-1), batch.Records)
	for compression := compress.Gzip; compression <= compress.Zstd; compression++ {
		f.Add(int64(5), int16(compression), int32(2), pack(f, compression, batch.Records, 1))
	}
	f.Fuzz(func(t *testing.T, first int64, attributes int16, count int32, records []byte) {
		wantProgress(t, encodePacked(first, attributes, count, records))
	})
}

// FuzzDecompress reads back what kafka-go's codecs write.
func FuzzDecompress(f *testing.F) {
	f.Add(uint8(1), uint16(9000), []byte("snappy frames"))
	f.Add(uint8(3), uint16(1), []byte("zstd"))
	d := decompressor{large: new(sync.Mutex)}
	f.Fuzz(func(t *testing.T, codec uint8, times uint16, piece []byte) {
		compression, want := compress.Compression(codec%4+1), bytes.Repeat(piece, min(int(times), 1<<18/(len(piece)+1)))
		if len(want) == 0 {
			return
		}
		defer d.release()
		if got, err := d.decompress(compression, pack(t, compression, want, 1)); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("%v gives %d of %d bytes, %v", compression, len(got), len(want), err)
		}
	})
}
