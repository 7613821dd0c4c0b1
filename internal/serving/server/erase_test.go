package server

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/s2"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const erasureModel = `
dimensions:
  Phone: {hierarchies: [[city], [operator]], measures: [bill]}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, key: id, time: start, labels: {note: text}, measures: [duration]}
  Sms: {from: {caller: Phone}, time: start, labels: {note: text, payer: Phone}, measures: [duration]}
sources:
  - {into: Phone, file: phones.jsonl}
  - {into: Call, file: calls.jsonl}
  - {into: Sms, file: sms.jsonl}
views:
  by_operator: Call | by caller.operator | aggregate calls = count()
  by_note: Call | by caller, note | aggregate sum(duration)
  by_city: Sms | by payer.city, note | aggregate max(duration) | top 500 by max_duration
  last_note: Sms | by caller | aggregate last(note)
  degrees: Call | measure degree()
`

// markers are planted texts. They share no stretch that compression could refer back to.
type markers map[string]string

func (m markers) plant(what string) string {
	m[what] = fmt.Sprintf("%X", sha256.Sum256([]byte(what)))[:20]
	return m[what]
}

// plantNumber gives one that is too wide for 64 bits, which pages of the log and of views hold as text.
func (m markers) plantNumber(what string) string {
	digest := sha256.Sum256([]byte(what))
	m[what] = fmt.Sprint(1, binary.BigEndian.Uint64(digest[:]), binary.BigEndian.Uint64(digest[8:]), 1)
	m[what] = strings.ReplaceAll(m[what], " ", "")
	return m[what]
}

// search notes where each marker is, in some bytes or in any S2 block that starts among them.
func (m markers) search(found map[string]string, place string, data []byte) {
	look := func(data []byte) {
		for what, text := range m {
			if bytes.Contains(data, []byte(text)) {
				found[what] = place
			}
		}
	}
	look(data)
	for at := range data {
		look(unpackFrom(data[at:]))
	}
}

// unpackFrom decodes a block that other bytes follow. One that starts otherwise than with a literal is none.
func unpackFrom(data []byte) []byte {
	const least, most = 20, 1 << 18
	length, size := binary.Uvarint(data)
	if size <= 0 || length < least || length > most || len(data) <= size || data[size]&3 != 0 {
		return nil
	}
	// Decoding fails at the block's end, and leaves what it has unpacked.
	unpacked := make([]byte, length)
	_, _ = s2.Decode(unpacked, data)
	return unpacked
}

func (m markers) inFiles(t *testing.T, dir string) map[string]string {
	t.Helper()
	// Badger's open files are large, and zero after what it has written.
	const written = 2 << 20
	found := map[string]string{}
	must.Do(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		file := must.Get(os.Open(path))(t)
		data := bytes.TrimRight(must.Get(io.ReadAll(io.LimitReader(file, written)))(t), "\x00")
		if len(data) > written/2 {
			t.Fatalf("%s is too large to search", path)
		}
		m.search(found, path, data)
		return file.Close()
	}))
	return found
}

func (m markers) inBackup(r rig) map[string]string {
	found := map[string]string{}
	backup := []byte(strings.TrimPrefix(r.do("GET /v1/backup", "").want(200).body, "graphcube backup\n\x01"))
	for len(backup) > 8 {
		end := 8 + binary.BigEndian.Uint32(backup)
		frame, _ := s2.Decode(nil, backup[8:end]) // The last one is empty.
		m.search(found, "the backup", frame)
		backup = backup[end:]
	}
	return found
}

func plantedCube(t *testing.T, m markers) *config.Cube {
	t.Helper()
	cube := newCube(t, erasureModel+freePorts)
	key := m.plant("the key")
	var phones, calls, sms strings.Builder
	for i := range 60 {
		fmt.Fprintf(&phones, `{"id":%d,"city":"Salta","operator":"Claro","name":"Name %[1]d"}`+"\n", i)
		fmt.Fprintf(&calls, `{"id":%d,"caller":%[1]d,"callees":[1],"start":"2016-10-10","note":"n%[1]d"}`+"\n", i)
		fmt.Fprintf(&sms, `{"caller":%d,"payer":%[1]d,"start":"2016-10-10","note":"n%[1]d","duration":1}`+"\n", i)
	}
	const phone = `{"id":%q,"city":%q,"operator":"Movistar","name":%q,"bill":%s}` + "\n"
	fmt.Fprintf(&phones, phone, key, m.plant("a former city"), m.plant("a former name"), "1")
	fmt.Fprintf(&phones, phone, key, m.plant("the city"), m.plant("an undeclared field"), m.plantNumber("the bill"))
	fmt.Fprintf(&phones, phone, key, "Salta", m.plant("a bad record of the member"), `"lots"`)
	const call = `{"id":%q,"caller":%q,"callees":[2,%q],"start":%q,"note":%q,"duration":%s}` + "\n"
	fmt.Fprintf(&calls, call, m.plant("a call's key"), key, "1", "2016-10-10",
		m.plant("a label"), m.plantNumber("a measure"))
	fmt.Fprintf(&calls, call, "7", "7", key, "2016-10-10", m.plant("a label of a second version"), "1")
	fmt.Fprintf(&calls, call, "70", key, m.plant("a node that only it called"), "2016-10-10", "n1", "1")
	fmt.Fprintf(&calls, call, "71", key, "1", "soon", m.plant("a bad call"), "1")
	fmt.Fprintf(&sms, `{"caller":1,"payer":%q,"start":"2016-10-11","note":%q,"duration":%s}`+"\n",
		key, m.plant("a label without a key"), m.plantNumber("a measure without a key"))
	for i, text := range []string{phones.String(), calls.String(), sms.String()} {
		must.Do(t, os.WriteFile(cube.Sources[i].File, []byte(text), 0o600))
	}
	return cube
}

func TestErasedBytesLeaveTheFilesAndNewBackups(t *testing.T) {
	for name, viewMemory := range map[string]int64{"in memory": 0, "paged": 1} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := markers{}
			cube := plantedCube(t, m)
			if viewMemory > 0 {
				cube.Limits.ViewMemoryBytes = viewMemory
			}
			// The first run leaves tables and checkpoints, and the second has a write-ahead log.
			r := serve(t, cube)
			must.Do(t, r.Engine().CatchUp(t.Context(), 0))
			must.Do(t, r.Close())
			r = serve(t, cube)
			replica := subscribe(t, r.NATSURL())
			awaitRows(t, replica, "caller,calls\nClaro,60\nMovistar,2\n")
			key := m["the key"]
			ask := fmt.Sprintf(`{"query":"Call | dice caller = '%s' | aggregate count()"}`, key)
			r.do("POST /v1/query", ask).want(200)
			r.do("POST /v1/rejects/retry", `{"all":true}`).want(200)
			inFiles, inBackup := m.inFiles(t, cube.Data), m.inBackup(r)
			if len(inFiles) != len(m) || len(inBackup) != len(m) {
				t.Fatalf("of %d markers, the search finds only %v and %v", len(m), inFiles, inBackup)
			}
			logged := len(r.log.String())

			r.do("POST /v1/erase", fmt.Sprintf(`{"dimension":"Phone","keys":[%q]}`, key)).
				want(200, `"outcomes":["erased"],"member_records":2,"edge_records":4,"bad_records":2}`)
			awaitRows(t, replica, "caller,calls\nClaro,60\n")
			r.await("GET /v1/status", `"erasure":{"keys":1,"complete":true}`)
			wantGone := func(when string) {
				found := m.inFiles(t, cube.Data)
				maps.Copy(found, m.inBackup(r))
				for _, route := range []string{"GET /v1/status", "GET /metrics", "GET /v1/suggestions", "GET /v1/rejects"} {
					m.search(found, route, []byte(r.do(route, "").want(200).body))
				}
				m.search(found, "the log", []byte(r.log.String()[logged:]))
				for _, what := range slices.Sorted(maps.Keys(found)) {
					t.Errorf("%s, %s is in %s", when, what, found[what])
				}
			}
			wantGone("once complete")

			r.do("POST /v1/query", ask).want(200, `"count":0`)
			must.Do(t, r.Close())
			for _, source := range cube.Sources {
				text := must.Get(os.ReadFile(source.File))(t)
				must.Do(t, os.WriteFile(source.File, append(text, '\n'), 0o600))
			}
			r, logged = serve(t, cube), 0
			must.Do(t, r.Engine().CatchUp(t.Context(), 0))
			r.await("GET /metrics", `source_erased_total{into="Phone",source="phones.jsonl"} 3`)
			wantGone("after reading the files again")
		})
	}
}

func TestADimensionCanStoreOnlyItsDeclaredFields(t *testing.T) {
	m := markers{}
	cube := plantedCube(t, m)
	cube.Schema.Dimension("Phone").DeclaredOnly = true
	r := serve(t, cube)
	must.Do(t, r.Engine().CatchUp(t.Context(), 0))
	must.Do(t, r.Close())
	r = serve(t, cube)
	r.do("POST /v1/query", `{"query":"Phone | by Phone.city | aggregate sum(bill)"}`).
		want(200, m["the city"], m["the bill"])
	found := m.inFiles(t, cube.Data)
	if found["an undeclared field"]+found["a former name"] != "" || found["a former city"] == "" {
		t.Errorf("the files have %v", found)
	}
}
