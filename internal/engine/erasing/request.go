package erasing

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/spelling"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/suggest"
)

// ErrRequest is wrapped by the error for a request that makes no sense.
var ErrRequest = errors.New("cannot erase")

// Request names members of one dimension.
type Request struct {
	Dimension string   `json:"dimension"`
	Keys      []string `json:"keys"`
}

// Outcome is what has become of one key.
type Outcome string

// A key that no record names is remembered all the same.
const (
	Erased        Outcome = "erased"
	AlreadyErased Outcome = "already_erased"
	NeverSeen     Outcome = "never_seen"
)

// Report says what an erasure has taken out of the results.
type Report struct {
	// Epoch is the first without them.
	Epoch uint64 `json:"epoch"`
	// Outcomes are in the order of the request's keys.
	Outcomes []Outcome `json:"outcomes"`
	// These count the stored records, replaced ones included.
	MemberRecords int64 `json:"member_records"`
	EdgeRecords   int64 `json:"edge_records"`
	BadRecords    int64 `json:"bad_records"`
	// Warnings say what it cannot reach in this store.
	Warnings []string `json:"warnings,omitempty"`
}

// Check refuses a request that does not fit a schema.
func (r Request) Check(schema *graphoid.Schema) error {
	if schema.Dimension(r.Dimension) == nil {
		var names []string
		for _, dimension := range schema.Dimensions {
			names = append(names, dimension.Name)
		}
		if schema.Edge(r.Dimension) != nil {
			return fmt.Errorf("%w: %s is an edge type; name the dimension of a member that its edges name, which is one of %s",
				ErrRequest, r.Dimension, strings.Join(names, ", "))
		}
		return fmt.Errorf("%w: the cube has no dimension %.80q; %s",
			ErrRequest, r.Dimension, suggest.Remedy(r.Dimension, "dimensions", names))
	}
	if len(r.Keys) == 0 {
		return fmt.Errorf("%w: no key is given; name at least one member of %s", ErrRequest, r.Dimension)
	}
	for i, key := range r.Keys {
		switch strings.TrimSpace(canonical(key)) {
		case "":
			return fmt.Errorf("%w: key number %d is blank, and no member's is; leave it out", ErrRequest, i+1)
		case "(unknown)", "(mixed)":
			return fmt.Errorf("%w: key number %d is a mark that results show, and no member; leave it out", ErrRequest, i+1)
		}
	}
	return nil
}

func canonical(key string) string { return string(spelling.Canonical([]byte(key))) }

// call is a request on its way to the goroutine, which closes done once it has set the rest.
type call struct {
	Request
	done   chan struct{}
	report Report
	fault  error
}

// Erase returns once the members are out of every result. The rest goes on by itself, as [Manager.Status] shows.
// Once it has begun, the end of ctx does not stop it.
func (m *Manager) Erase(ctx context.Context, request Request) (Report, error) {
	if m.env.InCluster() {
		return Report{}, errors.New("a shard cannot erase by itself")
	}
	if err := errors.Join(request.Check(m.env.Cube.Schema), m.env.CheckDisk()); err != nil {
		return Report{}, err
	}
	c := &call{Request: request, done: make(chan struct{})}
	err := m.env.Await(ctx, func() (bool, error) { return m.enqueue(c) })
	if err != nil {
		return Report{}, err
	}
	m.env.Broadcast()
	select {
	case <-c.done:
		return c.report, c.fault
	case <-ctx.Done():
		return Report{}, context.Cause(ctx)
	case <-m.env.Running.Done():
		stop := context.Cause(m.env.Running)
		return Report{}, fmt.Errorf("%w; erase these keys again, in case they were not yet stored", stop)
	}
}

func (m *Manager) enqueue(c *call) (bool, error) {
	stage, _ := m.env.Store.ErasureStage()
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case stage < store.Purging && m.fault != nil:
		return false, fmt.Errorf("nothing was erased, since the erasure before this one is held up: %w", m.fault)
	case stage < store.Purging || m.next != nil:
		return false, nil
	}
	m.next = c
	return true, nil
}

// serve begins an erasure, and answers once it has been applied.
func (m *Manager) serve(c *call) error {
	defer close(c.done)
	before := m.erased()[c.Dimension]
	epoch, _ := m.config.Sources.Status()
	c.fault = m.env.Store.BeginErasure(c.Dimension, c.Keys, epoch)
	if c.fault != nil {
		return c.fault
	}
	removed, err := m.remove(c.Keys)
	if err != nil {
		c.fault = fmt.Errorf("the erasure has begun, and goes on by itself once it can: %w", err)
		return err
	}
	c.report = removed.Report
	for _, key := range c.Keys {
		outcome := NeverSeen
		if before.Has([]byte(key)) {
			outcome = AlreadyErased
		} else if removed.found[c.Dimension][canonical(key)] {
			outcome = Erased
		}
		c.report.Outcomes = append(c.report.Outcomes, outcome)
	}
	c.report.Warnings = m.warnings(c.Request, removed.horizons)
	return nil
}

func (m *Manager) warnings(request Request, horizons incremental.Horizons) (warnings []string) {
	schema := m.env.Cube.Schema
	for _, edge := range schema.Edges {
		horizon, has := horizons[edge.Name]
		if has && slices.Contains(dimensionsOf(schema, edge.Name), request.Dimension) {
			warnings = append(warnings, fmt.Sprintf("retention has frozen %s before %s: views go on counting any such edge "+
				"of these members, and their rows may show the keys; to be rid of those, "+
				"use `graphcube view replace --discard-history`", edge.Name, m.env.TimeText(horizon.Seconds)))
		}
	}
	for _, v := range m.config.Views.All() {
		quotes := func(key string) bool { return strings.Contains(v.Query, "'"+strings.ReplaceAll(key, "'", "''")+"'") }
		if slices.ContainsFunc(request.Keys, quotes) {
			warnings = append(warnings, "the query of the view "+v.Name+" holds one of the keys; drop or replace that view")
		}
	}
	for _, name := range m.env.Store.UnlistedSources() {
		warnings = append(warnings, name+" is no longer in the cube file, so its stored edges and bad records "+
			"are not reached; put it back, and erase the keys again")
	}
	if topic := m.env.Cube.DeadLetters; topic != "" {
		warnings = append(warnings, "the bad records that were sent to the topic "+topic+" stay there")
	}
	return warnings
}

// dimensionsOf lists those whose members the records of a type can name.
func dimensionsOf(schema *graphoid.Schema, into string) (dimensions []string) {
	edge := schema.Edge(into)
	if edge == nil {
		return []string{into}
	}
	for _, role := range edge.Roles {
		dimensions = append(dimensions, role.Dimension)
	}
	for _, label := range edge.Labels {
		dimensions = append(dimensions, label.Dimension)
	}
	return dimensions
}
