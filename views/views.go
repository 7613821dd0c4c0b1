package views

import (
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/compile"
	"github.com/graphcube/graphcube/views/internal/lattice"
)

// Catalog holds what a query can name.
type Catalog struct {
	Schema *graphoid.Schema
	// Views maps each view's name to its query.
	Views map[string]string
}

// Compile plans a query. With a nil lattice, the plan reads only records.
// A fault in the query is an [*Error].
func (c Catalog) Compile(query string, lattice *Lattice) (compiled *plan.Query, err error) {
	compiled, fault := compile.Catalog(c).Compile(query, lattice.internal())
	if fault != nil {
		return nil, (*Error)(fault)
	}
	return compiled, nil
}

// Candidates proposes views that could answer the given queries: for each, the coarsest cuboid
// that holds its answer whatever the values in its conditions; for each two, the coarsest that
// holds both; and the query itself where no plain cuboid will do.
func (c Catalog) Candidates(queries []string) []string {
	return lattice.Candidates(c.Schema, queries, func(query string) (*plan.Query, error) {
		return c.Compile(query, nil)
	})
}

// CheckPaths reports the first fault in the paths that a schema's dimensions declare.
func CheckPaths(schema *graphoid.Schema) error {
	level, fault := compile.CheckPaths(schema)
	if fault != nil {
		return fmt.Errorf("the path of %s: %w", level, (*Error)(fault))
	}
	return nil
}

// Lattice is what the planner can answer from, as of one epoch.
type Lattice struct {
	Cuboids []Cuboid
	// Members decide whether one level can be worked out from another. The key is the dimension's name.
	Members map[string]*graphoid.Members
}

// Cuboid is a table of partial aggregates that a view holds.
type Cuboid struct {
	View  string
	Group *plan.Group
	Cells int
}

func (l *Lattice) internal() *lattice.Lattice {
	if l == nil {
		return nil
	}
	held := &lattice.Lattice{Members: l.Members}
	for _, cuboid := range l.Cuboids {
		held.Cuboids = append(held.Cuboids, lattice.Cuboid(cuboid))
	}
	return held
}
