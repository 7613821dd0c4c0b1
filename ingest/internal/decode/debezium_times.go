package decode

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

var errInfinity = errors.New("an infinity, or beyond the years 1 to 9999, " +
	"which only a valid_until of infinity and a valid_from of -infinity may be; give it a real time")

// readConnectorTime reports whether the value is a time in a form that only connectors and schemas give.
func (o *opener) readConnectorTime(f spec.Field, v *scan.Value) (t graphoid.Instant, ok bool, err error) {
	var text []byte
	switch v.Kind {
	case scan.Object:
		text = structuredTime(v.Text)
	case scan.Scalar:
		text = o.respellTime(v.Text)
	}
	switch {
	case text == nil:
		return graphoid.NoTime, false, nil
	case string(text) == transcode.Infinity && f == o.Until:
		return graphoid.NoTime, true, nil
	case string(text) == transcode.NegativeInfinity && o.Edge == nil:
		return graphoid.Instant{Seconds: time.Time{}.Unix()}, true, nil
	case string(text) == transcode.Infinity, string(text) == transcode.NegativeInfinity:
		err = errInfinity
	default:
		t, err = graphoid.ParseInstant(text, o.Zone)
	}
	if err != nil {
		return graphoid.NoTime, true, o.fieldError(f, err.Error())
	}
	return t, true, nil
}

// overflowedDates are infinities, as an IsoDate, whose year has the wrong sign.
var overflowedDates = map[string]string{
	"-5877611-06-21Z":   transcode.Infinity,
	"+292269055-12-02Z": transcode.NegativeInfinity,
	"+292269055-12-03Z": transcode.NegativeInfinity, // The connector's zone is further east.
}

// respellTime gives an infinity or a plain date, or nil for any other text.
func (o *opener) respellTime(text []byte) []byte {
	const isoDate = "2026-01-01Z"
	signedYear := len(text) >= len(isoDate) && (text[0] == '+' || text[0] == '-') &&
		bytes.Count(text[1:], []byte{'-'}) == 2
	switch {
	case string(text) == transcode.Infinity, string(text) == transcode.NegativeInfinity:
		return text
	case signedYear && overflowedDates[string(text)] != "":
		return []byte(overflowedDates[string(text)])
	case signedYear && text[0] == '+':
		return []byte(transcode.Infinity)
	case signedYear:
		return []byte(transcode.NegativeInfinity)
	case len(text) == len(isoDate) && text[4] == '-' && text[len(text)-1] == 'Z':
		return text[:len(text)-1]
	case o.Source.Envelope == "" || o.Source.TimeFormat == "unix" || !notation.IsInteger(text):
		// Connectors do not count seconds, and as seconds some of their infinities are likely times.
		return nil
	case o.Source.Envelope == spec.ConnectEnvelope && o.typed:
		return nil
	}
	n, err := strconv.ParseInt(string(text), 10, 64)
	infinity := transcode.InfinityOf(n)
	if err != nil || infinity == "" {
		return nil
	}
	return []byte(infinity)
}

// structuredTime spells what time.precision.mode=structured gives, or returns nil for another object.
func structuredTime(object []byte) []byte {
	var t struct {
		Year, Month, Day, Hour, Minute, Second, Nanos int
		OffsetSeconds                                 *int
		SpecialValue                                  string
	}
	if transcode.Field(object, "specialValue") == nil {
		return nil
	}
	if err := json.Unmarshal(object, &t); err != nil {
		return nil
	}
	switch {
	case t.SpecialValue == "POSITIVE_INFINITY" || t.Year > 9999:
		return []byte(transcode.Infinity)
	case t.SpecialValue == "NEGATIVE_INFINITY" || t.Year < 0:
		return []byte(transcode.NegativeInfinity)
	}
	text := fmt.Appendf(nil, "%04d-%02d-%02dT%02d:%02d:%02d.%09d",
		t.Year, t.Month, t.Day, t.Hour, t.Minute, t.Second, t.Nanos)
	if t.OffsetSeconds == nil {
		return text
	}
	local, err := time.ParseInLocation(notation.LocalTimeLayout, string(text), time.FixedZone("", *t.OffsetSeconds))
	if err != nil {
		return nil
	}
	return local.UTC().AppendFormat(nil, time.RFC3339Nano)
}

// timeGuardFor is for envelope: connect. Under Debezium's, the parser itself has the guard.
func (o *opener) timeGuardFor(c change) notation.TimeGuard {
	switch {
	case o.Source.Envelope != spec.ConnectEnvelope || o.Source.TimeFormat != "" || o.typed:
		return nil
	case c.flat:
		return notation.GuardDebezium
	case o.hasSchema:
		return nil
	}
	return notation.GuardAnyRow
}
