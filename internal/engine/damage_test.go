package engine

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// storeFiles holds the files of a small store by name.
type storeFiles map[string][]byte

func (r *rig) storeDir() string { return filepath.Join(r.dir, "data", "store") }

// copyStore takes the files as a kill would leave them. The rig must be at rest, but for Badger's compactions.
func (r *rig) copyStore() (files storeFiles) {
	r.eventually("the files are at rest", func() bool {
		manifest := must.Get(os.ReadFile(filepath.Join(r.storeDir(), "MANIFEST")))(r.t)
		files = storeFiles{}
		for _, entry := range must.Get(os.ReadDir(r.storeDir()))(r.t) {
			file, err := os.Open(filepath.Join(r.storeDir(), entry.Name()))
			if err != nil {
				return false
			}
			// An open log is sized ahead, and far longer than what it holds.
			const most = 4 << 20
			content := must.Get(io.ReadAll(io.LimitReader(file, most)))(r.t)
			if must.Do(r.t, file.Close()); len(content) == most {
				content = content[:len(bytes.TrimRight(content, "\x00"))+8]
			}
			files[entry.Name()] = content
		}
		return bytes.Equal(manifest, must.Get(os.ReadFile(filepath.Join(r.storeDir(), "MANIFEST")))(r.t))
	})
	return files
}

func (r *rig) putStore(files storeFiles) {
	must.Do(r.t, errors.Join(os.RemoveAll(r.storeDir()), os.MkdirAll(r.storeDir(), 0o750)))
	for name, content := range files {
		must.Do(r.t, os.WriteFile(filepath.Join(r.storeDir(), name), content, 0o600))
	}
}

// sendMany sends enough for values that Badger keeps in its log of values.
func (r *rig) sendMany(first int) {
	var calls []string
	for id := first; id < first+400; id++ {
		calls = append(calls, call(id*7919%1000, fmt.Sprint("p", id%300), 1+id%28, id*id))
	}
	r.send("calls", 0, append(calls, "{oops")...)
	r.send("phones", 0, fmt.Sprintf(`{"id":"p%d","operator":"Tuenti"}`, first%299))
	r.catchUp()
}

const damageViews = "views:\n  daily: Call | by caller, Time.day | aggregate count(), sum(duration)\n"

// answers gives all that the store can say, or the error in the place of each part.
func (r *rig) answers() (answers [][]string, faults []error) {
	for i, query := range []string{"daily", "Call | by caller.operator | aggregate count(), sum(duration)"} {
		answer, err := r.Query(r.ctx, query, i > 0)
		if answers, faults = append(answers, nil), append(faults, err); err == nil {
			answers[i] = linesOf(r.t, answer.Result)
		}
	}
	var places []string
	err := r.Rejects("", func(reject Reject) bool {
		places = append(places, reject.Place)
		return true
	})
	return append(answers, places), append(faults, err)
}

// harms gives ways to damage a file, each with what it leaves. Nil is a file that is gone.
func harms(content []byte, rng *rand.Rand, flips int) map[string][]byte {
	harmed := map[string][]byte{"deleted": nil, "emptied": {}}
	for _, length := range []int{min(8, len(content)/4), len(content) / 2, len(content) - min(12, len(content))} {
		harmed[fmt.Sprint("cut to ", length)] = content[:length]
	}
	places := []int{0, len(content) - 2}
	for range flips {
		places = append(places, rng.IntN(len(content)))
	}
	for _, at := range places {
		flipped := slices.Clone(content)
		flipped[at] ^= 0x40
		harmed[fmt.Sprint("flipped at ", at)] = flipped
	}
	return harmed
}

func TestADamagedStoreGivesTheRightRowsOrSaysSo(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, damageViews)
	for round := range 3 {
		r.close()
		r.open()
		r.sendMany(800 * round)
		r.sendMany(800*round + 400)
	}
	want, faults := r.answers()
	must.Do(t, errors.Join(faults...))
	killed := r.copyStore()
	r.close()
	stopped := r.copyStore()
	// The sources stay unread, or they would make up for what is lost.
	r.paused = true
	rng, refused := rand.New(rand.NewPCG(*firstSeed, 6)), map[string]int{}
	for state, files := range map[string]storeFiles{"killed": killed, "stopped": stopped} {
		for name, content := range files {
			kind := name[strings.IndexByte(name, '.')+1:]
			if len(content) < 2 || state == "stopped" && kind != "MANIFEST" && kind != "sst" {
				continue
			}
			for harm, left := range harms(content, rng, 2+int(*seedCount)) {
				harmed := maps.Clone(files)
				if harmed[name] = left; left == nil {
					delete(harmed, name)
				}
				r.putStore(harmed)
				if !r.rightOrRefused(fmt.Sprintf("%s, %s %s", state, name, harm), want) {
					refused[kind]++
				}
			}
		}
	}
	t.Log("refused:", refused)
	for _, kind := range []string{"sst", "vlog", "mem", "MANIFEST"} {
		if refused[kind] == 0 {
			t.Errorf("no damage to a file of the kind %s had any effect", kind)
		}
	}
}

