package engine

import (
	"fmt"
	"testing"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const timedCube = `
dimensions:
  Phone: {}
edges:
  Call:
    {from: {caller: Phone}, to: {callee: Phone}, time: start, labels: {network: text}, measures: [first], key: id}
  Sms: {from: {caller: Phone}, to: {callee: Phone}, measures: [length]}
sources:
  - {into: Call, topic: calls}
views:
  ends: Call | by caller | aggregate first(first), last = last(first), last(network)
  on4G: Call | by caller | aggregate last(network) | dice last_network = '4G'
`

func TestFirstAndLastFollowUpdatesAndDeletes(t *testing.T) {
	t.Parallel()
	r := newRig(t, timedCube)
	r.createTopic("calls", 1)
	r.open()
	call := func(id, day, value int, network string) {
		const record = `{"id":%d,"caller":"a","callee":"b","start":"2020-01-%02d","first":%d,"network":%q}`
		r.send("calls", 0, fmt.Sprintf(record, id, day, value, network))
	}
	wantEnds := func(first, last int, network string) {
		t.Helper()
		r.catchUp()
		r.wantRows("ends", fmt.Sprintf(`{"caller":"a","first_first":%d,"last":%d,"last_network":%s}`, first, last, network))
	}
	call(1, 5, 50, "")
	wantEnds(50, 50, "null")
	r.wantRows("on4G")

	// Ties go by value, and a blank label is skipped.
	call(2, 5, -7, "3G")
	call(3, 5, 60, "4G")
	call(4, 9, 1, "")
	wantEnds(-7, 1, `"4G"`)
	r.wantRows("on4G", `{"caller":"a","last_network":"4G"}`)

	call(2, 12, -7, "3G")
	wantEnds(50, -7, `"3G"`)
	r.wantRows("on4G")
	r.wantRows("ends | slice caller", `{"first_first":50,"last":-7,"last_network":"3G"}`)
	r.wantRows("ends | by last_network | aggregate count()", `{"last_network":"3G","count":1}`)
	r.wantRows("Call | by caller, callee | enrich d = degree() | aggregate x = last(first + caller.d)", `{"x":-6}`)

	// More go than a cell keeps, so it is repaired from the log.
	for id := 10; id < 20; id++ {
		call(id, id+10, id, "5G")
	}
	wantEnds(50, 19, `"5G"`)
	for id := 11; id < 20; id++ {
		must.Do(t, r.producers["calls"].Send(r.ctx, ingest.Message{Key: fmt.Append(nil, id)}))
	}
	wantEnds(50, 10, `"5G"`)
	r.close()
	r.open()
	wantEnds(50, 10, `"5G"`)
}

func TestFirstAndLastSayWhatTheyCannotTake(t *testing.T) {
	t.Parallel()
	r := newRig(t, timedCube)
	r.paused = true
	r.createTopic("calls", 1)
	r.open()
	for query, want := range map[string]string{
		"Sms | aggregate first(length)":                                "Sms has none",
		"Call | by caller | aggregate n = count() | aggregate last(n)": "an earlier step has merged",
		"Call | aggregate first(caller)":                               "make a label of it first",
		"Call | aggregate first()":                                     "first(measure) or first(label)",
		"Call | measure pagerank(weight = last(network))":              "a weight is a number",
		"ends | by last_network":                                       "follow this step with a new aggregate",
	} {
		_, err := registry.FileCatalog(r.cube).Compile(query, nil)
		must.Fail(t, err, want)
	}
}
