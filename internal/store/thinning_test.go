package store

import (
	"log/slog"
	"maps"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

var datedPhones = &graphoid.Dimension{Name: "Phone", Key: "id", Hierarchies: [][]string{{"city"}}, ValidFrom: "since"}

func openPhones(t *testing.T, dir string) *Store {
	t.Helper()
	s := must.Get(Open(dir, slog.New(slog.DiscardHandler)))(t)
	t.Cleanup(func() { _ = s.Close() })
	schema := &graphoid.Schema{Dimensions: []*graphoid.Dimension{datedPhones}, Zone: time.UTC}
	binding := must.Get(s.Bind(schema, []Source{{Into: "Phone", Name: "phones"}, {Into: "Phone", Name: "fixes"}}))(t)
	must.Do(t, binding.Apply(0))
	return s
}

// storedPhones replays the records, whose text is one byte: the city.
func storedPhones(s *Store, epoch uint64) (members *graphoid.Members, records int, err error) {
	members = graphoid.NewMembers(datedPhones)
	for source := 0; source < 2 && err == nil; source++ {
		err = s.Members(source, 0, epoch, func(run graphoid.MemberRun) error {
			for i, record := range run.Records {
				if !record.Deleted {
					run.Records[i].Levels = []graphoid.Symbol{graphoid.Symbol(record.Whole[0])}
				}
			}
			members, records = members.With(run), records+len(run.Records)
			return nil
		})
	}
	return members, records, err
}

func randomPhones(rng *rand.Rand) Chunk {
	chunk := Chunk{Source: rng.IntN(4) / 3, Partition: rng.Int32N(2)}
	for range 1 + rng.IntN(30) {
		record := graphoid.MemberRecord{Key: graphoid.Symbol(rng.IntN(12)), StampMillis: rng.Int64N(100)}
		record.From, record.Deleted = graphoid.Instant{Seconds: rng.Int64N(3)}, rng.IntN(6) == 0
		if !record.Deleted {
			record.Whole = []byte{byte(rng.IntN(200))}
			record.Levels = []graphoid.Symbol{graphoid.Symbol(record.Whole[0])}
		} else if rng.IntN(2) == 0 {
			record.From = graphoid.NoTime
		}
		chunk.Members = append(chunk.Members, record)
	}
	return chunk
}

func TestThinningChangesNoMemberOfAnEpochThatCanBeRead(t *testing.T) {
	t.Parallel()
	const epochs = 80
	for seed := range uint64(3) {
		rng, dir := rand.New(rand.NewPCG(seed, 5)), t.TempDir()
		s, sent := openPhones(t, dir), 0
		applied := []*graphoid.Members{graphoid.NewMembers(datedPhones)}
		for range epochs {
			chunk := randomPhones(rng)
			epoch := must.Get(s.Commit(Commit{Chunks: []Chunk{chunk}}))(t).Number
			origin := graphoid.Origin{Rank: int32(chunk.Source), Partition: chunk.Partition}
			applied = append(applied, applied[epoch-1].With(graphoid.MemberRun{Origin: origin, Records: chunk.Members}))
			sent += len(chunk.Members)
			must.Do(t, s.ThinMembers(t.Context(), epoch-min(rng.Uint64N(6), epoch), 1))
			if rng.IntN(30) == 0 {
				must.Do(t, s.Close())
				s = openPhones(t, dir)
			}
			past := max(epoch-min(rng.Uint64N(8), epoch), 1)
			members, _, err := storedPhones(s, past)
			switch {
			case past < s.OldestEpoch() != (err != nil):
				t.Fatalf("seed %d: epoch %d gives %v, and the oldest is %d", seed, past, err, s.OldestEpoch())
			case err == nil && !reflect.DeepEqual(maps.Collect(members.All()), maps.Collect(applied[past].All())):
				t.Fatalf("seed %d: at epoch %d the members %v differ", seed, past, members.ChangedSince(applied[past]))
			}
		}
		_, records, err := storedPhones(s, epochs)
		pages := len(keysOfKind(t, s, codec.MembersKind))
		if err != nil || 2*records > sent || pages == epochs {
			t.Errorf("seed %d: %d of %d records are left in %d pages, %v", seed, records, sent, pages, err)
		}
	}
}

func TestARetriedRecordReplacesNone(t *testing.T) {
	t.Parallel()
	s := openPhones(t, t.TempDir())
	records := []graphoid.MemberRecord{{Key: 2, Whole: []byte{7}}}
	chunks := []Chunk{{Members: records}, {Members: records}, {Members: records, Retried: []uint64{1}}}
	epoch := must.Get(s.Commit(Commit{Chunks: chunks}))(t).Number
	must.Do(t, s.ThinMembers(t.Context(), epoch, 1))
	if _, left, err := storedPhones(s, epoch); err != nil || left != 2 {
		t.Errorf("%d records are left, %v; want the retried one and the last before it", left, err)
	}
}
