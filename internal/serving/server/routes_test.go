package server

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestQueryFormats(t *testing.T) {
	r := caughtUp(t)
	const asJSON = "{\"caller\":\"Claro\",\"calls\":2}\n{\"caller\":\"Movistar\",\"calls\":1}\n"
	for _, c := range []struct{ format, contentType, body string }{
		{"", "application/x-ndjson", asJSON},
		{"json", "application/x-ndjson", asJSON},
		{"csv", "text/csv; charset=utf-8", "caller,calls\nClaro,2\nMovistar,1\n"},
		{"table", "text/plain; charset=utf-8", "caller    calls\n--------  -----\nClaro         2\nMovistar      1\n"},
	} {
		got := r.do("POST /v1/query", fmt.Sprintf(`{"query":"by_operator","format":%q}`, c.format)).want(http.StatusOK)
		if got.body != c.body || got.header.Get("Content-Type") != c.contentType ||
			got.header.Get("X-Content-Type-Options") != "nosniff" {
			t.Errorf("format %q gives %v\n%s", c.format, got.header, got.body)
		}
	}
}

func TestQuerySaysWhatItRead(t *testing.T) {
	r := caughtUp(t)
	epoch := r.Engine().Status(false).Epoch
	for body, read := range map[string]string{
		`{"query":"by_operator","wait":true}`:     `{"view":"by_operator","rows":2}`,
		`{"query":"by_operator","from_log":true}`: `{"source":"Call","rows":3}`,
	} {
		got := r.do("POST /v1/query", body).want(http.StatusOK).header.Get("Graphcube-Result")
		if want := fmt.Sprintf(`{"epoch":%d,"rows":2,"read":[%s]}`, epoch, read); got != want {
			t.Errorf("%s: got %s, want %s", body, got, want)
		}
	}
}

func TestBadRequests(t *testing.T) {
	r := caughtUp(t)
	r.do("POST /v1/query", `{"query":"Call | by Phone.cty"}`).
		want(http.StatusBadRequest, `did you mean \"city\"`, `"offset":16,"length":3`)
	r.do("POST /v1/query", `{"query":"Call","format":"xml"}`).want(http.StatusBadRequest, "json, csv, table, parquet")
	r.do("POST /v1/query", `{"qurey":"Call"}`).want(http.StatusBadRequest, "qurey")
	r.do("POST /v1/query", `Call`).want(http.StatusBadRequest, "one JSON object")
	r.do("POST /v1/query", `{"query":"Call"}`, "Content-Type: text/plain").
		want(http.StatusBadRequest, "Content-Type: application/json")
	r.do("POST /v1/query", `{"query":"Call`+strings.Repeat(" ", 1<<20)+`"}`).
		want(http.StatusRequestEntityTooLarge, "1 MiB")
	r.do("GET /v1/query", "").want(http.StatusMethodNotAllowed)
	r.do("GET /v2/status", "").want(http.StatusNotFound)
}

func TestARefusalReachesAClientThatIsStillSending(t *testing.T) {
	r, body := caughtUp(t), strings.Repeat(" ", 8<<20)
	for range 50 {
		r.do("POST /v1/query", body).want(http.StatusRequestEntityTooLarge, "1 MiB")
	}
}

func TestQueryPastALimit(t *testing.T) {
	cube := newCube(t, testModel+freePorts)
	cube.Limits.QueryMemoryBytes = 1
	r := serve(t, cube)
	r.do("POST /v1/query", `{"query":"Call | by caller | aggregate count()","wait":true}`).
		want(http.StatusUnprocessableEntity, "query_memory")
	r.do("GET /metrics", "").want(http.StatusOK, "\ngraphcube_queries_failed_total 1\n")
}

