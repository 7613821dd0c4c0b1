package compile_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks"
	"github.com/graphcube/graphcube/views"
)

const cubePath = "testdata/cube.yaml"

func loadCube(t testing.TB) *config.Cube {
	t.Helper()
	cube := must.Get(config.Load(cubePath))(t)
	return cube
}

func loadCatalog(t testing.TB) views.Catalog {
	t.Helper()
	cube := loadCube(t)
	catalog := views.Catalog{Schema: cube.Schema, Views: map[string]string{}}
	for _, view := range cube.Views {
		catalog.Views[view.Name] = view.Query
	}
	return catalog
}

func openFiles(t testing.TB) *engine.Files {
	t.Helper()
	files, err := engine.OpenFiles(t.Context(), loadCube(t),
		func(reject graphoid.Reject) { t.Errorf("%s: %s", reject.Place, reject.Cause) })
	must.Do(t, err)
	return files
}

func linesOf(t testing.TB, result *graphoid.Result) []string {
	t.Helper()
	var out strings.Builder
	must.Do(t, sinks.WriteRows(&out, sinks.FormatJSON, result))
	return strings.FieldsFunc(out.String(), func(r rune) bool { return r == '\n' })
}

// requireFault checks what holds for every error in a query: it has a place, and can be printed.
func requireFault(t testing.TB, query string, err error) *views.Error {
	t.Helper()
	fault, ok := errors.AsType[*views.Error](err)
	if !ok {
		t.Fatalf("%.200s\ngives %v, want a fault in the query", query, err)
	}
	if text := fault.Error(); fault.Offset+fault.Length > len(fault.Query) || !strings.HasSuffix(text, "^") ||
		strings.Contains(text, "%!") && !strings.Contains(query, "%!") {
		t.Fatalf("%.200s\ngives a malformed error, at %d+%d:\n%s", query, fault.Offset, fault.Length, text)
	}
	return fault
}
