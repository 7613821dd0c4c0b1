package engine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
)

// ErrTimeLimit is wrapped by the error of a query that ran too long.
var ErrTimeLimit = errors.New("the query ran past its time limit")

// Answer is a query's rows, and where they came from.
type Answer struct {
	*graphoid.Result
	Readings []incremental.Reading
	// MemberOffsets are set in a cluster. Every shard had read the dimensions' topics at least so far.
	MemberOffsets Offsets
}

// Query answers within the cube file's limits. With fromLog it uses no view.
func (e *Engine) Query(ctx context.Context, text string, fromLog bool) (Answer, error) {
	defer e.reading.Begin()()
	ctx, cancel := e.withQueryTime(ctx)
	defer cancel()
	options := incremental.QueryOptions{
		MemoryBytes: e.cube.Limits.QueryMemoryBytes, FromLog: fromLog, Cutoffs: e.views.BackfillCutoffs(),
	}
	began := time.Now()
	result, readings, err := e.live.Query(ctx, e.views.Catalog(), text, options)
	e.queries.note(strings.TrimSpace(text), time.Since(began), err)
	return Answer{Result: result, Readings: readings}, err
}

func (e *Engine) withQueryTime(ctx context.Context) (context.Context, context.CancelFunc) {
	limit := e.cube.Limits.QueryTime
	cause := fmt.Errorf("%w of %v; dice it by time, register a view that holds the answer, "+
		"or raise limits.query_time in the cube file", ErrTimeLimit, limit)
	return context.WithTimeoutCause(ctx, limit, cause)
}

// CheckQuery reports a fault in a query, without running it.
func (e *Engine) CheckQuery(text string) error {
	_, err := e.views.Catalog().Compile(text, nil)
	return err
}

// queryLog counts the queries that have been asked. It is safe for concurrent use.
type queryLog struct {
	mu     sync.Mutex
	totals Counters
	// asked counts each text, for Suggest.
	asked map[string]int
}

func (l *queryLog) note(text string, took time.Duration, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.totals.Queries++
	l.totals.QueryTime += took
	if err != nil {
		l.totals.FailedQueries++
	}
	if err == nil || errors.Is(err, ErrTimeLimit) {
		l.remember(text)
	}
}

// remember evicts the least asked text once the list is full. It needs the lock.
func (l *queryLog) remember(text string) {
	const maxRemembered = 100
	if l.asked == nil {
		l.asked = map[string]int{}
	}
	if l.asked[text] == 0 && len(l.asked) >= maxRemembered {
		texts := slices.Collect(maps.Keys(l.asked))
		delete(l.asked, slices.MinFunc(texts, func(a, b string) int { return l.asked[a] - l.asked[b] }))
	}
	l.asked[text]++
}

func (l *queryLog) forget() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.asked = nil
}

func (l *queryLog) counters() Counters {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.totals
}

func (l *queryLog) texts() map[string]int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.asked)
}
