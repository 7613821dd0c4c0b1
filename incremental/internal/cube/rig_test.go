package cube

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/views"
)

var phones = &graphoid.Schema{
	Zone:       time.UTC,
	Dimensions: []*graphoid.Dimension{{Name: "Phone", Key: "id", Hierarchies: [][]string{{"city"}}}},
	Edges: []*graphoid.EdgeType{{
		Name: "Call", Time: "start", Measures: []string{"duration"},
		Roles: []graphoid.Role{
			{Name: "caller", Dimension: "Phone", From: true},
			{Name: "callees", Dimension: "Phone", List: true},
		},
	}},
}

// rig is a cube with one view, and its log. It takes changes as lines:
//
//   - CALLER CALLEE,CALLEE DATE DURATION    a new call
//   - CALLER CALLEE,CALLEE DATE DURATION    the retraction of one
//     phone ID CITY                           a member, new or changed
type rig struct {
	t     *testing.T
	cube  *Cube
	view  *View
	query string
	pages *memoryPages
	// logMu guards calls, and members, which has those of each epoch from the first on.
	logMu   sync.Mutex
	calls   []loggedCall
	members []exec.Members
	// beforeRow, if set, makes scans yield one call at a time, and comes before each.
	beforeRow func(s cuboid.Selection, row int) error
	// copied is a subscriber's copy of the rows, by key.
	copied map[string]string
}

type loggedCall struct {
	text string
	// removed is 0 while the call holds.
	added, removed uint64
}

// newRig makes a view that stays in memory, or one that is paged as soon as it can be.
func newRig(t *testing.T, query string, paged bool) *rig {
	r := &rig{t: t, query: query, copied: map[string]string{}}
	r.cube = New(t.Context(), phones, graphoid.NewDictionary(), r, 0, NoMembers(phones))
	if paged {
		r.cube.LimitViews(1)
		r.pages = &memoryPages{pages: map[uint64][]byte{}}
	}
	r.view = r.newView()
	must.Do(t, r.cube.Attach(t.Context(), r.view, graphoid.NoTime))
	return r
}

func (r *rig) newView() *View {
	v := r.cube.NewView("v", must.Get(views.Catalog{Schema: phones}.Compile(r.query, nil))(r.t))
	if r.pages != nil {
		v.PageTo(r.pages)
	}
	return v
}

func (r *rig) Scan(_ context.Context, s cuboid.Selection, yield func(*graphoid.Batch) error) error {
	var calls []string
	r.logMu.Lock()
	for _, c := range r.calls {
		wanted := c.removed == 0 || c.removed > s.AsOf
		if s.RevisedSince != 0 {
			wanted = !wanted && c.removed > s.RevisedSince
		}
		if c.added > s.After && c.added <= s.Through && wanted {
			calls = append(calls, c.text)
		}
	}
	r.logMu.Unlock()
	weight := int64(1)
	if s.RevisedSince != 0 {
		weight = -1
	}
	if r.beforeRow == nil {
		return yield(r.batchOf(calls, weight))
	}
	for row := range calls {
		if err := r.beforeRow(s, row); err != nil {
			return err
		}
		if err := yield(r.batchOf(calls[row:row+1], weight)); err != nil {
			return err
		}
	}
	return nil
}

func (r *rig) batchOf(calls []string, weight int64) *graphoid.Batch {
	edge := phones.Edges[0]
	b := edge.NewBatch()
	for _, call := range calls {
		fields := strings.Fields(call)
		for role, names := range fields[:2] {
			var set []graphoid.Symbol
			for name := range strings.SplitSeq(names, ",") {
				set = append(set, r.cube.dict.Intern(name))
			}
			b.Columns[role].Symbols = append(b.Columns[role].Symbols, batch.SortSymbols(set)...)
			b.Columns[role].EndSet()
		}
		start, end := &b.Columns[edge.TimeColumn()], &b.Columns[edge.EndColumn()]
		start.Instants = append(start.Instants, r.dateOf(fields[2]))
		end.Instants = append(end.Instants, graphoid.NoTime)
		duration := &b.Columns[edge.MeasureColumn(0)]
		duration.Numbers = append(duration.Numbers, must.Get(graphoid.ParseNumber([]byte(fields[3])))(r.t))
		b.Weights = append(b.Weights, weight)
		b.Len++
	}
	return b
}

func (r *rig) dateOf(text string) graphoid.Instant {
	return graphoid.InstantOf(must.Get(time.Parse(time.DateOnly, text))(r.t))
}

// advance logs changes, and applies them as one epoch.
func (r *rig) advance(lines ...string) {
	r.t.Helper()
	must.Do(r.t, r.cube.Advance(r.log(lines)))
}

func (r *rig) membersAt(epoch uint64) exec.Members {
	r.logMu.Lock()
	defer r.logMu.Unlock()
	if epoch == 0 {
		return NoMembers(phones)
	}
	return r.members[epoch-1]
}

