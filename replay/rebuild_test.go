package replay

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestTheLogCarriesAChangedCubeFile(t *testing.T) {
	r, cube := newCalls(t)
	r.serve(cube, true, func(e *engine.Engine) {
		must.Do(t, e.AddView("total", "Call | aggregate count()", engine.ViewOptions{}))
		must.Do(t, e.AddView("longest", "Call | aggregate max(duration)", engine.ViewOptions{}))
	})
	changed := r.cube("new", strings.NewReplacer(
		"[[city]]", "[[city], [operator]]", ", measures: [duration]", "", ", seconds = sum(duration)", "",
		"by_city: Call | by Phone.city", "by_operator: Call | by Phone.operator",
	).Replace(callsCube)+"timezone: America/Argentina/Salta\n")
	rebuilt := must.Get(Rebuild{CubeFile: changed, Into: r.path("new")}.FromLog(r.ctx, bytes.NewReader(r.backup())))(t)
	wantWords(t, rebuilt.Warnings, "read in UTC, not in America/Argentina/Salta", "longest is not built")

	r.sendCalls(call(1, "a", "2016-10-09T12:00:00Z", 1), call(4, "b", "2016-10-11T12:00:00Z", 1))
	r.serve(changed, true, func(e *engine.Engine) {
		for _, view := range e.Status(false).Views[:2] {
			wantWords(t, view.State, "live")
		}
		wantLines(
			t,
			r.rows(e, "daily"),
			`{"day":"2016-10-09","calls":1}`,
			`{"day":"2016-10-10","calls":1}`,
			`{"day":"2016-10-11","calls":1}`,
		)
		wantLines(t, r.rows(e, "by_operator"), `{"caller":"Claro","calls":3}`)
	})
	r.serve(changed, false, func(e *engine.Engine) {
		r.catchUp(e)
		wantLines(t, r.rows(e, "total"), `{"count":4}`)
	})
}

func TestRebuildReadsFilesThatHaveChanged(t *testing.T) {
	r, cube := newCalls(t)
	r.write("phones.csv", "id,city\na,Lima\nb,Lima\n")
	must.Get(Rebuild{CubeFile: cube, Into: r.path("new")}.FromLog(r.ctx, bytes.NewReader(r.backup())))(t)
	r.serve(r.cube("new", callsCube), true, func(e *engine.Engine) {
		wantLines(t, r.rows(e, "by_city"), `{"caller":"Lima","calls":3,"seconds":58}`)
	})
}

func TestANewEdgeFieldNeedsKafka(t *testing.T) {
	r, _ := newCalls(t)
	changed := r.cube("new", strings.Replace(callsCube, "key: id,", "key: id, labels: {network: text},", 1))
	rebuild := Rebuild{CubeFile: changed, Into: r.path("new")}
	_, err := rebuild.FromLog(r.ctx, bytes.NewReader(r.backup()))
	wantWords(t, err, "without the label network", "--kafka")
	r.wantAbsent("new")
	must.Get(rebuild.FromKafka(r.ctx, Bounds{}))(t)
	r.serve(changed, true, func(e *engine.Engine) {
		wantLines(t, r.rows(e, "Call | by network | aggregate count()"), `{"network":"4G","count":3}`)
	})
}

func TestKafkaIsReadWithinBoundsAndAServerGoesOnFromThere(t *testing.T) {
	r, era := newRig(t), time.Now().Truncate(time.Second).Add(-time.Hour)
	at := func(second int) string { return era.Add(time.Duration(second) * time.Second).Format(time.RFC3339) }
	r.produce("phones", 1, ingest.Message{Value: []byte(`{"id":"a","city":"Salta"}`), Time: era})
	// Call n has offset n/2 in partition n%2, and lasts 2^n seconds, so that a sum tells which were read.
	var calls []ingest.Message
	for n := range 8 {
		calls = append(
			calls,
			ingest.Message{
				Value:     []byte(call(n, "a", at(0), 1<<n)),
				Partition: new(int32(n % 2)),
				Time:      era.Add(time.Duration(n) * time.Second),
			},
		)
	}
	r.produce("calls", 2, calls...)
	text := strings.Replace(callsCube, "file: phones.csv", "topic: phones", 1)
	for i, c := range []struct {
		bounds      Bounds
		read, later int
	}{
		{Bounds{Since: at(2), Until: at(5)}, 0b00011100, 0b11111100},
		{Bounds{Offsets: []Offsets{{Topic: "calls", From: new(int64(1))}, {Topic: "calls", Partition: new(int32(1)), Until: new(int64(2))}}}, 0b01011100, 0b11111100},
		{Bounds{Until: at(2), Offsets: []Offsets{{Topic: "calls", Partition: new(int32(0)), From: new(int64(99))}}}, 0b00000010, 0b10101010},
	} {
		name := fmt.Sprint("new", i)
		cube := r.cube(name, text)
		must.Get(Rebuild{CubeFile: cube, Into: r.path(name)}.FromKafka(r.ctx, c.bounds))(t)
		for run, seconds := range []int{c.read, c.later} {
			r.serve(cube, run == 0, func(e *engine.Engine) {
				r.catchUp(e)
				wantWords(t, r.rows(e, "by_city"), "Salta", fmt.Sprintf(`"seconds":%d}`, seconds))
			})
		}
	}
	for words, bounds := range map[string]Bounds{
		`no topic "cals"`: {Offsets: []Offsets{{Topic: "cals"}}},
		"no partition 2":  {Offsets: []Offsets{{Topic: "calls", Partition: new(int32(2))}}},
		"not a time":      {Since: "yesterday"},
		"is not before":   {Since: at(3), Until: at(2)},
	} {
		_, err := Rebuild{CubeFile: r.cube("bad", text), Into: r.path("bad")}.FromKafka(r.ctx, bounds)
		wantWords(t, err, words)
		r.wantAbsent("bad")
	}
}
