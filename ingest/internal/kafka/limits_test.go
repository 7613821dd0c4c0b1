package kafka

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/segmentio/kafka-go/compress"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func pack(tb testing.TB, compression compress.Compression, piece []byte, times int) []byte {
	var packed bytes.Buffer
	writer := compression.Codec().NewWriter(&packed)
	for range times {
		_, err := writer.Write(piece)
		must.Do(tb, err)
	}
	must.Do(tb, writer.Close())
	return packed.Bytes()
}

func TestCompressionBombsAreRejected(t *testing.T) {
	if testing.Short() {
		t.Skip("it fills the limit once for each codec")
	}
	const pieceBytes = 1 << 20
	for compression := compress.Gzip; compression <= compress.Zstd; compression++ {
		bomb := pack(t, compression, make([]byte, pieceBytes), maxUnpackedBytes/pieceBytes+1)
		got, err := unpackAll(t, encodePacked(0, int16(compression), 1, bomb), encodeBatch(10, 0, "after"))
		must.Do(t, err)
		if len(got.Rows) != 1 || len(got.Rejects) != 1 ||
			!strings.Contains(got.Rejects[0].Cause, "offsets 0 to 9 cannot be unpacked: it is past the limit of 128 MiB") {
			t.Errorf("%v: rows %q, and rejects at %q", compression, got.Rows, got.Places())
		}
	}
}

func TestClaimedSizesAreNotAllocated(t *testing.T) {
	const framed = "\x82SNAPPY\x00\x00\x00\x00\x01\x00\x00\x00\x01"
	for _, c := range []struct {
		compression compress.Compression
		packed      string
	}{
		{compress.Snappy, string(binary.AppendUvarint(nil, math.MaxInt32)) + "\x00a"},
		{compress.Snappy, framed + "\x7f\xff\xff\xff"},
		{compress.Zstd, "\x28\xb5\x2f\xfd\x00\x98\x09\x00\x00a"},             // a window of 512 MiB
		{compress.Zstd, "\x28\xb5\x2f\xfd\xa0\x00\x00\x00\x40\x09\x00\x00a"}, // a content of 1 GiB
	} {
		var before, after runtime.MemStats
		d := decompressor{large: new(sync.Mutex)}
		runtime.ReadMemStats(&before)
		_, err := d.decompress(c.compression, []byte(c.packed))
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; err == nil || allocated > usualUnpackedBytes {
			t.Errorf("%q gives %v, and takes %d bytes", c.packed, err, allocated)
		}
	}
}

func TestOnlyALargeBatchTakesTheTurn(t *testing.T) {
	d := decompressor{large: new(sync.Mutex)}
	for _, mebibytes := range []int{1, 9, 1} {
		unpacked, err := d.decompress(compress.Lz4, pack(t, compress.Lz4, make([]byte, 1<<20), mebibytes))
		must.Do(t, err)
		got := fmt.Sprint(len(unpacked)>>20, d.holdsLarge)
		if d.release(); got != fmt.Sprint(mebibytes, mebibytes > 8) || cap(d.buffer) > usualUnpackedBytes {
			t.Errorf("%d MiB give %s, and leave %d bytes held", mebibytes, got, cap(d.buffer))
		}
	}
}
