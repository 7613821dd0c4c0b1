package demo

import (
	"context"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/graphcube/graphcube/internal/serving/server"
)

type writerFunc func(text string)

func (w writerFunc) Write(data []byte) (int, error) {
	w(string(data))
	return len(data), nil
}

var (
	escapes   = regexp.MustCompile("\x1b\\[[0-9?]*[a-zA-Z]")
	closedRow = regexp.MustCompile(`(?m)^\d\d:\d\d:\d\dZ closed +\pL[\pL ]* 0\.\d{3} +#+$`)
)

func TestOnATerminal(t *testing.T) {
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	t.Chdir("../../..")
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	var all strings.Builder
	sawClosed := false
	look := func(text string) {
		all.WriteString(text)
		if !strings.HasPrefix(text, "\x1b[H") {
			return
		}
		frame := escapes.ReplaceAllString(text, "")
		checkFits(t, frame)
		if !sawClosed && closedRow.MatchString(frame) {
			sawClosed = true
			checkFullFrame(t, frame)
			stop()
		}
	}
	err := Run(ctx,
		Options{Out: writerFunc(look), Err: io.Discard, Terminal: true, Program: "/tmp/go-build123/b001/exe/graphcube"})
	if err != nil || !sawClosed {
		t.Fatalf("error %v; a closed window was shown: %v", err, sawClosed)
	}
	_, after, _ := strings.Cut(all.String(), leaveScreen)
	if !closedRow.MatchString(after) || escapes.MatchString(after) {
		t.Errorf("want the terminal restored and the last tables left in view, got %q", after)
	}
	if left, err := os.ReadDir(temp); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func checkFits(t *testing.T, frame string) {
	lines := strings.Split(frame, "\n")
	for _, line := range lines {
		if len(lines) > 24 || utf8.RuneCountInString(line) >= 80 {
			t.Errorf("this does not fit 80 by 24:\n%s", frame)
			return
		}
	}
}

// checkFullFrame also asks what the hints suggest.
func checkFullFrame(t *testing.T, frame string) {
	for _, operator := range []string{"Claro", "Movistar", "Personal", "Tuenti"} {
		if !regexp.MustCompile(`(?m)^` + operator + ` +\d+ +\d+ +\d+\.\d$`).MatchString(frame) {
			t.Errorf("no row for %s in\n%s", operator, frame)
		}
	}
	hint := regexp.MustCompile(`export GRAPHCUBE_SERVER=(\S+)\n  go run ./cmd/graphcube query '(.*)'\n.* watch --nats (\S+) city_rank`).
		FindStringSubmatch(frame)
	if hint == nil {
		t.Errorf("no hints in\n%s", frame)
		return
	}
	client := server.Client{URL: hint[1]}
	info, err := client.Query(t.Context(), server.QueryRequest{Query: hint[2]}, io.Discard)
	if err != nil || info.Rows != 12 {
		t.Errorf("the suggested query gives %d rows and error %v; want one for each of 12 cities", info.Rows, err)
	}
	if status, err := client.Status(t.Context()); err != nil || status.NATS.URL != hint[3] {
		t.Errorf("the hint names %s, the server %s; error %v", hint[3], status.NATS.URL, err)
	}
}

func TestHintsRepeatHowItWasStarted(t *testing.T) {
	cached := "/cache/0f/" + strings.Repeat("0f", 32) + "-d/graphcube"
	for _, c := range []struct {
		dir, program, command string
		inThisFolder          bool
	}{
		{"../../..", "graphcube", "graphcube", false},
		{"../../..", "./graphcube", "./graphcube", true},
		{"../../..", "/opt/Ana's tools/graphcube", `'/opt/Ana'\''s tools/graphcube'`, false},
		{"../../..", cached, "go run ./cmd/graphcube", true},
		{".", cached, cached, false},
	} {
		t.Run(c.program, func(t *testing.T) {
			t.Chdir(c.dir)
			got := hints(c.program, "http://a", "nats://b")
			if !strings.Contains(got, "\n  "+c.command+" query '") || strings.Contains(got, "in this folder") != c.inThisFolder {
				t.Errorf("want the command %s, and a word on the folder only if it matters, got\n%s", c.command, got)
			}
		})
	}
}
