package engine

import (
	"slices"
	"time"

	"github.com/graphcube/graphcube/views"
)

// Status is the state of the engine, in the form that the HTTP API gives it.
type Status struct {
	Epoch      uint64            `json:"epoch"`
	Sources    []SourceStatus    `json:"sources"`
	Dimensions []DimensionStatus `json:"dimensions"`
	Views      []ViewStatus      `json:"views"`
	// LogFrom gives, for each edge type that retention has cut, the event time from which the log is whole.
	LogFrom     map[string]string `json:"log_from,omitempty"`
	Disk        DiskStatus        `json:"disk"`
	DeadLetters *DeadLetterStatus `json:"dead_letters,omitempty"`
	Erasure     *ErasureStatus    `json:"erasure,omitempty"`
	Counters    Counters          `json:"-"`
}

// DimensionStatus describes a dimension's members.
type DimensionStatus struct {
	Name     string   `json:"name"`
	Members  int      `json:"members"`
	Warnings []string `json:"warnings,omitempty"`
}

// Counters add up since the start.
type Counters struct {
	CommitTime, ApplyTime, QueryTime time.Duration
	Queries, FailedQueries           int64
}

// Status describes the engine. It never waits for an epoch: while one is being applied, it describes the one before.
// Checking that hierarchies nest goes through all members, so it is optional.
func (e *Engine) Status(checkHierarchies bool) Status {
	status := Status{Dimensions: []DimensionStatus{}, LogFrom: map[string]string{}}
	// The sources learn of an epoch last, so all that is read after them is at least as new.
	status.Epoch, status.Sources = e.sources.Status()
	if e.applying.TryRLock() {
		e.views.Measure()
		e.applying.RUnlock()
	}
	status.Views = e.views.Status()
	status.Erasure = e.erasures.Status()
	status.Disk = e.DiskStatus()
	status.DeadLetters = e.rejects.DeadLetterStatus()
	for edge, start := range e.retention.LogStart() {
		status.LogFrom[edge] = e.env.TimeText(start.Seconds)
	}
	release := e.env.LeaseSymbols()
	defer release()
	last := e.applied.Load()
	status.Counters = e.queries.counters()
	status.Counters.CommitTime, status.Counters.ApplyTime = last.commitTime, last.applyTime
	for _, dimension := range e.cube.Schema.Dimensions {
		members := last.members[dimension.Name]
		d := DimensionStatus{Name: dimension.Name, Members: members.Len()}
		if checkHierarchies {
			d.Warnings = nestingWarnings(dimension, members, e.store.Dictionary())
		}
		status.Dimensions = append(status.Dimensions, d)
	}
	return status
}

// DiskStatus measures the disk that holds the store.
func (e *Engine) DiskStatus() DiskStatus { return e.env.DiskStatus() }

// RejectedSources names the sources that a query reads and that have given nothing but rejects.
func (e *Engine) RejectedSources(text string) []string {
	_, all := e.sources.Status()
	return RejectedAmong(all, e.views.Catalog(), text)
}

// RejectedAmong is [Engine.RejectedSources] for any list of sources. A query that does not compile reads none.
func RejectedAmong(all []SourceStatus, catalog views.Catalog, text string) (names []string) {
	if !slices.ContainsFunc(all, SourceStatus.AllRejected) {
		return nil
	}
	query, err := catalog.Compile(text, nil)
	if err != nil {
		return nil
	}
	reads := query.Reads()
	for _, s := range all {
		if s.AllRejected() && slices.Contains(reads, s.Into) && !slices.Contains(names, s.Name) {
			names = append(names, s.Name)
		}
	}
	return names
}
