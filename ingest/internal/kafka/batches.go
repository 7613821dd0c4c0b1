package kafka

import (
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"time"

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

	errChecksum = errors.New("a batch fails its checksum; " +
		"if this lasts, the broker's copy is damaged, so make another replica the leader")
	errOldFormat = errors.New("the records have a format from before Kafka 0.11; " +
		"copy them to a new topic with a current client")
)

// newFetchRequest asks for the committed records of partitions that have one leader, each from its next offset.
func newFetchRequest(topic string, wait time.Duration, partitions ...*partition) *kmsg.FetchRequest {
	asked := kmsg.FetchRequestTopic{Topic: topic, TopicID: partitions[0].leader.TopicID}
	for _, p := range partitions {
		wanted := kmsg.NewFetchRequestTopicPartition()
		wanted.Partition = p.id
		wanted.FetchOffset = p.next
		wanted.PartitionMaxBytes = partitionFetchBytes
		wanted.CurrentLeaderEpoch = p.leader.Epoch
		asked.Partitions = append(asked.Partitions, wanted)
	}
	request := kmsg.NewPtrFetchRequest()
	request.MaxWaitMillis = int32(wait.Milliseconds())
	request.MinBytes = 1
	request.IsolationLevel = kafkaconn.ReadCommitted
	request.Topics = []kmsg.FetchRequestTopic{asked}
	return request
}

// batchRun is what one fetch brought for a partition: the committed data from offset from up to next.
type batchRun struct {
	partition       *partition
	batches         []kmsg.RecordBatch
	from, next, end int64
	// epoch is the leader epoch of the record before next, or -1.
	epoch int32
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
	aborted := newAbortedTransactions(answer.AbortedTransactions)
	run.epoch = -1
	for rest := answer.RecordBatches; len(rest) > batchMagicAt; {
		size := batchLengthEnd + int64(binary.BigEndian.Uint32(rest[batchLengthAt:]))
		if size > int64(len(rest)) {
			break // The broker cuts the last batch at the size limit.
		}
		batch, err := readBatch(rest, size)
		if err != nil && run.next == run.from {
			return run, err
		}
		if err != nil {
			break // The next fetch starts at the bad batch, and reports it.
		}
		committed := aborted.isData(&batch)
		if committed && nextOffset(&batch) > run.from {
			run.batches = append(run.batches, batch)
		}
		rest = rest[size:]
		if nextOffset(&batch) > run.next {
			lacksOffsets := batch.FirstOffset > run.next || batch.NumRecords <= batch.LastOffsetDelta
			run.compacted = run.compacted || lacksOffsets
			run.next = nextOffset(&batch)
			run.epoch = batch.PartitionLeaderEpoch
		}
	}
	run.end = max(run.end, run.next)
	return run, nil
}

func readBatch(rest []byte, size int64) (batch kmsg.RecordBatch, err error) {
	if rest[batchMagicAt] != batchMagic {
		return batch, errOldFormat
	}
	err = batch.ReadFrom(rest[:size])
	if err != nil || crc32.Checksum(rest[batchCRCEnd:size], castagnoli) != uint32(batch.CRC) {
		return batch, errChecksum
	}
	return batch, nil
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

// isData reports whether a batch holds committed records. It must be given every batch, in order.
func (a *abortedTransactions) isData(batch *kmsg.RecordBatch) bool {
	for len(a.ahead) > 0 && a.ahead[0].FirstOffset < nextOffset(batch) {
		a.within = append(a.within, a.ahead[0].ProducerID)
		a.ahead = a.ahead[1:]
	}
	if batch.Attributes&controlBit != 0 {
		a.within = slices.DeleteFunc(a.within, func(producer int64) bool { return producer == batch.ProducerID })
		return false
	}
	return batch.Attributes&transactionalBit == 0 || !slices.Contains(a.within, batch.ProducerID)
}

var errMalformedRecord = errors.New("a record in it is malformed")

// readRecord reads the first record of data in place, and returns what follows it.
func readRecord(r *decode.Record, batch *kmsg.RecordBatch, data []byte) (rest []byte, err error) {
	outer := kbin.Reader{Src: data}
	fields := kbin.Reader{Src: outer.VarintBytes()}
	fields.Int8() // The attributes are unused.
	r.TimestampMillis = batch.FirstTimestamp + fields.Varlong()
	r.Offset = batch.FirstOffset + int64(fields.Varint())
	r.Key = fields.VarintBytes()
	r.Value = fields.VarintBytes()
	r.Headers = fields.Src
	if batch.Attributes&appendTimeBit != 0 {
		r.TimestampMillis = batch.MaxTimestamp
	}
	if !fields.Ok() || r.Offset < batch.FirstOffset || r.Offset >= nextOffset(batch) {
		return nil, errMalformedRecord
	}
	return outer.Src, nil
}
