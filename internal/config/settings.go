package config

import (
	"cmp"
	"math"
	"net"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // Zones must work on a machine that has no zone database.
	"unicode"

	"github.com/dustin/go-humanize"
)

const (
	defaultData             = "data"
	defaultNATSListen       = "127.0.0.1:4222"
	defaultHTTPListen       = "127.0.0.1:8642"
	defaultQueryTime        = time.Minute
	defaultQueryMemoryBytes = 2 << 30
	defaultViewMemoryBytes  = 1 << 30
	defaultRejectBytes      = 256 << 20
	defaultFreeDiskBytes    = 1 << 30
)

func (r *reader) readSettings(top map[string]*value) {
	r.cube.Schema.Zone = r.zone(top["timezone"])
	r.cube.Data = r.resolve(cmp.Or(r.text(top["data"], "data"), defaultData))
	r.readKafka(top["kafka"])
	r.readTokens(top["tokens"])
	r.readNATS(top["nats"], top["tokens"] != nil)
	r.readHTTP(top["http"], top["tokens"] != nil)
	limits := r.options(top["limits"], "limits", "query_time", "query_memory", "view_memory", "free_disk", "rejects")
	r.cube.Limits = Limits{
		QueryTime:        r.positiveDuration(limits["query_time"], "query_time", defaultQueryTime),
		QueryMemoryBytes: r.size(limits["query_memory"], "query_memory", defaultQueryMemoryBytes),
		ViewMemoryBytes:  r.size(limits["view_memory"], "view_memory", defaultViewMemoryBytes),
		RejectBytes:      r.size(limits["rejects"], "rejects", defaultRejectBytes),
		FreeDiskBytes:    r.size(limits["free_disk"], "free_disk", defaultFreeDiskBytes),
	}
	r.readCluster(top["cluster"])
}

func (r *reader) zone(v *value) *time.Location {
	name := r.text(v, "timezone")
	zone, err := time.LoadLocation(name)
	switch {
	case strings.EqualFold(name, "Local") || name == "localtime":
		r.fail(v.place,
			"a local time zone would change the results from one machine to the next; name the zone, such as Europe/Brussels")
	case err != nil:
		r.fail(v.place, "unknown time zone %q; use UTC or an IANA name, such as America/Argentina/Buenos_Aires", name)
	}
	return zone
}

func (r *reader) listenAddress(v *value, fallback string, guarded bool) string {
	address := cmp.Or(r.text(v, "listen"), fallback)
	_, _, ok := splitAddress(address)
	if !ok {
		r.fail(v.place, "%q is not a host and a port; write it like %s", address, fallback)
	} else if !guarded && !IsLoopback(address) {
		r.fail(v.place, "other machines could reach %q, and nothing guards it; "+
			"add tokens: {read: ${READ_TOKEN}, admin: ${ADMIN_TOKEN}}, or listen on %s", address, fallback)
	}
	return address
}

func splitAddress(address string) (host string, port uint64, ok bool) {
	host, digits, err := net.SplitHostPort(address)
	if err != nil || strings.ContainsAny(host, "/@") || strings.ContainsFunc(host, unicode.IsSpace) {
		return "", 0, false
	}
	port, err = strconv.ParseUint(digits, 10, 16)
	return host, port, err == nil
}

// duration reads a length of time, and reports whether a good one was given.
func (r *reader) duration(v *value, what string) (time.Duration, bool) {
	text := r.text(v, what)
	length, ok := ParseDuration(text)
	if text != "" && !ok {
		r.fail(v.place, "%s %q is not a duration; write it like 500ms, 30s, 5m, 1h30m or 2d", what, text)
	}
	return length, ok
}

func (r *reader) positiveDuration(v *value, what string, fallback time.Duration) time.Duration {
	length, ok := r.duration(v, what)
	if ok && length == 0 {
		r.fail(v.place, "%s must be more than 0; raise it, or remove it for the default", what)
	}
	return cmp.Or(length, fallback)
}

// ParseDuration adds days of 24 hours to what [time.ParseDuration] reads, and takes no sign.
func ParseDuration(text string) (time.Duration, bool) {
	var length time.Duration
	clock := text
	days, afterDays, found := strings.Cut(text, "d")
	if found {
		hours, err := time.ParseDuration(days + "h")
		if err != nil || strings.Trim(days, "0123456789.") != "" || hours > math.MaxInt64/24 {
			return 0, false
		}
		length, clock = 24*hours, cmp.Or(afterDays, "0")
	}
	rest, err := time.ParseDuration(clock)
	if err != nil || strings.ContainsAny(text, "+-") || rest > math.MaxInt64-length {
		return 0, false
	}
	return length + rest, true
}

func (r *reader) size(v *value, what string, fallback int64) int64 {
	const minBytes = 1e6
	text := r.text(v, what)
	if text == "" {
		return fallback
	}
	size, err := humanize.ParseBytes(text)
	if err != nil || size < minBytes || size > math.MaxInt64 {
		r.fail(v.place, "%s %q is not a size of 1MB or more; write it like 512MiB or 2GiB", what, text)
		return fallback
	}
	return int64(size)
}
