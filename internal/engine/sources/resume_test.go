package sources

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestWhatResumingGivesUpAndReadsAgain(t *testing.T) {
	expired := ingest.Gap{Cause: ingest.Expired, Next: 10, Held: ingest.Span{From: 20, Until: 30}}
	truncated := ingest.Gap{Cause: ingest.Truncated, Next: 10, Kept: 6, Held: ingest.Span{Until: 30}}
	alsoExpired := ingest.Gap{Cause: ingest.Truncated, Next: 10, Kept: 6, Held: ingest.Span{From: 8, Until: 30}}
	recreated := ingest.Gap{Cause: ingest.Recreated, Next: 10, Held: ingest.Span{From: 2, Until: 30}}
	for _, c := range []struct {
		gap        ingest.Gap
		from, want string
	}{
		{expired, "unread", "next:20 skipped:{first:10 last:19}"},
		{expired, "end", "next:30 skipped:{first:10 last:29}"},
		{expired, "stored", "choose one from 20 to 30"},
		{truncated, "unread", "next:6 reread:{first:6 last:9} orphaned:{first:6 last:9}"},
		{truncated, "stored", "next:10 skipped:{first:6 last:9} orphaned:{first:6 last:9}"},
		{alsoExpired, "unread", "next:8 skipped:{first:6 last:7} reread:{first:8 last:9} orphaned:{first:6 last:9}"},
		{recreated, "unread", "next:2 skipped:{first:0 last:1}"},
		{recreated, "stored", "next:10 skipped:{first:0 last:9}"},
	} {
		restart, err := Resume{From: c.from}.restart(c.gap)
		got := strings.NewReplacer(`"`, "", ",", " ").
			Replace(strings.TrimSuffix(string(must.Get(json.Marshal(restart))(t)), "}"))
		if err != nil {
			got = err.Error()
		}
		if !strings.HasSuffix(got, c.want) {
			t.Errorf("%v from %s gives %s, want %s", c.gap, c.from, got, c.want)
		}
	}
}
