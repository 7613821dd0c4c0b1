package scenario

import (
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/naive"
)

const day = 24 * time.Hour

// era is how far the records' times spread, with windows that cut it into a handful.
type era struct {
	span    time.Duration
	windows []string
	growing string
	middle  time.Time
}

var eras = []era{
	{span: 6 * time.Hour, windows: []string{"1h", "90m", "3600s", "2h every 30m", "3h every 2h", "1d"}, growing: "1h"},
	{
		span:    6 * day,
		windows: []string{"1d", "12h", "24h", "2d", "1w", "3d every 1d", "5d every 2d", "36h every 12h"},
		growing: "1d",
	},
	{
		span:    90 * day,
		windows: []string{"1mo", "1w", "7d", "1y", "4w every 2w", "2mo every 1mo", "30d every 15d"},
		growing: "1mo",
	},
	{span: 800 * day, windows: []string{"1y", "3mo", "100d", "1y every 6mo", "2y every 1y"}, growing: "6mo"},
}

// zones holds each zone's awkward moments: changes of the clocks, a leap day, year ends, and 1970.
var zones = []struct {
	name    string
	moments []string
}{
	{"UTC", []string{"1970-01-01T00:00:00Z", "2021-01-01T00:00:00Z", "2024-02-29T12:00:00Z"}},
	{
		"Europe/Brussels",
		[]string{"2024-10-27T01:00:00Z", "2024-03-31T01:00:00Z", "2024-12-31T23:00:00Z", "1970-01-01T00:00:00Z"},
	},
	{"America/Sao_Paulo", []string{"2017-10-15T03:00:00Z", "2018-02-18T02:00:00Z", "2016-01-01T02:00:00Z"}},
	{"Asia/Kolkata", []string{"2019-12-31T18:30:00Z", "1970-01-01T00:00:00Z"}},
}

func (s *Scenario) makeCalendar(rng *rand.Rand) {
	zone := pick(rng, zones...)
	s.Cube.Zone = must.Value(time.LoadLocation(zone.name))
	s.era = pick(rng, eras...)
	s.era.middle = must.Value(naive.ParseTime(pick(rng, zone.moments...), s.Cube.Zone))
	for _, offset := range []time.Duration{0, -time.Second, -30 * time.Minute, 30 * time.Minute} {
		s.instants = append(s.instants, s.era.middle.Add(offset))
	}
	for range 20 {
		s.instants = append(s.instants, s.freshInstant(rng))
	}
}

func (s *Scenario) freshInstant(rng *rand.Rand) time.Time {
	at := s.era.middle.Add(time.Duration(rng.Int64N(int64(s.era.span))) - s.era.span/2).Truncate(time.Second)
	switch roll := rng.IntN(20); {
	case roll < 4:
		return at.Truncate(time.Hour)
	case roll < 9 && s.era.span > day:
		midnight := must.Value(naive.ParseTime(at.Format(time.DateOnly), s.Cube.Zone))
		return midnight.Add(pick(rng, 0, 0, -time.Second))
	case roll == 9:
		return at.Add(250 * time.Millisecond)
	}
	return at
}

func (s *Scenario) instant(rng *rand.Rand) time.Time {
	if chance(rng, 60) {
		return pick(rng, s.instants...)
	}
	return s.freshInstant(rng)
}

// timeText writes the instant in one of the textual forms that read back as the same instant.
func timeText(rng *rand.Rand, at time.Time) string {
	forms := []string{at.UTC().Format(time.RFC3339Nano), at.Format(time.RFC3339Nano)}
	for _, layout := range []string{time.DateOnly, time.DateTime, "2006-01-02 15:04", "2006/01/02 15:04"} {
		forms = append(forms, at.Format(layout))
	}
	return pick(rng, sameInstant(forms, at)...)
}

func timeJSON(rng *rand.Rand, at time.Time) string {
	var numbers []string
	for _, n := range []int64{at.Unix(), at.UnixMilli(), at.UnixMicro(), at.UnixNano()} {
		if n >= 0 || n == at.Unix() {
			numbers = append(numbers, strconv.FormatInt(n, 10))
		}
	}
	if numbers = sameInstant(numbers, at); numbers != nil && chance(rng, 25) {
		return pick(rng, numbers...)
	}
	return strconv.Quote(timeText(rng, at))
}

func sameInstant(forms []string, at time.Time) []string {
	return filter(forms, func(form string) bool {
		read, err := naive.ParseTime(form, at.Location())
		return err == nil && read.Equal(at)
	})
}
