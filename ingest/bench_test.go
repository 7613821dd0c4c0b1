package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/valyala/fastjson"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const benchCalls = 200_000

// standardCalls draws calls of about 110 bytes among 100,000 phones.
func standardCalls() (jsonLines, csv []byte) {
	random := rand.New(rand.NewPCG(1, 2))
	phone := func() string { return fmt.Sprintf("Ph%d", random.IntN(100_000)) }
	csv = []byte("id,start,caller,callees,duration\n")
	for id := range benchCalls {
		callees := make([]string, 1+random.IntN(4))
		for i := range callees {
			callees[i] = phone()
		}
		start, caller, duration := time.Unix(1_700_000_000+int64(id/4), 0).UTC().Format(time.RFC3339), phone(), random.IntN(3600)
		jsonLines = fmt.Appendf(jsonLines, `{"id":%d,"start":%q,"caller":%q,"callees":["%s"],"duration":%d}`+"\n",
			id, start, caller, strings.Join(callees, `","`), duration)
		csv = fmt.Appendf(csv, "%d,%s,%s,%s,%d\n", id, start, caller, strings.Join(callees, ";"), duration)
	}
	return jsonLines, csv
}

func reportPerCall(b *testing.B) {
	b.Helper()
	b.ReportAllocs()
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*benchCalls), "ns/call")
}

func BenchmarkReadFile(b *testing.B) {
	jsonLines, csv := standardCalls()
	for _, file := range []struct {
		name    string
		content []byte
	}{{"calls.jsonl", jsonLines}, {"calls.csv", csv}} {
		b.Run(file.name, func(b *testing.B) {
			source, dict := Source{Into: "Call", File: writeFile(b, file.name, string(file.content))}, graphoid.NewDictionary()
			for b.Loop() {
				must.Do(b, ReadFile(b.Context(), source, testSchema, dict, 0, func(chunk *Chunk) error {
					if len(chunk.Rejects) > 0 {
						return errors.New(chunk.Rejects[0].Cause)
					}
					return nil
				}))
			}
			reportPerCall(b)
		})
	}
}

// BenchmarkScanJSON only checks records and finds their fields.
func BenchmarkScanJSON(b *testing.B) {
	jsonLines, _ := standardCalls()
	paths := []string{"start", "caller", "callees", "duration"}
	scanner, tree := jsonScanner{row: row{values: make([]value, len(paths))}}, newFieldTree(paths)
	var parser fastjson.Parser
	lax := func(line []byte) error {
		v, err := parser.ParseBytes(line)
		for _, path := range paths {
			v.Get(path)
		}
		return err
	}
	for name, scan := range map[string]func([]byte) error{
		"own":             func(line []byte) error { return scanner.scan(line, tree) },
		"fastjson":        lax,
		"fastjson-strict": func(line []byte) error { return errors.Join(fastjson.ValidateBytes(line), checkUTF8(line), lax(line)) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				for line := range bytes.Lines(jsonLines) {
					if err := scan(line); err != nil {
						b.Fatal(err)
					}
				}
			}
			reportPerCall(b)
		})
	}
}

// BenchmarkKafka includes the work of the broker, which runs in the same process.
func BenchmarkKafka(b *testing.B) {
	jsonLines, _ := standardCalls()
	var messages []Message
	for line := range bytes.Lines(jsonLines) {
		messages = append(messages, Message{Value: line})
	}
	b.Run("produce", func(b *testing.B) {
		client := startTopic(b, 8)
		for b.Loop() {
			send(b, client, "none", messages...)
		}
		reportPerCall(b)
	})
	for _, codec := range []string{"none", "lz4", "zstd"} {
		b.Run("follow-"+codec, func(b *testing.B) {
			client, dict := startTopic(b, 8), graphoid.NewDictionary()
			send(b, client, codec, messages...)
			for b.Loop() {
				var calls atomic.Int64
				err := client.Follow(b.Context(), Source{Into: "Call", Topic: topic}, testSchema, dict, nil, func(chunk *Chunk) error {
					if chunk.Edges != nil && calls.Add(int64(chunk.Edges.Len)) == benchCalls {
						return io.EOF
					}
					return nil
				}, nil)
				if !errors.Is(err, io.EOF) {
					b.Fatal(err)
				}
			}
			reportPerCall(b)
		})
	}
}
