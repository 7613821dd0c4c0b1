package main

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/graphcube/graphcube/sinks"
)

type rejectsShowCommand struct {
	ID uint64 `arg:"" help:"The id that the list shows."`
	serverFlag
	Raw bool `help:"Print only the record's bytes, as they are, for a file or a pipe."`
	reportFlag
}

func (cmd rejectsShowCommand) Run(ctx context.Context, c console) error {
	reject, err := cmd.client().Reject(ctx, cmd.ID)
	if err != nil {
		return err
	}
	record := reject.Record + string(reject.RecordBase64)
	switch {
	case cmd.Raw:
		if reject.Partial {
			c.say("warning: these bytes are not one whole record")
		}
		_, err = io.WriteString(c.out, record)
		return err
	case cmd.Format == sinks.FormatJSON:
		return writeJSON(c.out, reject)
	}
	var text strings.Builder
	line := func(name, value string) { fmt.Fprintf(&text, "%-10s %s\n", name, printable(value)) }
	line("id", reject.ID)
	line("into", reject.Into)
	line("place", reject.Place)
	if kafka := reject.Kafka; kafka != nil {
		line("timestamp", time.UnixMilli(kafka.TimestampMillis).UTC().Format(time.RFC3339Nano))
		key := kafka.Key + string(kafka.KeyBase64)
		if key != "" {
			line("key", key)
		}
		for _, header := range kafka.Headers {
			line("header", header.Name+": "+header.Value+string(header.ValueBase64))
		}
		if kafka.Tombstone {
			record = "(a tombstone)"
		}
	}
	line("cause", reject.Cause)
	for part := range strings.SplitSeq(record, "\n") {
		text.WriteString("\n" + printable(part))
	}
	_, err = fmt.Fprintln(c.out, text.String())
	return err
}

// printable writes as escapes the bytes that a terminal would act on or hide.
func printable(text string) string {
	var shown strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if strconv.IsPrint(r) && (r != utf8.RuneError || size > 1) {
			shown.WriteRune(r)
		} else {
			shown.WriteString(strings.Trim(strconv.Quote(text[:size]), `"`))
		}
		text = text[size:]
	}
	return shown.String()
}
