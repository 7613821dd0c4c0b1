package codec

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/klauspost/compress/s2"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/storetest"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func describe(b *graphoid.Batch) (rows []string) {
	for row := range b.Len {
		rows = append(rows,
			fmt.Sprint(b.Columns[0].Set(row), b.Columns[1].Instants[row], b.Columns[2].Instants[row], b.Columns[3].Numbers[row]))
	}
	return rows
}

func TestPackedIntsReadBackAtEveryWidth(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for width := range 65 {
		for _, n := range []int{1, 2, 7, 64, 100} {
			values, base := make([]int64, n), int64(rng.Uint64())
			for i := range values {
				values[i] = base>>width + int64(rng.Uint64()>>(64-width))
			}
			r := Reader{Data: append(appendInts(nil, values), 42)}
			if got := r.ints(nil, n); !slices.Equal(got, values) || r.Err != nil || len(r.Data) != 1 {
				t.Fatalf("width %d: got %v, %v with %d bytes left; want %v", width, got, r.Err, len(r.Data), values)
			}
		}
	}
}

func TestASegmentReadsBackAndATruncatedOneIsRefused(t *testing.T) {
	b := storetest.CallType.NewBatch()
	for i, text := range []string{"0", "-1.25", "9223372036854775807", "-9223372036854775808", "1e40", "1e-40", ""} {
		n, _ := graphoid.ParseNumber([]byte(text))
		storetest.AddCall(
			b,
			[]graphoid.Instant{{Seconds: -5, Nanos: 999_999_999}, graphoid.NoTime, {Seconds: 1 << 37}}[i%3],
			n,
			[]graphoid.Symbol{7, math.MaxUint32, 0}[:i%4]...)
	}
	var segments SegmentCodec
	segment, got, places := segments.Encode(storetest.CallType, b), storetest.CallType.NewBatch(), []int{0, 1, 2, 3}
	must.Do(t, segments.Decode(got, storetest.CallType, segment, b.Len, places))
	if !slices.Equal(describe(got), describe(b)) {
		t.Errorf("got %v, want %v", describe(got), describe(b))
	}
	for length := range segment {
		if err := segments.Decode(got, storetest.CallType, segment[:length], b.Len, places); !errors.Is(err, ErrValue) {
			t.Fatalf("cut to %d bytes, it gives %v", length, err)
		}
	}
}

func TestAPageThatShrinksPastTheBoundStillReadsBack(t *testing.T) {
	page := make([]byte, 4<<20)
	if Decompress(s2.Encode(nil, page)).Err == nil {
		t.Error("a block that expands past the bound was taken")
	}
	if r := Decompress(Compress(page)); r.Err != nil || !bytes.Equal(r.Data, page) {
		t.Errorf("got %d bytes and %v", len(r.Data), r.Err)
	}
}
