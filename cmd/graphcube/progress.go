package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// progressBar redraws one line on a terminal. Elsewhere it prints a line now and then.
type progressBar struct {
	console
	label     string
	terminal  bool
	lastShown time.Time
	drawn     bool
}

func newProgressBar(c console, label string) *progressBar {
	return &progressBar{console: c, label: label, terminal: isTerminal(c.err), lastShown: time.Now()}
}

func (b *progressBar) show(done float64) {
	const width = 30
	done = min(max(done, 0), 1)
	since := time.Since(b.lastShown)
	switch {
	case b.terminal && since >= 100*time.Millisecond:
		filled := int(done * width)
		bar := strings.Repeat("#", filled) + strings.Repeat(".", width-filled)
		_, _ = fmt.Fprintf(b.err, "\r%s [%s] %3d%%\x1b[K", b.label, bar, int(100*done))
		b.drawn = true
		b.lastShown = time.Now()
	case !b.terminal && since >= 5*time.Second:
		b.say("%s: %d%%", b.label, int(100*done))
		b.lastShown = time.Now()
	}
}

// stage is a replay.Progress.
func (b *progressBar) stage(label string, done float64) {
	b.label = label
	b.show(done)
}

func (b *progressBar) clear() {
	if b.drawn {
		_, _ = io.WriteString(b.err, "\r\x1b[K")
		b.drawn = false
	}
}
