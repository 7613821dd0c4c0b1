package graphoid

import (
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

var (
	memberDimension = &Dimension{Key: "id", Hierarchies: [][]string{{"city", "country"}}, Measures: []string{"bill"}}
	// The last key never gets a record, and the others span several pages and a gap.
	memberKeys    = []Symbol{2, 3, memberPageSize - 1, memberPageSize, 3 * memberPageSize, 9 * memberPageSize}
	memberMoments = []Instant{NoTime, {10, 0}, {10, 1}, {20, 0}}
	// memberOrigins is in rising order of rank, then partition.
	memberOrigins = []Origin{{0, 0}, {1, 0}, {1, 1}, {1, 2}, {2, 0}}
	// memberBills need columns of every width, and the last fits none.
	memberBills = []Number{
		{}, Int(0), Int(1), Decimal(-305, 2), Int(1 << 20), Int(math.MinInt64), Int(math.MaxInt64),
		Int(math.MaxInt64).Add(Int(1)),
	}
)

// memberLog holds each origin's records in order.
type memberLog map[Origin][]MemberRecord

// versions applies the rules from scratch. For each version, every origin's last record about it
// competes, and an undated delete is about every version.
func (log memberLog) versions(key Symbol) (versions []Version) {
	for _, from := range memberMoments {
		var winner *MemberRecord
		var winnerRank int32
		for _, origin := range memberOrigins {
			var last *MemberRecord
			for i, record := range log[origin] {
				if record.Key == key && (record.From == from || record.Deleted && record.From == NoTime) {
					last = &log[origin][i]
				}
			}
			if last != nil && (winner == nil || origin.Rank > winnerRank || last.StampMillis >= winner.StampMillis) {
				winner, winnerRank = last, origin.Rank
			}
		}
		if winner != nil && (!winner.Deleted || winner.From != NoTime) {
			versions = append(versions, winner.Version)
		}
	}
	return versions
}

func (log memberLog) at(key Symbol, moment Instant) (holding *Version) {
	for _, version := range log.versions(key) {
		if version.From.Compare(moment) <= 0 {
			holding = &version
		}
	}
	if holding != nil && holding.Deleted {
		return nil
	}
	return holding
}

func randomMemberRun(random *rand.Rand, history bool, origins int) MemberRun {
	run := MemberRun{Origin: memberOrigins[random.IntN(origins)]}
	for range random.IntN(5) {
		record := MemberRecord{Key: memberKeys[random.IntN(len(memberKeys)-1)], StampMillis: random.Int64N(3) << 33}
		record.From, record.Deleted = NoTime, random.IntN(3) == 0
		if history && (!record.Deleted || random.IntN(2) == 0) {
			record.From = memberMoments[1+random.IntN(len(memberMoments)-1)]
		}
		if !record.Deleted {
			record.Levels = []Symbol{Symbol(10 + random.IntN(2)), Symbol(20 + random.IntN(2))}
			record.Measures = []Number{memberBills[random.IntN(len(memberBills))]}
		}
		run.Records = append(run.Records, record)
	}
	return run
}

func checkMembers(t *testing.T, seed uint64, members *Members, log memberLog) {
	t.Helper()
	all := map[Symbol][]Version{}
	for _, key := range memberKeys {
		want := log.versions(key)
		if got := members.Versions(key); !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: member %d has versions %v, want %v", seed, key, got, want)
		}
		if want != nil {
			all[key] = want
		}
		for _, moment := range []Instant{{9, 0}, {10, 0}, {10, 1}, {15, 0}, {20, 0}, Forever} {
			if got, want := members.At(key, moment), log.at(key, moment); !reflect.DeepEqual(got, want) {
				t.Fatalf("seed %d: member %d at %v is %v, want %v", seed, key, moment, got, want)
			}
			want := log.at(key, moment)
			level, bill := members.LevelAt(key, moment, 2), members.MeasureAt(key, moment, 0)
			if level != want.Level(2) || !reflect.DeepEqual(bill, want.Measure(0)) {
				t.Fatalf("seed %d: member %d at %v has %d and %v, want %v", seed, key, moment, level, bill, want)
			}
		}
		for level := 1; level <= 2; level++ {
			climbed, want := []Symbol{99}, Unknown
			if last := log.at(key, Forever); last != nil {
				want = last.Levels[level-1]
			}
			if members.ClimbLatest(climbed, []Symbol{key}, level); climbed[0] != want {
				t.Fatalf("seed %d: member %d climbs to %d at level %d, want %d", seed, key, climbed[0], level, want)
			}
		}
	}
	held := slices.Collect(members.Symbols())
	for key, versions := range all {
		for _, symbol := range append([]Symbol{key}, versions[0].Levels...) {
			if !slices.Contains(held, symbol) {
				t.Fatalf("seed %d: the symbols %v lack %d of member %d", seed, held, symbol, key)
			}
		}
	}
	if got := maps.Collect(members.All()); members.Len() != len(all) || !reflect.DeepEqual(got, all) {
		t.Fatalf("seed %d: the %d members are %v, want %v", seed, members.Len(), got, all)
	}
}