func (r *rig) rightOrRefused(what string, want [][]string) (right bool) {
	faults := []error{r.tryOpen()}
	if r.Engine != nil {
		faults = append(faults, r.CatchUp(r.ctx, 0))
		got, failed := r.answers()
		for i := range got {
			if failed[i] == nil && !slices.Equal(got[i], want[i]) {
				r.t.Errorf("%s: answer %d has %d rows, which are not the %d right ones", what, i, len(got[i]), len(want[i]))
			}
		}
		faults, r.Engine = append(append(faults, failed...), r.Close()), nil
	}
	for _, fault := range faults {
		if fault != nil && !errors.Is(fault, store.ErrDamaged) {
			r.t.Errorf("%s: the error has no remedy: %v", what, fault)
		}
	}
	return errors.Join(faults...) == nil
}

// damageCheckpoint leaves the rig closed. The log of values of its last run holds nothing but the view's checkpoint.
func (r *rig) damageCheckpoint() {
	r.close()
	r.open()
	v := r.views.All()[0]
	position, read, err := r.store.Checkpoint(v.ID)
	must.Do(r.t, err)
	checkpoint := must.Get(v.Cells.Checkpoint())(r.t)
	checkpoint.Position, checkpoint.Whole, checkpoint.Pages = position, true, nil
	must.Do(r.t, read(func(page []byte) error {
		checkpoint.Pages = append(checkpoint.Pages, slices.Clone(page))
		return nil
	}))
	must.Do(r.t, r.store.SaveCheckpoint(v.ID, v.Name, checkpoint))
	r.crash()
	newest := slices.Max(must.Get(filepath.Glob(filepath.Join(r.storeDir(), "*.vlog")))(r.t))
	content := must.Get(os.ReadFile(newest))(r.t)
	content[len(content)/2] ^= 1
	must.Do(r.t, os.WriteFile(newest, content, 0o600))
}

func TestADamagedCheckpointIsBuiltAgainFromTheLog(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, damageViews)
	r.open()
	r.sendMany(0)
	want := r.rows("daily")
	r.damageCheckpoint()
	for _, fromCheckpoint := range []bool{false, true} {
		r.reopen()
		if r.wantRows("daily", want...); (r.views.All()[0].Restored()) != fromCheckpoint {
			t.Errorf("the view started from its checkpoint: %v, want %v", !fromCheckpoint, fromCheckpoint)
		}
	}
	must.Do(t, r.History().Backup(r.ctx, io.Discard))
}

func TestADamagedCheckpointIsRefusedOnceTheLogIsCut(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "retention: 4d\n"+damageViews)
	r.checkpointEvery = time.Millisecond
	r.open()
	r.sendMany(0)
	r.awaitCut("2020-01-24T12:00:00Z")
	r.checkpointEvery = time.Hour
	r.damageCheckpoint()
	must.Fail(t, r.tryOpen(), "checkpoint of the view daily", "graphcube restore", "another name")
	r.text = strings.Replace(r.text, "daily:", "recent:", 1)
	r.reopen()
}

func TestAStoreOfANewerFormatIsRefusedUntouched(t *testing.T) {
	t.Parallel()
	r := newFileRig(t, "")
	r.reopen()
	cube, log, files := r.cube, r.env.Log, r.copyStore()
	r.close()
	// Opening would replay and remove the logs that a kill has left.
	files["FORMAT"] = fmt.Appendf(nil, "graphcube %d\n", store.FormatVersion+1)
	r.putStore(files)
	describe := func() (all []string) {
		must.Do(t, filepath.Walk(cube.Data, func(path string, info fs.FileInfo, err error) error {
			content, _ := os.ReadFile(path) // A folder has none.
			all = append(all, fmt.Sprint(path, info.Mode(), info.ModTime(), string(content)))
			return err
		}))
		return all
	}
	before := describe()
	_, history := OpenHistory(cube, log)
	for _, err := range []error{CheckData(cube), r.tryOpen(), history} {
		must.Fail(t, err, fmt.Sprint("graphcube ", store.FormatVersion+1), "run the release that wrote it")
	}
	if !slices.Equal(describe(), before) {
		t.Error("the data directory has changed")
	}
}
