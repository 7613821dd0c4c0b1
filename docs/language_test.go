package docs_test

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/testkit/naive"
	"github.com/graphcube/graphcube/sinks"
)

var rewriteRows = flag.Bool("rewrite-rows", false, "write the rows of each query example into its page")

var (
	// A query block holds a query, an empty line and its rows. A file block names its file after the language.
	queryBlock = regexp.MustCompile("(?s)```query\n(.*?)```")
	// The rows of these are worked out from the data without the engine, so -rewrite-rows only lays them out.
	beyondNaive = regexp.MustCompile(
		`\b(dice match|motifs|spanning_tree|except|with links|per|Product\.\w+|department|pen_friend|derive home|\.city = \w+\.)`,
	)
	fileBlock = regexp.MustCompile("(?s)```(?:yaml|csv) (\\S+)\n(.*?)```")
)

func TestLanguageExamples(t *testing.T) {
	const page = "language.md"
	dir := t.TempDir()
	for _, block := range fileBlock.FindAllStringSubmatch(readPage(t, page), -1) {
		if err := os.WriteFile(filepath.Join(dir, block[1]), []byte(block[2]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	checkQueryBlocks(t, page, filepath.Join(dir, "cube.yaml"))
	checkQueryBlocks(t, "graphs.md", filepath.Join(dir, "cube.yaml"))
	checkQueryBlocks(t, "patterns.md", filepath.Join(dir, "cube.yaml"))
}

func TestExamples(t *testing.T) {
	for _, name := range []string{"movies", "books", "reviews", "social", "payments"} {
		t.Run(name, func(t *testing.T) {
			checkQueryBlocks(t, filepath.Join("../examples", name, "README.md"), filepath.Join("../examples", name, "cube.yaml"))
		})
	}
}

func readPage(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

// checkQueryBlocks holds a page's rows to the engine, and the engine to the naive evaluator.
func checkQueryBlocks(t *testing.T, page, cubePath string) {
	cube, err := config.Load(cubePath)
	if err != nil {
		t.Fatal(err)
	}
	files, err := engine.OpenFiles(t.Context(), cube,
		func(reject graphoid.Reject) { t.Errorf("%s: %s", reject.Place, reject.Cause) })
	if err != nil {
		t.Fatal(err)
	}
	oracle, err := naive.Open(cubePath)
	if err != nil {
		t.Fatal(err)
	}
	text := readPage(t, page)
	if !queryBlock.MatchString(text) {
		t.Fatalf("%s has no examples", page)
	}
	rewritten := queryBlock.ReplaceAllStringFunc(text, func(block string) string {
		query, shown, _ := strings.Cut(queryBlock.FindStringSubmatch(block)[1], "\n\n")
		answer, err := files.Query(t.Context(), query)
		if err != nil || answer.Warnings != nil {
			t.Errorf("%s\nfails or warns: %v %v", query, err, answer.Result)
			return block
		}
		rows, given := printed(t, sinks.FormatTable, answer), beyondNaive.MatchString(query)
		if !given {
			checkWithNaive(t, oracle, query, answer)
		}
		if rows != shown && !*rewriteRows || given && !slices.Equal(cellsOf(rows), cellsOf(shown)) {
			t.Errorf("%s\ngives\n%sbut %s shows\n%s", query, rows, page, shown)
		}
		return "```query\n" + strings.TrimSpace(query) + "\n\n" + rows + "```"
	})
	if *rewriteRows {
		if err := os.WriteFile(page, []byte(rewritten), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

// cellsOf reads a table however it is spaced.
func cellsOf(table string) []string {
	return slices.DeleteFunc(strings.Fields(table), func(word string) bool { return strings.Trim(word, "-") == "" })
}

func checkWithNaive(t *testing.T, oracle *naive.Data, query string, answer engine.Answer) {
	t.Helper()
	want, err := oracle.Query(query)
	if err != nil {
		t.Errorf("%s\nthe naive evaluator refuses it: %v", query, err)
	} else if diff := want.Diff(strings.Split(strings.TrimSpace(printed(t, sinks.FormatJSON, answer)), "\n")); diff != "" {
		t.Errorf("%s\ndiffers from the naive evaluator: %s", query, diff)
	}
}

func printed(t *testing.T, format sinks.Format, answer engine.Answer) string {
	t.Helper()
	var out strings.Builder
	if err := sinks.WriteRows(&out, format, answer.Result); err != nil {
		t.Fatal(err)
	}
	return out.String()
}
