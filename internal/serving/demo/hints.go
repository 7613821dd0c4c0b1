package demo

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// hints tells how to reach the demo from a browser, and from another terminal.
func hints(program, serverURL, natsURL string) string {
	command := quoted(program)
	where := "another terminal"
	_, notInCheckout := os.Stat("cmd/graphcube")
	switch {
	case builtByGoRun.MatchString(program) && notInCheckout == nil:
		command = "go run ./cmd/graphcube"
		where += ", in this folder"
	case !filepath.IsAbs(program) && filepath.Base(program) != program:
		where += ", in this folder"
	}
	return fmt.Sprintf("See it live in the console: %[2]s/#q=circles\n"+
		"Or ask it from %[1]s. Ctrl-C stops the demo.\n"+
		"  export GRAPHCUBE_SERVER=%[2]s\n"+
		"  %[3]s query 'Call | by caller.city | aggregate count()'\n"+
		"  %[3]s watch --nats %[4]s city_rank\n", where, serverURL, command, natsURL)
}

var (
	// `go run` starts a program from its work folder, or from its cache if it has built it before.
	builtByGoRun = regexp.MustCompile(`[/\\](b\d+[/\\]exe|[0-9a-f]{64}-d)[/\\][^/\\]+$`)
	plainWord    = regexp.MustCompile(`^[\pL\pN_./:+-]+$`)
)

// quoted writes a word so that a shell reads it back unchanged.
func quoted(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
