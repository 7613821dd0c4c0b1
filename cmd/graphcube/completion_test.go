package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestComplete(t *testing.T) {
	t.Setenv("GRAPHCUBE_SERVER", "http://127.0.0.1:0")
	for line, want := range map[string]string{
		"":                                      "",
		"re":                                    "rejects replay restore",
		"__":                                    "",
		"view ":                                 "add replace drop cancel list suggest",
		"view --server x:1 l":                   "list",
		"view list --f":                         "--format",
		"view list --s":                         "--server",
		"rejects --li":                          "--limit",
		"status --format ":                      "table json",
		"status --check --format=j":             "json",
		"status --check=":                       "",
		"status --format json ":                 "",
		"completion ":                           "bash zsh fish",
		"completion bash ":                      "",
		"run -c ":                               ":files",
		"run --cube=ex":                         ":files",
		"restore --into ":                       ":directories",
		"restore --check ":                      ":files",
		"restore -- --":                         ":files",
		"backup - ":                             "",
		"query 'Call | dice x > 1 --f":          "",
		`query "a b" --expl`:                    "--explain",
		"query -c testdata/common/cube.yaml by": "by_operator",
		"query -c missing.yaml ":                "",
		"verify --cube=testdata/common/cube.yaml x by": "by_operator",
		"watch ": "",
	} {
		if line != "" {
			line = " " + line
		}
		var got []string
		for _, choice := range complete(t.Context(), quietParser(t), "graphcube"+line) {
			name, _, _ := strings.Cut(choice, "\t")
			got = append(got, name)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("graphcube%s<Tab> offers %q, want %q", line, got, want)
		}
	}
}

func FuzzShellWords(f *testing.F) {
	f.Add(`query -c "a b" 'c\' d\ e`)
	f.Add("a \\\n b ''")
	f.Fuzz(func(t *testing.T, text string) {
		words := shellWords(text)
		var quoted []string
		for _, word := range words {
			quoted = append(quoted, "'"+strings.ReplaceAll(word, "'", `'\''`)+"'")
		}
		if again := shellWords(strings.Join(quoted, " ")); utf8.ValidString(text) && !slices.Equal(words, again) {
			t.Errorf("%q is split into %q, and once quoted into %q", text, words, again)
		}
	})
}

// TestTabInRealShells needs zsh, whose terminal it types into, and each shell that GRAPHCUBE_TEST_SHELLS names.
func TestTabInRealShells(t *testing.T) {
	shells := strings.Fields(os.Getenv("GRAPHCUBE_TEST_SHELLS"))
	if len(shells) == 0 {
		t.Skip("GRAPHCUBE_TEST_SHELLS is not set")
	}
	typist, err := filepath.Abs("testdata/type.zsh")
	if err != nil {
		t.Fatal(err)
	}
	var keys, want []string
	for _, each := range [][2]string{
		{"sta\t--che\t", "status --check"},
		{"view sug\t--format j\t", "view suggest --format json"},
		{"status --format=j\t", "status --format=json"},
		{"view --server http://127.0.0.1:0 li\t", "view --server http://127.0.0.1:0 list"},
		{"query 'a | b' --expl\t", "query a | b --explain"},
		{"query -c cu\tby\t", "query -c cube.yaml by_operator"},
		{"run --cube=cu\t", "run --cube=cube.yaml"},
		{"restore --into ca\tx", "restore --into cache/x"},
		{"status cu\t", "status cu"},
	} {
		keys, want = append(keys, each[0]), append(want, each[1])
	}
	for _, shell := range shells {
		t.Run(shell, func(t *testing.T) {
			dir := t.TempDir()
			if err := errors.Join(
				os.CopyFS(dir, os.DirFS("testdata/common")),
				os.Mkdir(filepath.Join(dir, "cache"), 0o700),
			); err != nil {
				t.Fatal(err)
			}
			ctx, cancel := context.WithTimeout(t.Context(), scriptPatience)
			defer cancel()
			cmd := exec.CommandContext(ctx, "zsh", append([]string{"-f", typist, shell}, keys...)...)
			cmd.Dir, cmd.Env = dir, []string{
				"PATH=" + os.Getenv("PATH"),
				"HOME=" + t.TempDir(),
				"TERM=vt100",
				"GRAPHCUBE_SERVER=http://127.0.0.1:0",
			}
			screen, err := cmd.CombinedOutput()
			typed, _ := os.ReadFile(filepath.Join(dir, "typed"))
			if got := strings.Split(strings.TrimSpace(string(typed)), "\n"); err != nil || !slices.Equal(got, want) {
				t.Errorf("%v\n got %q\nwant %q\n%q", err, got, want, screen)
			}
		})
	}
}
