package main

import (
	"bytes"
	"fmt"
	"html"

	"github.com/dustin/go-humanize"
)

// plotGroup is one workload, with graphcube's figures first.
type plotGroup struct {
	name    string
	engines []engineFigures
}

// drawPlot gives each engine a bar for its rate. Each workload has a scale of its own.
func drawPlot(groups []plotGroup) []byte {
	const labelWidth, panelWidth, barWidth, rowHeight = 190, 330, 250, 20
	var body bytes.Buffer
	text := func(x, y int, weight, words string) {
		fmt.Fprintf(&body, `<text x="%d" y="%d" font-weight="%s">%s</text>`+"\n", x, y, weight, html.EscapeString(words))
	}
	y := rowHeight
	text(labelWidth, y, "bold", "calls a second")
	for _, group := range groups {
		y += rowHeight + rowHeight/2
		text(10, y, "bold", group.name)
		greatest := 0.0
		for _, engine := range group.engines {
			greatest = max(greatest, engine.callsPerSecond)
		}
		for row, engine := range group.engines {
			y += rowHeight
			text(20, y, "normal", engine.name)
			colour := "#9aa4af"
			if row == 0 {
				colour = "#1f6feb"
			}
			length := max(int(barWidth*engine.callsPerSecond/greatest), 1)
			fmt.Fprintf(&body, `<rect x="%d" y="%d" width="%d" height="14" fill="%s"/>`+"\n", labelWidth, y-12, length, colour)
			text(labelWidth+length+6, y, "normal", humanize.Comma(int64(engine.callsPerSecond)))
		}
	}
	const page = `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" ` +
		`font-family="sans-serif" font-size="13" fill="#1f2328">` + "\n" +
		`<rect width="100%%" height="100%%" fill="white"/>` + "\n%s</svg>\n"
	return fmt.Appendf(nil, page, labelWidth+panelWidth, y+rowHeight, &body)
}