func (r *rig) log(lines []string) Epoch {
	last, members := r.cube.Head()
	r.logMu.Lock()
	defer r.logMu.Unlock()
	epoch := Epoch{Number: last + 1, Members: maps.Clone(members)}
	var added, removed []string
	for _, line := range lines {
		fields := strings.Fields(line)
		text := strings.Join(fields[1:], " ")
		switch fields[0] {
		case "+":
			added = append(added, text)
			r.calls = append(r.calls, loggedCall{text: text, added: epoch.Number})
		case "-":
			removed = append(removed, text)
			at := slices.IndexFunc(r.calls, func(c loggedCall) bool { return c.text == text && c.removed == 0 })
			r.calls[at].removed = epoch.Number
		case "phone":
			record := graphoid.MemberRecord{Key: r.cube.dict.Intern(fields[1])}
			record.From = graphoid.NoTime
			record.Levels = []graphoid.Symbol{r.cube.dict.Intern(fields[2])}
			run := graphoid.MemberRun{Records: []graphoid.MemberRecord{record}}
			epoch.Members["Phone"] = epoch.Members["Phone"].With(run)
		default:
			r.t.Fatalf("%q is no change", line)
		}
	}
	epoch.Added = []Edges{{"Call", r.batchOf(added, 1)}}
	epoch.Revised = []Edges{{"Call", r.batchOf(removed, -1)}}
	r.members = append(r.members, epoch.Members)
	return epoch
}

// textOf gives a row's key and all its values, without quotes and midnights.
func textOf(result *graphoid.Result, row graphoid.Row) (key, whole string) {
	plain := strings.NewReplacer(`"`, "", "T00:00:00Z", "")
	var keys, values []string
	for i, cell := range row.Cells {
		values = append(values, plain.Replace(string(cell)))
		if result.Columns[i].Key {
			keys = append(keys, values[i])
		}
	}
	if row.Copies > 1 {
		values = append(values, fmt.Sprintf("x%d", row.Copies))
	}
	return strings.Join(keys, " "), strings.Join(values, " ")
}

func (r *rig) rowsOf(result *graphoid.Result) map[string]string {
	r.t.Helper()
	rows := map[string]string{}
	for row := range result.Rows {
		key, whole := textOf(result, row)
		rows[key] = whole
	}
	if result.Err != nil {
		must.Do(r.t, result.Err())
	}
	return rows
}

// subscribe starts the copy from a snapshot.
func (r *rig) subscribe() {
	ctx, cancel := context.WithCancel(r.t.Context())
	defer cancel()
	r.copied = r.rowsOf(must.Get(r.view.Snapshot(ctx))(r.t))
}

// follow brings the copy up to date. It returns each change in order, as "+ ROW" or "- KEY".
func (r *rig) follow() (changes []string) {
	r.t.Helper()
	for {
		result, err := r.view.Changes(r.t.Context())
		if errors.Is(err, graphoid.ErrStartAgain) {
			r.subscribe()
			continue
		}
		must.Do(r.t, err)
		for row := range result.Rows {
			key, whole := textOf(result, row)
			if row.Copies == 0 {
				delete(r.copied, key)
				changes = append(changes, "- "+key)
			} else {
				r.copied[key] = whole
				changes = append(changes, "+ "+whole)
			}
		}
		if !result.Partial {
			return slices.Sorted(slices.Values(changes))
		}
	}
}

func (r *rig) ask(query string, options QueryOptions) (map[string]string, []exec.Reading) {
	r.t.Helper()
	catalog := views.Catalog{Schema: phones, Views: map[string]string{"v": r.query}}
	result, readings, err := r.cube.Query(r.t.Context(), catalog, query, options)
	must.Do(r.t, err)
	return r.rowsOf(result), readings
}

// wantFromScratch holds the copy to the view's query over the log.
func (r *rig) wantFromScratch() {
	r.t.Helper()
	want, _ := r.ask("v", QueryOptions{FromLog: true})
	wantRows(r.t, "the subscriber", r.copied, want)
}

func wantRows(t *testing.T, who string, got, want map[string]string) {
	t.Helper()
	if !maps.Equal(got, want) {
		t.Fatalf("%s has %q, want %q", who, slices.Sorted(maps.Values(got)), slices.Sorted(maps.Values(want)))
	}
}

type memoryPages struct {
	mu    sync.Mutex
	pages map[uint64][]byte
	// onRead, if set, is called before each read.
	onRead func()
}

func (m *memoryPages) Numbers() ([]uint64, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Sorted(maps.Keys(m.pages)), nil
}

func (m *memoryPages) Write(first uint64, pages [][]byte) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for i, page := range pages {
		m.pages[first+uint64(i)] = slices.Clone(page)
	}
	return nil
}

func (m *memoryPages) Read(number uint64, buffer []byte) ([]byte, error) {
	if m.onRead != nil {
		m.onRead()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.pages[number] == nil {
		return nil, batch.ErrDamagedPage
	}
	return append(buffer[:0], m.pages[number]...), nil
}

func (m *memoryPages) Delete(numbers []uint64) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, number := range numbers {
		delete(m.pages, number)
	}
	return nil
}