func TestStatusAndRejects(t *testing.T) {
	r := caughtUp(t)
	r.do("GET /readyz", "").want(http.StatusOK, "ready")
	r.do("GET /v1/status", "").want(http.StatusOK,
		`"name":"calls.csv","into":"Call","kind":"file","state":"finished","records":3,"rejected":2`,
		`"dimensions":[{"name":"Phone","members":3}]`,
		`"nats":{"url":"`+r.NATSURL()+`","prefix":"graphcube","connected":true`)
	got := r.do("GET /v1/rejects", "").want(http.StatusOK,
		`{"id":"1","source":"calls.csv","into":"Call","place":"calls.csv:5","cause":`, `"record":"soon,1,2,<3"}`,
		`"place":"calls.csv:6"`, `"record_base64":"MjAxNi0xMC0xMiz/LDIsMQ=="}`)
	if strings.Count(got.body, "\n") != 2 {
		t.Errorf("want two lines, got %s", got.body)
	}
}

func TestChangingViews(t *testing.T) {
	r := caughtUp(t)
	const ask = `{"query":"días","wait":true}`
	r.do("POST /v1/views", `{"name":"días","query":"Call | window 1d | aggregate count()","refresh":"50ms","lateness":"1d"}`).
		want(http.StatusAccepted, `"name":"by_operator"`, `"name":"días"`)
	r.do("POST /v1/query", ask).want(http.StatusOK, `"window_end":"2016-10-13T00:00:00Z","count":1`)
	r.do("PUT /v1/views/d%C3%ADas", `{"query":"Call | aggregate sum(duration)"}`).
		want(http.StatusAccepted, "sum(duration)")
	r.do("POST /v1/query", ask).want(http.StatusOK, `{"sum_duration":35}`)

	r.do("POST /v1/views", `{"name":"días","query":"Call"}`).want(http.StatusConflict, "already a view")
	r.do("POST /v1/views", `{"name":"a b","query":"Call"}`).want(http.StatusBadRequest, "letters, digits and underscores")
	r.do("POST /v1/views", `{"name":"Phone","query":"Call"}`).want(http.StatusBadRequest, "choose another")
	r.do("POST /v1/views", `{"name":"new","query":"Cal"}`).want(http.StatusBadRequest, `"offset":0,"length":3`)
	r.do("POST /v1/views", `{"name":"new","query":"Call","lateness":"soon"}`).want(http.StatusBadRequest, "lateness")
	r.do("PUT /v1/views/by_operator", `{"name":"other","query":"Call"}`).want(http.StatusBadRequest, "leave it out")
	r.do("PUT /v1/views/new", `{"query":"Call"}`).want(http.StatusNotFound, "unknown view")
	r.do("DELETE /v1/views/new", "").want(http.StatusNotFound, "unknown view")
	r.do("DELETE /v1/views/new/backfill", "").want(http.StatusNotFound, "unknown view")
	r.do("DELETE /v1/views/by_operator/backfill", "").want(http.StatusConflict, "not backfilling")

	r.do("DELETE /v1/views/d%C3%ADas", "").want(http.StatusOK)
	if views := decoded[[]engine.ViewStatus](t, r.do("GET /v1/views", "").want(http.StatusOK).body); len(views) != 1 {
		t.Errorf("want only the cube file's view, got %+v", views)
	}
	if left := r.do("DELETE /v1/views/by_operator", "").want(http.StatusOK).body; left != "[]\n" {
		t.Errorf("no views are listed as %s", left)
	}
}

func TestSuggestions(t *testing.T) {
	cube := newCube(t, testModel+freePorts)
	must.Do(
		t,
		os.WriteFile(cube.Sources[1].File,
			[]byte("start,caller,callees,duration\n"+strings.Repeat("2016-10-10,1,2,10\n", 5000)), 0o600),
	)
	r := serve(t, cube)
	r.do("GET /v1/suggestions", "").want(http.StatusOK, "[]")
	r.do("POST /v1/query", `{"query":"Call | aggregate sum(duration)","wait":true}`).want(http.StatusOK)
	r.do("GET /v1/suggestions?budget=1MiB", "").
		want(http.StatusOK, `"cells":1`, `"rows_saved":4999`, `"helps":["Call | aggregate sum(duration)"]`)
	r.do("GET /v1/suggestions?budget=lots", "").want(http.StatusBadRequest, "such as 256MiB")
}
