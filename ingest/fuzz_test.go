package ingest

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// FuzzJSONArray checks that an array is cut into the elements that encoding/json finds.
func FuzzJSONArray(f *testing.F) {
	f.Add(`[{"a":"]},\""},` + "\n" + `{"b":[1,{"c":null}]} ]`)
	f.Add(`[1,"x",[],{},true]`)
	f.Fuzz(func(t *testing.T, content string) {
		cutter := &jsonValues{window: &window{from: strings.NewReader(content), buffer: make([]byte, 16), line: 1}}
		var got, want []string
		for record := (rawRecord{}); cutter.next(&record); record = (rawRecord{}) {
			if got = append(got, string(trimSpace(record.bytes))); len(got) > len(content) {
				t.Fatal("the cutter does not move on")
			}
		}
		var elements []json.RawMessage
		if json.Unmarshal([]byte(content), &elements) != nil || elements == nil || strings.Count(content, "[")+strings.Count(content, "{") >= maxJSONDepth {
			return
		}
		for _, element := range elements {
			want = append(want, string(element))
		}
		wantLines(t, got, want...)
	})
}

// FuzzFileMessages checks that whatever a file holds, only JSON objects are made of it.
func FuzzFileMessages(f *testing.F) {
	f.Add("to,b\r\na;b,\"x\"\"\"\n\"[1,\"\"\\ud800\"\"]\",\\")
	f.Add("to,\xff\n\xff,1\n1,2")
	f.Add("to\tb\n\"x\t1\n")
	f.Add(`[{"to":1},{"to":tru,{"to":[]}]`)
	f.Fuzz(func(t *testing.T, content string) {
		// An error is as good an outcome as any.
		_ = StreamMessages(strings.NewReader(content), "f", MessageOptions{Lists: []string{"to"}}, func(messages []Message, _ []graphoid.Reject) error {
			for _, message := range messages {
				if !json.Valid(message.Value) || !utf8.Valid(message.Value) || message.Value[0] != '{' {
					t.Fatalf("made %q", message.Value)
				}
			}
			return nil
		})
	})
}

// FuzzMessage checks that a Kafka record is either refused or adds one whole row.
func FuzzMessage(f *testing.F) {
	f.Add([]byte("1"), []byte(`{"id":1,"caller":"a","callees":["b",2],"net":{"name":"x"},"start":"2020-01-01","until":1e9,"duration":"1.5"}`), int64(5))
	f.Add([]byte(`{"id":"a","since":"2020-01-01"}`), []byte(nil), int64(-1))
	f.Add([]byte(`"\u00e9"`), []byte(`{"id":"a","_op":"delete","city":[]}`), int64(0))
	f.Fuzz(func(t *testing.T, key, body []byte, stampMillis int64) {
		if len(body) == 0 {
			body = nil
		}
		for _, source := range []Source{
			{Into: "Keyed", Topic: topic, Fields: map[string]string{"network": "net.name"}},
			{Into: "Call", Topic: topic, Fields: map[string]string{"start": "_timestamp"}},
			{Into: "Dated", Topic: topic},
		} {
			m, err := newMapping(source, testSchema)
			must.Do(t, err)
			var got outcome
			dict := graphoid.NewDictionary()
			d := newDecoder(m, dict)
			err = d.addMessage(key, body, stampMillis, new(m.newPresence()))
			got.add(d.chunk.cut(), dict)
			if (err == nil) != (len(got.rows) == 1) || !utf8.ValidString(strings.Join(got.rows, "")) {
				t.Fatalf("%s: the error %v comes with the rows %q", source.Into, err, got.rows)
			}
		}
	})
}

// FuzzTimeFormat checks that a time that a format reads is in the calendar.
// In the formats that lose nothing, it must be read the same once written.
func FuzzTimeFormat(f *testing.F) {
	f.Add("%d/%m/%Y %H:%M:%S.%f %z", "29/02/2020 10:11:12.5 +01:00")
	f.Add("%a %e %b %y %I%p", "Mon 3 Feb 20 12am")
	f.Add("%Y %z", "0001 +0100")
	f.Add("%F %R %z", "9999-12-31 23:59 -0100")
	f.Add("%Y", "0000")
	f.Add("%Y-%j", "2020-366")
	f.Add("unix_ms", "-1.5e3")
	f.Fuzz(func(t *testing.T, format, text string) {
		parse, err := newTimeParser(format, time.UTC)
		if err != nil {
			return
		}
		read, err := parse([]byte(text))
		if err != nil {
			return
		}
		if !inCalendar(read.Seconds) || read.Nanos < 0 || read.Nanos >= 1e9 {
			t.Fatalf("%q as %q gives %+v", text, format, read)
		}
		if _, unix := unixDigits[format]; unix || format == "" {
			written := appendTime(nil, read, format, time.UTC)
			if again, err := parse(written); again != read {
				t.Fatalf("%+v is written as %q, which gives %+v, %v", read, written, again, err)
			}
		}
	})
}

// wantProgress unpacks a partition's answer. Whatever it holds, offsets only go forward.
func wantProgress(t *testing.T, batches []byte) {
	got, _ := unpackAll(t, batches)
	reached := int64(0)
	for _, chunk := range got.chunks {
		if chunk.Next <= reached || chunk.Next > chunk.End {
			t.Fatalf("the chunks end at %q", got.marks())
		}
		reached = chunk.Next
	}
}

// FuzzFetchedBatches tries the framing of batches.
func FuzzFetchedBatches(f *testing.F) {
	f.Add(slices.Concat(encodeBatch(0, transactionalBit, "a", "b"), encodeBatch(10, controlBit, "c"), encodeBatch(20, appendTimeBit, "d")))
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
