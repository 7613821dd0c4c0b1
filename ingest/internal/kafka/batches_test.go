package kafka

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"sync"
	"testing"

	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// encodeBatch writes a batch of ten offsets, whose first ones hold these callers.
func encodeBatch(first int64, attributes int16, callers ...string) []byte {
	var records []byte
	for i, caller := range callers {
		record := kmsg.Record{OffsetDelta: int32(i), Value: link(caller)}
		records = kbin.AppendVarintBytes(records, record.AppendTo(nil)[1:])
	}
	return encodePacked(first, attributes, int32(len(callers)), records)
}

func encodePacked(first int64, attributes int16, count int32, records []byte) []byte {
	batch := kmsg.RecordBatch{
		FirstOffset: first, Magic: batchMagic, Attributes: attributes, LastOffsetDelta: 9,
		FirstTimestamp: 1000, MaxTimestamp: 9000, NumRecords: count, Records: records,
	}
	encoded := batch.AppendTo(nil)
	binary.BigEndian.PutUint32(encoded[batchLengthAt:], uint32(len(encoded)-batchLengthEnd))
	binary.BigEndian.PutUint32(encoded[batchMagicAt+1:], crc32.Checksum(encoded[batchCRCEnd:], castagnoli))
	return encoded
}

func unpackAll(t *testing.T, batches ...[]byte) (got ingesttest.Outcome, err error) {
	t.Helper()
	m, err := spec.NewMapping(
		spec.Source{Into: "Call", Topic: ingesttest.Topic, Fields: map[string]string{"start": "_timestamp"}},
		ingesttest.Schema,
	)
	must.Do(t, err)
	run, err := committedBatches(&partition{},
		&kmsg.FetchResponseTopicPartition{LastStableOffset: 99, RecordBatches: slices.Concat(batches...)})
	dict := graphoid.NewDictionary()
	(&unpacker{Decoder: decode.New(m, dict), decompressor: decompressor{large: new(sync.Mutex)}}).unpack(
		run,
		func(chunk *decode.Chunk) bool {
			got.Add(chunk, dict)
			return true
		},
	)
	return got, err
}

func TestOddBatches(t *testing.T) {
	const gzipCodec = 1
	got, err := unpackAll(t, encodeBatch(0, gzipCodec, "not gzip"), encodeBatch(10, 0, "a"),
		encodeBatch(20, appendTimeBit, "b"), encodeBatch(40, gzipCodec), encodeBatch(50, 0, "cut short")[:70])
	must.Do(t, err)
	ingesttest.WantLines(t, got.Rows, "[a] [] 1970-01-01T00:00:01Z null", "[b] [] 1970-01-01T00:00:09Z null")
	ingesttest.WantLines(t, got.Places(), "calls partition 0 offset 0")
	ingesttest.WantLines(t, got.Marks(), "10/99 false", "50/99 false")
}

func TestDamagedBatchIsNeverPassed(t *testing.T) {
	damaged := encodeBatch(10, 0, "b")
	damaged[len(damaged)-4] ^= 1
	got, err := unpackAll(t, encodeBatch(0, 0, "a"), damaged, encodeBatch(20, 0, "c"))
	must.Do(t, err)
	ingesttest.WantLines(t, got.Marks(), "10/99 false")
	if got, err = unpackAll(t, damaged); !errors.Is(err, errChecksum) || len(got.Chunks) > 0 {
		t.Errorf("got %v and %d chunks", err, len(got.Chunks))
	}
}
