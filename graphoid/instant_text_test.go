package graphoid

import (
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestParseInstant(t *testing.T) {
	brussels := zoneNamed(t, "Europe/Brussels")
	for text, want := range map[string]string{
		"2016-10-10":                         "2016-10-09T22:00:00Z",
		"2016/10/10 12:30":                   "2016-10-10T10:30:00Z",
		"2016-10-30 02:30":                   "2016-10-30T00:30:00Z",
		"2016-03-27 02:30":                   "2016-03-27T01:30:00Z",
		"2016-02-29t12:30:05z":               "2016-02-29T12:30:05Z",
		"2016-10-10 12:30:05 UTC":            "2016-10-10T12:30:05Z",
		"2016-10-10 12:30:05-03":             "2016-10-10T15:30:05Z",
		"2016-12-31T23:59:60Z":               "2016-12-31T23:59:59Z",
		"2016-10-10T12:30:05.1234567899999Z": "2016-10-10T12:30:05.123456789Z",
		"0001-01-01T00:00:00Z":               "0001-01-01T00:00:00Z",
		"9999-12-31T23:59:59Z":               "9999-12-31T23:59:59Z",
		"0":                                  "1970-01-01T00:00:00Z",
		"-1.25":                              "1969-12-31T23:59:58.75Z",
		"99999999999":                        "5138-11-16T09:46:39Z",
		"100000000000":                       "1973-03-03T09:46:40Z",
		"99999999999999":                     "5138-11-16T09:46:39.999Z",
		"1e14":                               "1973-03-03T09:46:40Z",
		"99999999999999999":                  "5138-11-16T09:46:39.999999Z",
		"1e17":                               "1973-03-03T09:46:40Z",
		"-100000000001":                      "1966-10-31T14:13:19.999Z",
		"1476102605123.5":                    "2016-10-10T12:30:05.1235Z",
		"-9223372036854775808":               "1677-09-21T00:12:43.145224192Z",
		"9223372036854775808":                "2262-04-11T23:47:16.854775808Z",
	} {
		got, err := ParseInstant([]byte(text), brussels)
		if err != nil || got.In(time.UTC).Format(time.RFC3339Nano) != want {
			t.Errorf("%q reads as %v, %v; want %s", text, got.In(time.UTC), err, want)
		}
	}
	for want, texts := range map[error][]string{
		errNotATime: {
			"", "today", "2016-10", "10/10/2016", "2016-10/10", "2015-02-29", "2016-04-31", "2016-13-01", "2016-10-00",
			"2016-10-10T", "2016-10-10 24:00", "2016-10-10 12:60", "2016-10-10 12:30:61", "2016-10-10 12:30:05.",
			"2016-10-10 12:30+24:00", "2016-10-10 12:30+1", "2016-10-10 12:30 CET", "2016-10-10 12:30Zx",
		},
		errTimeOutOfRange: {"0000-12-31T00:00:00Z", "9999-12-31T23:59:59-01:00", "-99999999999", "1e21", "1e400"},
	} {
		for _, text := range texts {
			if got, err := ParseInstant([]byte(text), brussels); !errors.Is(err, want) {
				t.Errorf("%q reads as %v, %v; want %v", text, got, err, want)
			}
		}
	}
}

func TestParseInstantAgreesWithTime(t *testing.T) {
	layouts := []string{
		time.RFC3339Nano, time.DateOnly, time.DateTime, "2006-01-02 15:04", "2006/01/02 15:04",
		"2006-01-02T15:04:05.000", "2006-01-02 15:04:05 -0700",
	}
	random := rand.New(rand.NewPCG(5, 5))
	randomZone := func() *time.Location { return time.FixedZone("", 900*(random.IntN(105)-48)) }
	for range 10_000 {
		layout, zone := layouts[random.IntN(len(layouts))], randomZone()
		text := randomMoment(random).In(randomZone()).Format(layout)
		want := must.Get(time.ParseInLocation(layout, text, zone))(t)
		if got, err := ParseInstant([]byte(text), zone); err != nil || got != InstantOf(want) {
			t.Fatalf("%q reads as %v, %v; want %v", text, got.In(zone), err, want)
		}
	}
}

func TestDamagedTimesAreRefusedOrInRange(t *testing.T) {
	const alphabet = "0123456789-+:./ TZe\xff"
	random := rand.New(rand.NewPCG(6, 6))
	for range 50_000 {
		text := []byte("2016-10-10T12:30:05.25+01:00")
		text[random.IntN(len(text))] = alphabet[random.IntN(len(alphabet))]
		text = text[:random.IntN(len(text)+1)]
		got, err := ParseInstant(text, time.UTC)
		if year := got.In(time.UTC).Year(); err == nil && (year < 1 || year > 9999 || got.Nanos < 0 || got.Nanos >= 1e9) {
			t.Fatalf("%q reads as %v", text, got)
		}
	}
}
