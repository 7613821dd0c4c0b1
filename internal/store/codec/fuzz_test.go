package codec

import (
	"encoding/binary"
	"reflect"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/storetest"
)

// fuzzPage gives a decoder each input both as it is and compressed, since few mutations survive decompression.
func fuzzPage(f *testing.F, seed []byte, decode func(t *testing.T, page []byte)) {
	f.Add(seed)
	f.Add(Decompress(seed).Data)
	f.Add(binary.AppendUvarint(nil, 1<<31-1))
	f.Fuzz(func(t *testing.T, input []byte) {
		for _, page := range [][]byte{input, Compress(input)} {
			storetest.Frugally(t, input, func() { decode(t, page) })
		}
	})
}

func FuzzPackedInts(f *testing.F) {
	f.Add(appendInts(nil, []int64{-3, 9, 1 << 40}), uint32(3))
	f.Add([]byte{0, 0}, uint32(1<<30))
	f.Fuzz(func(t *testing.T, input []byte, n uint32) {
		r := Reader{Data: input}
		var values []int64
		if storetest.Frugally(t, input, func() { values = r.ints(nil, int(n>>1)) }); r.Err != nil || len(values) > ChunkRows {
			return
		}
		again := Reader{Data: appendInts(nil, values)}
		if got := again.ints(nil, int(n>>1)); !slices.Equal(got, values) {
			t.Fatalf("%v came back as %v", values, got)
		}
	})
}

func FuzzSegment(f *testing.F) {
	b := storetest.CallType.NewBatch()
	for i, text := range []string{"1.5", "1e40", ""} {
		n, _ := graphoid.ParseNumber([]byte(text))
		storetest.AddCall(b, graphoid.Instant{Seconds: int64(i), Nanos: 7}, n, []graphoid.Symbol{4, 900}[:i]...)
	}
	f.Add(new(SegmentCodec).Encode(storetest.CallType, b), uint16(b.Len))
	f.Fuzz(func(t *testing.T, segment []byte, rows uint16) {
		var err error
		got := storetest.CallType.NewBatch()
		storetest.Frugally(t, segment, func() {
			err = new(SegmentCodec).Decode(got, storetest.CallType, segment, int(rows%(ChunkRows+1)), []int{0, 1, 2, 3})
		})
		if err != nil {
			return
		}
		symbols := 0
		for row := range got.Len {
			symbols += len(got.Columns[0].Set(row))
		}
		if symbols != len(got.Columns[0].Symbols) || len(got.Columns[1].Instants) != got.Len ||
			len(got.Columns[3].Numbers) != got.Len {
			t.Fatalf("the columns do not fit %d rows", got.Len)
		}
	})
}

func FuzzMembers(f *testing.F) {
	var record graphoid.MemberRecord
	record.Key, record.StampMillis, record.Whole = 5, 99, []byte(`{"id":"a"}`)
	fuzzPage(f, EncodeMembers(2, []graphoid.MemberRecord{record, record}), func(t *testing.T, page []byte) {
		partition, records, err := DecodeMembers(page)
		if err != nil {
			return
		}
		if _, again, err := DecodeMembers(EncodeMembers(partition, records)); err != nil ||
			!reflect.DeepEqual(again, records) {
			t.Fatalf("%v came back as %v, %v", records, again, err)
		}
	})
}

func FuzzKeys(f *testing.F) {
	fuzzPage(
		f,
		EncodeKeys(2, []graphoid.EdgeKey{{Key: "a", StampMillis: 7}, {Key: "bc", Deleted: true}}),
		func(t *testing.T, page []byte) {
			partition, keys, err := DecodeKeys(page, nil)
			if err != nil {
				return
			}
			if _, again, err := DecodeKeys(EncodeKeys(partition, keys), nil); err != nil || !slices.Equal(again, keys) {
				t.Fatalf("%v came back as %v, %v", keys, again, err)
			}
		},
	)
}

func FuzzRetriedIDs(f *testing.F) {
	f.Add(EncodeIDs([]uint64{1, 300, 1 << 40}))
	f.Fuzz(func(t *testing.T, page []byte) {
		if ids, err := DecodeIDs(page); err == nil {
			if again, err := DecodeIDs(EncodeIDs(ids)); err != nil || !slices.Equal(again, ids) {
				t.Errorf("%v came back as %v, %v", ids, again, err)
			}
		}
	})
}

func FuzzRejects(f *testing.F) {
	fuzzPage(
		f,
		EncodeRejects(
			[]Reject{
				{ID: 7, Reject: graphoid.Reject{Place: "calls:1", Cause: "no JSON", Key: []byte("k"), Record: []byte("{oops")}},
			},
		),
		func(t *testing.T, page []byte) {
			size := 0
			rejects, _ := DecodeRejects(page)
			for _, reject := range rejects {
				size += len(reject.Place) + len(reject.Cause) + len(reject.Key) + len(reject.Record)
			}
			if size > len(Decompress(page).Data) {
				t.Fatalf("the page gave %d bytes, more than it holds", size)
			}
		},
	)
}

func FuzzIndexPage(f *testing.F) {
	f.Add(EncodeRuns(&[PageSymbols]uint64{3: 0b101, 70: 1<<20 - 1}), uint16(3), uint16(70))
	f.Fuzz(func(t *testing.T, page []byte, a, b uint16) {
		low, high := graphoid.Symbol(min(a%PageSymbols, b%PageSymbols)), graphoid.Symbol(max(a%PageSymbols, b%PageSymbols))
		storetest.Frugally(t, page, func() { _, _ = RunsMentioning(page, []graphoid.Symbol{low, high}) })
		// Taken as the runs of the first symbols, the same bytes must read back.
		var runs [PageSymbols]uint64
		for i, bits := range page[:min(len(page), 8*PageSymbols)] {
			runs[i/8] |= uint64(bits) << (i % 8 * 8)
		}
		if got, err := RunsMentioning(EncodeRuns(&runs), []graphoid.Symbol{low, high}); err != nil ||
			got != runs[low]|runs[high] {
			t.Fatalf("got the runs %b, %v; want %b", got, err, runs[low]|runs[high])
		}
	})
}

func FuzzDictionaryPage(f *testing.F) {
	f.Add(AppendText(AppendText(nil, "Salta"), ""))
	f.Fuzz(func(t *testing.T, page []byte) {
		storetest.Frugally(t, page, func() {
			packed, ends, err := DecodeTexts(page)
			if err != nil {
				return
			}
			dict, start := graphoid.NewDictionary(), uint32(0)
			for i, symbol := range dict.InternAll(nil, packed, ends) {
				if want := string(packed[start:ends[i]]); dict.Text(symbol) != want {
					t.Fatalf("%q came back as %q", want, dict.Text(symbol))
				}
				start = ends[i]
			}
		})
	})
}

func FuzzKeyRunPages(f *testing.F) {
	var c KeyPageCodec
	f.Add(c.Encode([]KeyEntry{{KeyDigest{1, 2, 3}, 4, Locate(5, 6), -7}, {KeyDigest{8}, 1, Locate(1, 0), 1 << 61}}))
	f.Add(EncodeToggles(1, []Toggle{{Locate(5, 6), 9}, {Locate(7, 0), 7}}))
	f.Fuzz(func(t *testing.T, page []byte) {
		storetest.Frugally(t, page, func() { _, _, _ = DecodeToggles(page) })
		entries, err := c.Decode(nil, page)
		if err != nil {
			return
		}
		again, err := c.Decode(nil, c.Encode(entries))
		if err != nil || !slices.Equal(again, entries) {
			t.Errorf("%v reads back as %v, %v", entries, again, err)
		}
	})
}
