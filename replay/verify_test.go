package replay

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// corrupt changes a number wherever a view's checkpoint holds it, as a fault of the program would: under valid
// checksums.
func (r *rig) corrupt(view string, was, now int64) {
	r.t.Helper()
	s := must.Get(store.Open(r.path("data"), slog.New(slog.DiscardHandler)))(r.t)
	defer func() { must.Do(r.t, s.Close()) }()
	for id, name := range must.Get(s.Checkpointed())(r.t) {
		if name != view {
			continue
		}
		position, read, err := s.Checkpoint(id)
		must.Do(r.t, err)
		checkpoint := incremental.Checkpoint{Position: position, Whole: true}
		must.Do(r.t, read(func(page []byte) error {
			checkpoint.Pages = append(checkpoint.Pages,
				bytes.ReplaceAll(page, binary.AppendVarint(nil, was), binary.AppendVarint(nil, now)))
			return nil
		}))
		must.Do(r.t, s.SaveCheckpoint(id, name, checkpoint))
	}
}

func TestVerifyCatchesACorruptedCell(t *testing.T) {
	r, cube := newCalls(t)
	r.sendCalls(call(4, "b", "2016-10-11T13:00:00Z", 100_000))
	r.runToEnd(cube)
	r.read(cube, func(s *Store) { r.wantAllVerified(s, 2) })
	r.corrupt("by_city", 100_051, 100_052)
	wantCaught := func(s *Store) {
		verdicts, differences := r.verify(s)
		wantLines(t, differences, `by_city changed {"caller":"Jujuy"} seconds 100052 100051`)
		if verdicts[0].Differing != 1 || verdicts[0].Rows != 2 || verdicts[1].Differing != 0 {
			t.Errorf("the verdicts are %+v", verdicts)
		}
	}
	r.read(cube, wantCaught)
	r.serve(cube, true, func(e *engine.Engine) { wantCaught(Live(e)) })

	must.Get(Rebuild{CubeFile: cube, Into: r.path("mended")}.FromLog(r.ctx, bytes.NewReader(r.backup())))(t)
	r.read(r.cube("mended", callsCube), func(s *Store) { r.wantAllVerified(s, 2) })
}

func TestReadingAStoppedStoreChangesNothing(t *testing.T) {
	r, cube := newCalls(t)
	before := r.backup()
	r.write("phones.csv", "id,city\na,Lima\n")
	changed := r.cube("data", strings.Replace(callsCube, "daily: Call | by Time.day", "daily: Call | by Time.month", 1))
	r.read(changed, func(s *Store) {
		wantLines(t, linesOf(t, must.Get(s.Show(r.ctx, "Call | by Phone.city | aggregate count()", nil, nil))(t)),
			`{"caller":"Jujuy","count":2}`, `{"caller":"Salta","count":1}`)
		verdicts, _ := r.verify(s)
		if wantWords(t, verdicts[1].Unchecked, "no finished checkpoint"); !verdicts[0].Compared || verdicts[1].Compared {
			t.Errorf("the verdicts are %+v", verdicts)
		}
		must.Get(s.Play(r.ctx, PlayOptions{Routes: []Route{{"Call", "copy"}}}))(t)
	})
	// The header holds the time of the backup, and each checksum goes on from the header's.
	if after := r.backup(); !bytes.Equal(secondFrame(before), secondFrame(after)) {
		t.Error("the store has changed")
	}
	_, err := Open(cube, r.path("nowhere"), nil)
	wantWords(t, err, "holds no store")
	r.wantAbsent("nowhere")
}

func secondFrame(backup []byte) []byte {
	frames := backup[len("graphcube backup\n")+1:]
	frames = frames[8+binary.BigEndian.Uint32(frames):]
	return frames[8 : 8+binary.BigEndian.Uint32(frames)]
}

