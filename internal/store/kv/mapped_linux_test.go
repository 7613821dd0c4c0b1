package kv

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"strconv"
	"testing"

	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func mappedValueBytes(t *testing.T, dir string) (total int) {
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	for _, match := range regexp.MustCompile(`(?s)`+regexp.QuoteMeta(dir)+`\S*\.vlog\n.*?Rss: *(\d+) kB`).FindAllSubmatch(maps, -1) {
		kilobytes, _ := strconv.Atoi(string(match[1]))
		total += kilobytes << 10
	}
	return total
}

func TestValuesLeaveTheProcessAndStayWhole(t *testing.T) {
	const pageBytes, count = 256 << 10, 6 * unmapEveryBytes / (256 << 10)
	dir := t.TempDir()
	db := open(t, dir)
	key := func(i int) []byte { return fmt.Append([]byte{codec.JournalKind}, i) }
	pages, written := db.NewBatch(WriteJournals), make([][]byte, count)
	for i := range written {
		written[i] = make([]byte, pageBytes)
		_, _ = rand.NewChaCha8([32]byte{byte(i), byte(i >> 8)}).Read(written[i])
		must.Do(t, pages.Set(key(i), written[i]))
	}
	must.Do(t, pages.Flush())
	afterWriting := mappedValueBytes(t, dir)
	for i, want := range written {
		if got, err := db.Get(key(i)); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("page %d has changed: %v", i, err)
		}
	}
	if afterReading := mappedValueBytes(t, dir); max(afterWriting, afterReading) > 3*unmapEveryBytes {
		t.Errorf("of %d bytes, %d are mapped after writing and %d after reading", count*pageBytes, afterWriting, afterReading)
	}
}
