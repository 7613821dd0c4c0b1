package incremental

import (
	"github.com/graphcube/graphcube/incremental/internal/cube"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// QueryOptions bound an ad-hoc query's memory, and steer what it is answered from.
type QueryOptions = cube.QueryOptions

// Reading is one thing that a query was answered from: a view's cells, or a source's records.
type Reading = exec.Reading

// MemoryLimitError ends a query that needs more memory than it is allowed.
type MemoryLimitError = exec.MemoryLimitError

// ErrTooMuchWork is wrapped by the error of a query whose pattern is past the limits of a search.
var ErrTooMuchWork = exec.ErrTooMuchWork

// SourceOf returns the name that a query starts with.
func SourceOf(query string) string { return cube.SourceOf(query) }

// Past is what it takes to work out rows from the log alone, at any epoch.
type Past = cube.Past

// Audit sets a view's rows beside those that the log gives at the same epoch.
type Audit = cube.Audit
