package ingest

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// The layout of Kafka's record batch.
const (
	batchLengthAt, batchLengthEnd = 8, 12
	batchMagicAt, batchCRCEnd     = 16, 21
	batchMagic                    = 2

	codecBits        = 0x07
	appendTimeBit    = 0x08
	transactionalBit = 0x10
	controlBit       = 0x20
)

const maxUnpackedBytes = 128 << 20

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	errChecksum  = errors.New("a batch fails its checksum; if this lasts, the broker's copy is damaged, so make another replica the leader")
	errOldFormat = errors.New("the records have a format from before Kafka 0.11; copy them to a new topic with a current client")
)

// batchRun is what one fetch brought for a partition: the committed data from offset from up to next.
type batchRun struct {
	partition       *partition
	batches         []kmsg.RecordBatch
	from, next, end int64
}

// committedBatches checks the batches of an answer by their headers, without unpacking them.
// An empty answer never moves the position: brokers give those for records that do exist.
func committedBatches(p *partition, answer *kmsg.FetchResponseTopicPartition) (batchRun, error) {
	run := batchRun{partition: p, from: p.next, next: p.next, end: max(answer.LastStableOffset, p.next)}
	if err := kerr.ErrorForCode(answer.ErrorCode); err != nil {
		return run, err
	}
	aborted := newAbortedTransactions(answer.AbortedTransactions)
	for rest := answer.RecordBatches; len(rest) > batchMagicAt; {
		size := batchLengthEnd + int64(binary.BigEndian.Uint32(rest[batchLengthAt:]))
		if size > int64(len(rest)) {
			break // The broker cuts the last batch at the size limit.
		}
		var batch kmsg.RecordBatch
		var err error
		if rest[batchMagicAt] != batchMagic {
			err = errOldFormat
		} else if batch.ReadFrom(rest[:size]) != nil || crc32.Checksum(rest[batchCRCEnd:size], castagnoli) != uint32(batch.CRC) {
			err = errChecksum
		}
		if err != nil && run.next == run.from {
			return run, err
		}
		if err != nil {
			break // The next fetch starts at the bad batch, and reports it.
		}
		if aborted.isData(&batch) && nextOffset(&batch) > run.from {
			run.batches = append(run.batches, batch)
		}
		run.next, rest = max(run.next, nextOffset(&batch)), rest[size:]
	}
	run.end = max(run.end, run.next)
	return run, nil
}

// nextOffset holds even if compaction has removed the batch's last records.
func nextOffset(batch *kmsg.RecordBatch) int64 {
	return batch.FirstOffset + int64(batch.LastOffsetDelta) + 1
}

type abortedTransaction = kmsg.FetchResponseTopicPartitionAbortedTransaction

// abortedTransactions follows, batch by batch, which producers are within a transaction that was aborted.
type abortedTransactions struct {
	ahead  []abortedTransaction
	within []int64
}

func newAbortedTransactions(list []abortedTransaction) abortedTransactions {
	slices.SortFunc(list, func(a, b abortedTransaction) int { return cmp.Compare(a.FirstOffset, b.FirstOffset) })
	return abortedTransactions{ahead: list}
}

func (a *abortedTransactions) isData(batch *kmsg.RecordBatch) bool {
	for len(a.ahead) > 0 && a.ahead[0].FirstOffset < nextOffset(batch) {
		a.within, a.ahead = append(a.within, a.ahead[0].ProducerID), a.ahead[1:]
	}
	if batch.Attributes&controlBit != 0 {
		a.within = slices.DeleteFunc(a.within, func(producer int64) bool { return producer == batch.ProducerID })
		return false
	}
	return batch.Attributes&transactionalBit == 0 || !slices.Contains(a.within, batch.ProducerID)
}

// unpacker reads records in place, holding one decompressed batch at a time.
type unpacker struct {
	*decoder
	unpacked bytes.Buffer
}

