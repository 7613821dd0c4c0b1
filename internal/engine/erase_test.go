package engine

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const erasureCube = `
dimensions:
  Phone: {hierarchies: [[city]], store: declared}
  Shop: {}
edges:
  Call: {from: {caller: Phone}, to: {shop: Shop}, key: id, measures: [duration]}
sources:
  - {into: Phone, topic: phones, fields: {city: home.city}}
  - {into: Call, topic: calls}
views:
  calls: Call | by caller.city, shop | aggregate sum(duration)
`

func newErasureRig(t *testing.T) *rig {
	t.Helper()
	r := newRig(t, erasureCube)
	r.createTopic("phones", 1)
	r.createTopic("calls", 2)
	r.send("phones", 0, `{"id":"a","home":{"city":"Salta","street":"Mitre"}}`, `{"id":"x","home":{"city":"Jujuy"}}`)
	return r
}

func (r *rig) erasePhones(keys ...string) {
	r.t.Helper()
	must.Get(r.Erase(r.ctx, Erasure{Dimension: "Phone", Keys: keys}))(r.t)
}

func TestAnErasedVersionGivesWayToTheOneBefore(t *testing.T) {
	r := newErasureRig(t)
	r.send("calls", 0,
		`{"id":1,"caller":"a","shop":"x","duration":1}`, `{"id":1,"caller":"x","shop":"x","duration":10}`,
		`{"id":2,"caller":"x","shop":"x","duration":20}`, `{"id":2,"caller":"a","shop":"x","duration":2}`,
		`{"id":3,"caller":"a","shop":"x","duration":4}`)
	r.send("calls", 1, `{"id":3,"caller":"x","shop":"x","duration":40}`)
	r.open()
	r.catchUp()
	r.erasePhones("x")
	r.send("calls", 0, `{"id":2,"caller":"x","shop":"x","duration":80}`)
	r.catchUp()
	r.wantRows("calls", `{"caller":"Salta","shop":"x","sum_duration":7}`)
	must.Do(t, r.AwaitErasure(r.ctx))
	if _, err := r.History().Resolve(new(uint64(1))); !errors.Is(err, ErrNoEpoch) {
		t.Errorf("an epoch that lacks the earlier version gives %v", err)
	}
	r.crash()
	r.open()
	r.wantRows("Call | aggregate count(), sum(duration)", `{"count":3,"sum_duration":7}`)
}

func TestABadRecordCannotBeCorrectedIntoAnErasedKey(t *testing.T) {
	r := newErasureRig(t)
	r.send("calls", 0, `{"id":1,"caller":"a","duration":"long"}`)
	r.open()
	r.catchUp()
	r.erasePhones("x")
	request := Retry{RejectChoice: RejectChoice{IDs: []string{"1"}}, Record: new(`{"id":1,"caller":"x"}`)}
	retried := must.Get(r.RetryRejects(r.ctx, request))(t)
	if retried.Failed != 1 || !strings.Contains(retried.Notes[0].Cause, "erased") {
		t.Errorf("the retry gives %+v", retried)
	}
}

func TestAnErasureWaitsForRoomOnTheDisk(t *testing.T) {
	r := newErasureRig(t)
	var free atomic.Int64
	free.Store(1 << 40)
	r.faults.FreeBytes = free.Load
	r.faults.Intercept = func(kind store.Write, commit func() error) error {
		if kind == store.WriteErasure && r.Status(false).Erasure != nil {
			free.CompareAndSwap(1<<40, 100<<20)
		}
		return commit()
	}
	r.open()
	r.catchUp()
	r.erasePhones("x")
	r.eventually("the status says why", func() bool {
		return strings.Contains(r.Status(false).Erasure.Error, "nearly full")
	})
	free.Store(1 << 39)
	r.awaitErasure()
}

func TestAFieldThatWasNotKeptIsNamed(t *testing.T) {
	r := newErasureRig(t)
	r.open()
	r.catchUp()
	r.close()
	r.text = strings.NewReplacer("[[city]], store: declared", "[[city], [street]]",
		"{city: home.city}", "{city: home.city, street: home.street}").Replace(erasureCube)
	err := r.tryOpen()
	if err == nil || !strings.Contains(err.Error(), `the field "home.street" was not kept`) {
		t.Fatalf("a start gives %v", err)
	}
	r.text = erasureCube
	r.open()
	r.wantRows("Phone | by Phone.city | aggregate count()", `{"Phone":"Jujuy","count":1}`, `{"Phone":"Salta","count":1}`)
}
