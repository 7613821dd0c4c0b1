package intern

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
)

func internOne(h Handle[uint32], text string) uint32 {
	return h.InternAll(nil, []byte(text), []uint32{uint32(len(text))})[0]
}

func drawText(rng *rand.Rand, among int) string {
	n := rng.IntN(among)
	switch {
	case n == 0:
		return ""
	case n%50 == 0:
		return strings.Repeat("x", 245+n%13) + fmt.Sprint(n)
	}
	return fmt.Sprint("text ", n)
}

// holder is a handle, and the numbers that it must keep.
type holder struct {
	Handle[uint32]
	held    map[string]uint32
	release func()
}

func TestATextKeepsItsNumberJustWhileSomeoneHoldsIt(t *testing.T) {
	for seed := range uint64(4) {
		rng := rand.New(rand.NewPCG(seed, 0))
		lasting := holder{Handle: New[uint32](), held: map[string]uint32{}}
		holders := []holder{lasting}
		for range 100 {
			at := rng.IntN(len(holders))
			switch rng.IntN(6) {
			case 0:
				h, release := lasting.Borrow()
				holders = append(holders, holder{h, map[string]uint32{}, release})
			case 1:
				if at > 0 {
					holders[at].release()
					holders = append(holders[:at], holders[at+1:]...)
				}
			case 2:
				sweepSome(rng, holders)
			default:
				for range rng.IntN(800) {
					text := drawText(rng, 6000)
					holders[at].held[text] = internOne(holders[at].Handle, text)
				}
			}
			checkHolders(t, holders)
		}
	}
}

// sweepSome frees a random share of the lasting texts, but none that a borrower has.
func sweepSome(rng *rand.Rand, holders []holder) {
	lasting, share := holders[0], rng.Float64()
	marks, end := lasting.BeginSweep()
	defer end()
	for text, number := range lasting.held {
		keep := rng.Float64() < share
		for _, h := range holders[1:] {
			_, has := h.held[text]
			keep = keep || has
		}
		switch {
		case !keep:
			delete(lasting.held, text)
		case number%2 == 0:
			marks.Add(number)
		default:
			internOne(lasting.Handle, text)
		}
	}
	lasting.FreeUnmarked(0, lasting.Limit())
}

func checkHolders(t *testing.T, holders []holder) {
	t.Helper()
	all := map[string]uint32{}
	for _, h := range holders {
		maps.Copy(all, h.held)
		for text, number := range h.held {
			found, ok := h.Find([]byte(text))
			if !ok || found != number || h.Text(number) != text {
				t.Fatalf("%q had %d, which is now %q; it is found as %d, %t", text, number, h.Text(number), found, ok)
			}
		}
	}
	limit := 0
	for _, number := range all {
		limit = max(limit, int(number)+1)
	}
	table := holders[0]
	if table.Len() != len(all) || table.Limit() != limit || limit > 6000 {
		t.Fatalf("%d texts below %d, want %d below %d", table.Len(), table.Limit(), len(all), limit)
	}
}

func TestBorrowersAndSweepsBesideEachOtherNeverChangeAHeldText(t *testing.T) {
	table := New[uint32]()
	ctx, stop := context.WithCancel(t.Context())
	var sweeping, working sync.WaitGroup
	sweeping.Go(func() {
		for ctx.Err() == nil {
			_, end := table.BeginSweep()
			if table.AwaitLeases(ctx) == nil {
				table.FreeUnmarked(0, table.Limit())
			}
			end()
		}
	})
	for seed := range uint64(4) {
		working.Go(func() {
			rng := rand.New(rand.NewPCG(seed, 0))
			for range 300 {
				h, release := table.Borrow()
				if seed%2 == 0 {
					h = table
				}
				held := map[uint32]string{}
				for range 100 {
					text := drawText(rng, 2000)
					held[internOne(h, text)] = text
				}
				for number, text := range held {
					if h.Text(number) != text {
						t.Errorf("%q has become %q", text, h.Text(number))
					}
				}
				release()
			}
		})
	}
	working.Wait()
	stop()
	sweeping.Wait()
}

func TestRestoringRefusesTwoTextsForANumberAndTwoNumbersForAText(t *testing.T) {
	table := New[uint32]()
	table.Restore(5000, []byte("a"))
	if !table.Restore(5000, []byte("a")) || table.Restore(5000, []byte("b")) {
		t.Error("a number must take its own text again, and no other")
	}
	if !table.Restore(7, []byte("a")) || table.EndRestore(false) {
		t.Error("a text has two numbers")
	}
}