func TestEpochsOutOfReachAreRefused(t *testing.T) {
	r, cube := newCalls(t)
	r.read(cube, func(s *Store) {
		epochs := must.Get(s.Epochs(r.ctx, 0, 0, 1))(t)
		wantWords(t, epochs.Arrivals, "Phone 2  }", "Call 3 2016-10-10T01:00:00Z 2016-10-11T12:00:00Z")
		_, err := s.Show(r.ctx, "daily", new(epochs.Latest+1), nil)
		wantWords(t, err, fmt.Sprint("ends at epoch ", epochs.Latest))
		wantLines(t, linesOf(t, must.Get(s.Show(r.ctx, "daily", new(uint64(0)), nil))(t)))
	})
	r.write("phones.csv", "id,city\na,Lima\n")
	r.runToEnd(cube)
	r.runToEnd(cube)
	r.read(cube, func(s *Store) {
		_, err := s.Show(r.ctx, "by_city", new(uint64(1)), nil)
		wantWords(t, err, "a file held other records")
	})
}

func TestBeyondTheHorizonEachCommandSaysWhatIsMissing(t *testing.T) {
	r := newRig(t)
	r.write("phones.csv", "id,city\na,Salta\n")
	text := callsCube + `  sliding: Call | window 2d every 1d | aggregate seconds = sum(duration)
  recent: {query: "Call | by Time.day | aggregate seconds = sum(duration)", retention: 1d}
retention: 4d
`
	cube := r.cube("data", text)
	const horizon = "2016-10-06T12:00:00Z"
	r.sendCalls()
	r.serve(cube, false, func(e *engine.Engine) {
		for day := 1; day <= 10; day++ {
			r.sendCalls(call(day, "a", fmt.Sprintf("2016-10-%02dT13:00:00Z", day), 100_000+day))
			r.catchUp(e)
		}
		for e.Status(false).LogFrom["Call"] != horizon && r.ctx.Err() == nil {
			time.Sleep(5 * time.Millisecond)
		}
	})
	r.corrupt("sliding", 100_002, 100_020)
	r.corrupt("sliding", 100_010, 100_011)
	var logged bytes.Buffer
	r.read(cube, func(s *Store) {
		verdicts, differences := r.verify(s)
		if got := slices.Concat(verdicts[:2], verdicts[3:]); got[0].Compared || got[1].Rows != 4 || got[2].Rows != 2 ||
			got[2].Unchecked != "" {
			t.Errorf("the verdicts are %+v", verdicts)
		}
		wantWords(t, verdicts[0].Unchecked, horizon, "no windows or periods")
		wantWords(t, verdicts[1].Unchecked, "before 2016-10-07T00:00:00Z are left out")
		wantLines(t, differences,
			`sliding changed {"window_start":"2016-10-09T00:00:00Z","window_end":"2016-10-11T00:00:00Z"} seconds 200020 200019`,
			`sliding changed {"window_start":"2016-10-10T00:00:00Z","window_end":"2016-10-12T00:00:00Z"} seconds 100011 100010`)

		shown := must.Get(s.Show(r.ctx, "Call | aggregate count()", nil, nil))(t)
		wantLines(t, linesOf(t, shown), `{"count":5}`)
		wantWords(t, shown.Warnings, horizon)
		wantWords(t, must.Get(s.Epochs(r.ctx, 0, 0, 1))(t).Warnings, horizon)
		sent := must.Get(
			s.Play(r.ctx, PlayOptions{Routes: []Route{{"Call", "copy"}}, Log: slog.New(slog.NewTextHandler(&logged, nil))}),
		)(
			t,
		)
		if wantWords(t, logged.String(), horizon, "not played"); sent != 5 {
			t.Errorf("%d calls were played, want 5", sent)
		}
	})
	rebuilt := must.Get(Rebuild{CubeFile: cube, Into: r.path("log")}.FromLog(r.ctx, bytes.NewReader(r.backup())))(t)
	wantWords(t, rebuilt.Warnings, "by_city counts Call only from "+horizon)
	r.read(r.cube("log", text), func(s *Store) { r.wantAllVerified(s, 4) })
}
