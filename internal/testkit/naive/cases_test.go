package naive_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

func TestAcceptanceCases(t *testing.T) {
	shared := os.Getenv("GRAPHCUBE_SHARED")
	if shared == "" {
		t.Skip("GRAPHCUBE_SHARED is not set")
	}
	loaded := map[string]*naive.Data{}
	// The other cases of paths have too many matches to list.
	for _, group := range []string{"core-", "algebra-", "history-", "topology-", "paths-seeds"} {
		paths, err := filepath.Glob(filepath.Join(shared, "cases", "*", group+"*.case"))
		if err != nil || len(paths) == 0 {
			t.Fatalf("no %s cases in %s: %v", group, shared, err)
		}
		for _, path := range paths {
			dir := filepath.Dir(path)
			if loaded[dir] == nil {
				if loaded[dir], err = naive.Open(filepath.Join(dir, "cube.yaml")); err != nil {
					t.Fatal(err)
				}
			}
			t.Run(filepath.Base(dir)+"/"+filepath.Base(path), func(t *testing.T) { runCase(t, loaded[dir], path) })
		}
	}
}

func runCase(t *testing.T, data *naive.Data, path string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Clean(path))
	if err != nil {
		t.Fatal(err)
	}
	query, want, _ := strings.Cut(regexp.MustCompile(`(?m)^#.*\n`).ReplaceAllString(string(text), ""), "----\n")
	result, err := data.Query(query)
	if words, refused := strings.CutPrefix(want, "error:"); refused {
		for word := range strings.FieldsSeq(words) {
			if err == nil || !strings.Contains(err.Error(), word) {
				t.Errorf("want an error that names %s, got %v", word, err)
			}
		}
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	if stated := regexp.MustCompile(`(?m)^# tolerance: (\S+)`).FindSubmatch(text); stated != nil {
		if result.Tolerance, err = strconv.ParseFloat(string(stated[1]), 64); err != nil {
			t.Fatal(err)
		}
	}
	if diff := naive.Diff(strings.Split(want, "\n"), result.Lines, result.Tolerance); diff != "" {
		t.Error(diff)
	}
}