// unpack sends the run as chunks, until send returns false.
func (u *unpacker) unpack(run batchRun, send func(*Chunk) bool) {
	p, sent := run.partition, run.from
	cut := func(next int64) bool {
		chunk := u.chunk.cut()
		chunk.Partition, chunk.Next, chunk.End, chunk.Missing = p.id, next, run.end, p.seen.missing()
		sent = next
		return send(chunk)
	}
	for i := range run.batches {
		if !u.unpackBatch(p, &run.batches[i], run.from, run.next, cut) {
			return
		}
	}
	if sent < run.next {
		cut(run.next)
	}
	if u.unpacked.Cap() > topicFetchBytes {
		u.unpacked = bytes.Buffer{}
	}
}

func (u *unpacker) unpackBatch(p *partition, batch *kmsg.RecordBatch, from, until int64, cut func(next int64) bool) bool {
	from, until = max(from, batch.FirstOffset), min(until, nextOffset(batch))
	if from >= until {
		return true
	}
	rest, err := u.decompress(batch)
	for n := int32(0); n < batch.NumRecords && err == nil; n++ {
		var record kafkaRecord
		if rest, err = record.read(batch, rest); err != nil || record.offset < from || record.offset >= until {
			continue
		}
		if cause := u.addMessage(record.key, record.body, record.stampMillis, &p.seen); cause != nil {
			kept := record.body
			if kept == nil {
				kept = record.key
			}
			u.reject(p, record.offset, cause, kept)
		}
		from = record.offset + 1
		if u.chunk.count(len(record.key)+len(record.body)) && !cut(from) {
			return false
		}
	}
	if err == nil || from >= until {
		return true
	}
	// The checksum held, so the producer wrote it thus and no retry will help.
	u.reject(p, from, fmt.Errorf("the batch of offsets %d to %d cannot be unpacked: %w; send its records again",
		from, until-1, err), batch.Records)
	return cut(until)
}

func (u *unpacker) reject(p *partition, offset int64, cause error, record []byte) {
	place := fmt.Sprintf("%s partition %d offset %d", u.source.Name, p.id, offset)
	u.chunk.rejects = append(u.chunk.rejects, newReject(place, cause, record))
}

func (u *unpacker) decompress(batch *kmsg.RecordBatch) ([]byte, error) {
	compression := compress.Compression(batch.Attributes & codecBits)
	if compression == compress.None || batch.NumRecords == 0 {
		return batch.Records, nil
	}
	codec := compression.Codec()
	if codec == nil {
		return nil, fmt.Errorf("its codec %d is unknown", compression)
	}
	reader := codec.NewReader(bytes.NewReader(batch.Records))
	defer func() { _ = reader.Close() }()
	u.unpacked.Reset()
	size, err := u.unpacked.ReadFrom(io.LimitReader(reader, maxUnpackedBytes+1))
	if size > maxUnpackedBytes {
		err = fmt.Errorf("it is past the limit of %d MiB", maxUnpackedBytes>>20)
	}
	return u.unpacked.Bytes(), err
}

type kafkaRecord struct {
	offset, stampMillis int64
	key, body           []byte
}

var errMalformedRecord = errors.New("a record in it is malformed")

func (r *kafkaRecord) read(batch *kmsg.RecordBatch, data []byte) (rest []byte, err error) {
	outer := kbin.Reader{Src: data}
	fields := kbin.Reader{Src: outer.VarintBytes()}
	fields.Int8() // The attributes are unused.
	r.stampMillis = batch.FirstTimestamp + fields.Varlong()
	r.offset = batch.FirstOffset + int64(fields.Varint())
	r.key, r.body = fields.VarintBytes(), fields.VarintBytes()
	if batch.Attributes&appendTimeBit != 0 {
		r.stampMillis = batch.MaxTimestamp
	}
	if !fields.Ok() || r.offset < batch.FirstOffset || r.offset >= nextOffset(batch) {
		return nil, errMalformedRecord
	}
	return outer.Src, nil
}
