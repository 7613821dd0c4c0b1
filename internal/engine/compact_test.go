package engine

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const byOperator = `views:
  phones: Phone | by Phone.operator | aggregate count()
`

// rewrite sends a record of the phone c, in an epoch of its own.
func (r *rig) rewrite(version int) {
	r.send("phones", 0, fmt.Sprintf(`{"id":"c","operator":"o%d","owner":"w%[1]d"}`, version))
	r.catchUp()
}

func (r *rig) wantPhones(third string, replayed int64) {
	r.t.Helper()
	got := r.rows("phones")
	if !slices.ContainsFunc(got, func(row string) bool { return strings.Contains(row, third) }) {
		r.t.Fatalf("the rows %v lack %s", got, third)
	}
	if got := r.applied.Load().memberRecords["Phone"]; got != replayed {
		r.t.Fatalf("the start replayed %d records, want %d", got, replayed)
	}
}

func TestAStartReplaysOnlyTheMembersRecordsSinceTheirSnapshot(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, byOperator)
	r.viewMemory = 1 << 30
	r.open()
	for version := range 5 {
		r.rewrite(version)
	}
	r.close()
	r.open()
	r.wantPhones("o4", 0)

	// The checkpoint stays behind, so the snapshot must too.
	r.rewrite(5)
	r.rewrite(6)
	r.crash()
	r.open()
	r.wantPhones("o6", 2)
	r.close()

	r.text = strings.Replace(r.text, "topic: phones}", "topic: phones, fields: {operator: owner}}", 1)
	r.open()
	r.catchUp()
	r.wantPhones("w6", 9)
}

func TestReplacedRecordsOfMembersGoWithTheEdgesOfTheirEpochs(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, strings.Replace(outliving, "views:\n", byOperator, 1))
	r.viewMemory, r.checkpointEvery = 1<<30, time.Millisecond
	r.open()
	r.rewrite(0)
	first := must.Get(r.History().Resolve(nil))(t)
	for version := range 20 {
		r.rewrite(version)
	}
	r.sendDays(1, 8)
	recent := must.Get(r.History().Resolve(nil))(t)
	r.rewrite(20)
	r.sendDays(9, 10)
	r.eventually("the records are thinned", func() bool {
		records := 0
		must.Do(t, r.store.Members(0, 0, recent, func(run graphoid.MemberRun) error {
			records += len(run.Records)
			return nil
		}))
		return records == 3
	})
	r.crash()
	r.text = strings.Replace(r.text, "[[operator]]", "[[operator], [owner]]", 1)
	r.open()
	r.wantRows("Phone | dice Phone.id = 'c' | by Phone.owner | aggregate count()", `{"Phone":"w20","count":1}`)
	if _, err := r.History().Resolve(&first); !errors.Is(err, ErrNoEpoch) {
		t.Errorf("an epoch whose members are gone gives %v", err)
	}
	then := must.Get(r.History().Query(r.ctx, "phones", &recent, func(float64) {}))(t)
	if rows := strings.Join(linesOf(t, then), " "); !strings.Contains(rows, "o19") {
		t.Errorf("an epoch within the retention has %s", rows)
	}
}

func TestRecoveryIsExactWhenCompactionFails(t *testing.T) {
	kinds := []store.Write{
		store.WriteKeyPages, store.WriteKeyRuns, store.WriteMemberBlocks, store.WriteMemberMarkers, store.WriteThinning,
	}
	bothOutcomes(t, func(t *testing.T, written bool) {
		for _, kind := range kinds {
			r := newCallsRig(t, strings.Replace(outliving, "views:\n", byOperator, 1))
			r.viewMemory, r.checkpointEvery = 1, time.Millisecond
			r.open()
			r.rewrite(0)
			r.rewrite(1)
			r.close()
			r.send("phones", 0, `{"id":"c","operator":"o2"}`)
			r.faults.Intercept = (&failingWrite{kinds: []store.Write{kind}, left: 1, written: written}).intercept
			r.open()
			for day := 1; day <= 10; day++ {
				r.send("calls", 0, call(day, "a", day, 0), call(day, "a", day, day))
				_ = r.CatchUp(r.ctx, time.Minute) // It fails once the write has.
			}
			r.eventually("the write fails", func() bool { return r.env.Running.Err() != nil })
			if err := r.Close(); err == nil {
				t.Fatalf("writing %s failed in silence", kind)
			}
			r.faults.Intercept = nil
			r.open()
			r.send("calls", 0, call(10, "c", 10, 11))
			r.catchUp()
			r.wantRows("totals", `{"caller":"Claro","count":9,"min_duration":1,"max_duration":9}`,
				`{"caller":"o2","count":1,"min_duration":11,"max_duration":11}`)
			r.close()
		}
	})
}
