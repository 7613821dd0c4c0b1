package kafka

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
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
	// epoch is the leader epoch of the record before next, if known.
	epoch *int32
	// compacted is set if some of those offsets have no record.
	compacted bool
}

// committedBatches checks the batches of an answer by their headers, without unpacking them.
// An empty answer never moves the position: brokers give those for records that do exist.
func committedBatches(p *partition, answer *kmsg.FetchResponseTopicPartition) (batchRun, error) {
	run := batchRun{partition: p, from: p.next, next: p.next, end: max(answer.LastStableOffset, p.next)}
	if err := kafkaconn.BrokerError(answer.ErrorCode); err != nil {
		return run, err
	}
	aborted, epoch := newAbortedTransactions(answer.AbortedTransactions), int32(-1)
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
		if rest = rest[size:]; nextOffset(&batch) > run.next {
			run.compacted = run.compacted || batch.FirstOffset > run.next || batch.NumRecords <= batch.LastOffsetDelta
			run.next, epoch = nextOffset(&batch), batch.PartitionLeaderEpoch
		}
	}
	run.epoch = knownEpoch(epoch)
	run.end = max(run.end, run.next)
	return run, nil
}

func knownEpoch(epoch int32) *int32 {
	if epoch < 0 {
		return nil
	}
	return &epoch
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
	*decode.Decoder
	decompressor
	health *healthBoard
	// running ends a wait for the registry.
	running context.Context
	// idleAfter is how long a partition must bring only the records of other sources to count as idle.
	idleAfter time.Duration
}

// unpack sends the run as chunks, until send returns false.
func (u *unpacker) unpack(run batchRun, send func(*decode.Chunk) bool) {
	p, sent := run.partition, run.from
	cut := func(next int64, epoch *int32) bool {
		if next == sent {
			return true
		}
		chunk := u.Cut()
		chunk.Idle = u.Where != nil && u.quietFor(p, chunk) > u.idleAfter && next == run.end
		p.othersOnly, chunk.Compacted = chunk.Idle, run.compacted
		chunk.Partition, chunk.Next, chunk.End, chunk.Missing = p.id, next, run.end, p.seen.Missing()
		chunk.TopicID, chunk.LeaderEpoch, sent = p.topicID, epoch, next
		return send(chunk)
	}
	for i := range run.batches {
		batch := &run.batches[i]
		if !u.unpackBatch(p, batch, run.from, run.next, func(next int64) bool { return cut(next, knownEpoch(batch.PartitionLeaderEpoch)) }) {
			return
		}
	}
	if sent < run.next {
		cut(run.next, run.epoch)
	}
}

// quietFor tells how long a partition has had nothing for this source. A rare kind of record would else hold its windows open.
func (u *unpacker) quietFor(p *partition, chunk *decode.Chunk) time.Duration {
	if p.tookAt.IsZero() || chunk.Edges != nil || len(chunk.Members)+len(chunk.Rejects) > 0 {
		p.tookAt = time.Now()
		return 0
	}
	return time.Since(p.tookAt)
}

func (u *unpacker) unpackBatch(p *partition, batch *kmsg.RecordBatch, from, until int64, cut func(next int64) bool) bool {
	from, until = max(from, batch.FirstOffset), min(until, nextOffset(batch))
	if from >= until || batch.NumRecords == 0 {
		return true
	}
	defer u.release()
	rest, err := u.decompress(compress.Compression(batch.Attributes&codecBits), batch.Records)
	for n := int32(0); n < batch.NumRecords && err == nil; n++ {
		var record decode.Record
		if rest, err = readRecord(&record, batch, rest); err != nil || record.Offset < from || record.Offset >= until {
			continue
		}
		if cause := u.AddRecord(&record, &p.seen); cause != nil && !u.settle(p, record, cause, func() bool { return cut(from) }) {
			return false
		}
		from = record.Offset + 1
		if u.Count(len(record.Key)+len(record.Value)) && !cut(from) {
			return false
		}
	}
	if err == nil || from >= until {
		return true
	}
	// The checksum held, so the producer wrote it thus and no retry will help.
	u.rejectBatch(p, batch, from, until, err)
	return cut(until)
}

var errMalformedRecord = errors.New("a record in it is malformed")

func readRecord(r *decode.Record, batch *kmsg.RecordBatch, data []byte) (rest []byte, err error) {
	outer := kbin.Reader{Src: data}
	fields := kbin.Reader{Src: outer.VarintBytes()}
	fields.Int8() // The attributes are unused.
	r.TimestampMillis = batch.FirstTimestamp + fields.Varlong()
	r.Offset = batch.FirstOffset + int64(fields.Varint())
	r.Key, r.Value = fields.VarintBytes(), fields.VarintBytes()
	r.Headers = fields.Src
	if batch.Attributes&appendTimeBit != 0 {
		r.TimestampMillis = batch.MaxTimestamp
	}
	if !fields.Ok() || r.Offset < batch.FirstOffset || r.Offset >= nextOffset(batch) {
		return nil, errMalformedRecord
	}
	return outer.Src, nil
}

func (u *unpacker) rejectBatch(p *partition, batch *kmsg.RecordBatch, from, until int64, cause error) {
	cause = fmt.Errorf("the batch of offsets %d to %d cannot be unpacked: %w; send its records again, in smaller batches", from, until-1, cause)
	reject := u.RejectRecord(p.id, decode.Record{Offset: from, TimestampMillis: batch.FirstTimestamp, Value: batch.Records}, cause)
	reject.Partial, reject.Tombstone = true, false
}