func TestMembersFollowTheRulesInAnyInterleaving(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 10))
		snapshots, logs := []*Members{NewMembers(memberDimension)}, []memberLog{{}}
		for range 12 {
			// Sometimes build on an older snapshot, so that two share a parent.
			parent := max(len(logs)-1-random.IntN(5)/4, 0)
			log := maps.Clone(logs[parent])
			var runs []MemberRun
			for range random.IntN(4) {
				run := randomMemberRun(random, seed%3 > 0, 1+int(seed)%len(memberOrigins))
				runs, log[run.Origin] = append(runs, run), slices.Concat(log[run.Origin], run.Records)
			}
			next := snapshots[parent].With(runs...)
			if random.IntN(4) == 0 {
				next = reread(t, next)
			}
			changed := slices.DeleteFunc(slices.Clone(memberKeys), func(key Symbol) bool {
				return reflect.DeepEqual(log.versions(key), logs[parent].versions(key))
			})
			if got := next.ChangedSince(snapshots[parent]); !slices.Equal(got, changed) {
				t.Fatalf("seed %d: %v changed, want %v", seed, got, changed)
			}
			snapshots, logs = append(snapshots, next), append(logs, log)
		}
		// Checking only now also shows that no snapshot was changed by a later one.
		for i, members := range snapshots {
			checkMembers(t, seed, members, logs[i])
		}
	}
}

func TestUndatedDeleteYieldsOnlyToLaterWord(t *testing.T) {
	version := func(seconds int64) MemberRecord {
		return MemberRecord{Key: 2, Version: Version{From: Instant{Seconds: seconds}, Levels: []Symbol{10, 20}}}
	}
	remove := MemberRecord{Key: 2, Version: Version{From: NoTime, Deleted: true}}
	members := NewMembers(memberDimension).With(
		MemberRun{Origin{Rank: 2}, []MemberRecord{version(4)}},
		MemberRun{Origin{Rank: 1}, []MemberRecord{version(2), remove, version(3)}},
		MemberRun{Origin{Rank: 0}, []MemberRecord{version(1)}},
	)
	if got, want := members.Versions(2), []Version{version(3).Version, version(4).Version}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func reread(t *testing.T, members *Members) *Members {
	t.Helper()
	read, err := members.FromBlocks(members.Blocks())
	if err != nil {
		t.Fatal(err)
	}
	return read
}

func TestTwinsStayOneMemberInBlocks(t *testing.T) {
	record := MemberRecord{Key: 300, Version: Version{From: NoTime, Levels: []Symbol{10, 20}, Measures: []Number{{}}}}
	members := NewMembers(memberDimension).WithTwins([][]Symbol{{2, 300}})
	members = reread(t, members.With(MemberRun{Records: []MemberRecord{record}}))
	if members.Len() != 1 || members.Listed(2) || !members.Listed(300) || members.LevelAt(2, Forever, 1) != 10 {
		t.Errorf("the %d members are %v", members.Len(), maps.Collect(members.All()))
	}
}

func TestUsualMembersTakeFewBytesAndDeletedOnesFewer(t *testing.T) {
	const n = 100 * memberPageSize
	run := MemberRun{Records: make([]MemberRecord, n)}
	for i := range run.Records {
		version := Version{From: NoTime, Levels: []Symbol{Symbol(i), 20}, Measures: []Number{Decimal(int64(i), 2)}}
		run.Records[i] = MemberRecord{Key: Symbol(i), Version: version, StampMillis: 1<<40 + int64(i)}
	}
	bytesEach := func(members *Members) int { return len(slices.Concat(slices.Collect(members.Blocks())...)) / n }
	members := NewMembers(memberDimension).With(run, run)
	for i := range run.Records {
		run.Records[i].Version = Version{From: NoTime, Deleted: true}
	}
	if kept, deleted := bytesEach(members), bytesEach(members.With(run)); kept > 14 || deleted > 4 {
		t.Errorf("a member takes %d bytes, and a deleted one %d", kept, deleted)
	}
}

func FuzzMemberBlocks(f *testing.F) {
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 11))
		members := NewMembers(memberDimension).With(randomMemberRun(random, true, 3), randomMemberRun(random, true, 3))
		for block := range members.Blocks() {
			f.Add(block)
			f.Add(block[:len(block)-1])
		}
	}
	f.Fuzz(func(t *testing.T, block []byte) {
		members, err := NewMembers(memberDimension).FromBlocks(slices.Values([][]byte{block}))
		if err == nil && members.Len() != len(maps.Collect(members.All())) {
			t.Errorf("%d members are counted, and %v listed", members.Len(), maps.Collect(members.All()))
		}
	})
}
