package main

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/graphcube/graphcube/graphoid"
)

func TestPeerRowsMustEqualOurs(t *testing.T) {
	var row graphoid.Row
	if err := json.Unmarshal(
		[]byte(`["a", ["a","b"], "2016-10-10T05:00:00Z", 3, 10, 1, 7, 3.333333333333]`),
		&row.Cells,
	); err != nil {
		t.Fatal(err)
	}
	ours := &graphoid.Result{
		Columns: make([]graphoid.Column, len(row.Cells)),
		Len:     1,
		Rows:    slices.Values([]graphoid.Row{row}),
	}
	for i := range 3 {
		ours.Columns[i].Key = true
	}
	const key = "a,a,b,2016-10-10T05"
	same := peerRow{3, 10, 1, 7, 10.0 / 3}
	if err := (peerRows{key: same}).equal("view", ours); err != nil {
		t.Error(err)
	}
	for difference, theirs := range map[string]peerRows{
		"no rows":     {},
		"another key": {"a,a,b,2016-10-10T06": same},
		"a row more":  {key: same, "b": same},
		"count":       {key: {4, 10, 1, 7, same.Avg}},
		"sum":         {key: {3, 11, 1, 7, same.Avg}},
		"min":         {key: {3, 10, 2, 7, same.Avg}},
		"max":         {key: {3, 10, 1, 8, same.Avg}},
		"avg":         {key: {3, 10, 1, 7, 3.3333}},
	} {
		if theirs.equal("view", ours) == nil {
			t.Errorf("%s: passed as equal", difference)
		}
	}
}

func TestPeerMayOrderPhonesAsText(t *testing.T) {
	var row graphoid.Row
	if err := json.Unmarshal([]byte(`[["8","73096"], 1, 5, 5, 5, 5]`), &row.Cells); err != nil {
		t.Fatal(err)
	}
	ours := &graphoid.Result{
		Columns: make([]graphoid.Column, len(row.Cells)),
		Len:     1,
		Rows:    slices.Values([]graphoid.Row{row}),
	}
	ours.Columns[0].Key = true
	if err := (peerRows{"73096,8": {1, 5, 5, 5, 5}}).equal("phone_pairs", ours); err != nil {
		t.Error(err)
	}
}

func TestPeerIsNotChargedForWaiting(t *testing.T) {
	const ms = time.Millisecond
	var got effort
	got.add(200*ms, 380*ms, 20*ms)
	got.add(200*ms, 10*ms, 5*ms)
	got.add(200*ms, 50*ms, 100*ms)
	if want := (effort{busy: 400 * ms, idle: 200 * ms, cpu: 430 * ms, brokerCPU: 120 * ms}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestPeerMustReachEveryEnd(t *testing.T) {
	ends := kadm.ListedOffsets{"calls": {0: {Topic: "calls", Offset: 5}, 1: {Topic: "calls", Partition: 1}}}
	for committed, want := range map[int64]bool{-1: false, 4: false, 5: true} {
		if got := reaches(kadm.Offsets{"calls": {0: {At: committed}}}, ends); got != want {
			t.Errorf("at %d of 5: got %v", committed, got)
		}
	}
}
